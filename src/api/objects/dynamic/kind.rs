//! What a field or an element holds.

use crate::{
    api::{
        error::Error,
        objects::{
            place::Place,
            stored::Stored,
            value::{Slot, Value},
        },
    },
    heap::addr::WORD,
};

/// What a field or an element holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[repr(u8)]
pub enum Kind {
    /// Eight bits, packed. It is read and written as a [`Datum::I32`].
    I8,
    /// Sixteen bits, likewise.
    I16,
    /// A 32-bit integer.
    I32,
    /// A 64-bit integer.
    I64,
    /// An `f32`.
    F32,
    /// An `f64`.
    F64,
    /// Null, a reference, or a 31-bit integer.
    Slot,
}

/// The contents of a field or an element.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each is that of the `Kind` with its name")]
pub enum Datum<'m> {
    I32(i32),
    I64(i64),
    F32(f32),
    F64(f64),
    Slot(Value<'m>),
}

impl Kind {
    /// # Safety
    ///
    /// `number` came from `kind as u8`.
    #[inline(always)]
    pub(super) unsafe fn from_number(number: u8) -> Self {
        // SAFETY: the caller's promise.
        unsafe { core::mem::transmute(number) }
    }

    /// One of this kind takes `1 << shift` bytes.
    #[inline(always)]
    pub(super) fn shift(self) -> u32 {
        match self {
            Self::I8 => 0,
            Self::I16 => 1,
            Self::I64 | Self::F64 => 3,
            Self::I32 | Self::F32 | Self::Slot => WORD.ilog2(),
        }
    }

    /// A packed number is extended with its sign if `is_signed`, and else with zeros.
    ///
    /// # Safety
    ///
    /// A value of this kind is at `place`, in a live object.
    #[inline(always)]
    pub(super) unsafe fn read(self, place: Place<'_>, is_signed: bool) -> Datum<'_> {
        // SAFETY: the caller's promise.
        unsafe {
            match self {
                Self::I8 if is_signed => Datum::I32(place.read::<i8>().into()),
                Self::I16 if is_signed => Datum::I32(place.read::<i16>().into()),
                Self::I8 => Datum::I32(place.read::<u8>().into()),
                Self::I16 => Datum::I32(place.read::<u16>().into()),
                Self::I32 => Datum::I32(place.read::<i32>()),
                Self::I64 => Datum::I64(place.read::<i64>()),
                Self::F32 => Datum::F32(place.read::<f32>()),
                Self::F64 => Datum::F64(place.read::<f64>()),
                Self::Slot => Datum::Slot(place.read::<Slot>()),
            }
        }
    }

    /// # Safety
    ///
    /// As for [`read`](Self::read).
    #[inline(always)]
    pub(super) unsafe fn write(self, place: Place<'_>, datum: Datum<'_>) -> Result<(), Error> {
        // SAFETY: the caller's promise.
        unsafe {
            match (datum, self) {
                (Datum::I32(value), Self::I32) => place.write::<i32>(value),
                (Datum::I32(value), Self::I8) => place.write::<u8>(value as u8),
                (Datum::I32(value), Self::I16) => place.write::<u16>(value as u16),
                (Datum::I64(value), Self::I64) => place.write::<i64>(value),
                (Datum::F32(value), Self::F32) => place.write::<f32>(value),
                (Datum::F64(value), Self::F64) => place.write::<f64>(value),
                (Datum::Slot(value), Self::Slot) => place.write::<Slot>(value),
                _ => return Err(Error::WrongKind),
            }
        }
        Ok(())
    }
}

/// The Rust type of a [`Kind`]: [`Slot`], `f32`, `f64`, or an integer of that width. The sign of a
/// packed integer says how it is extended.
pub trait Content: Stored + sealed::Sealed {
    /// Its kind.
    const KIND: Kind;
}

mod sealed {
    /// Any bits of its width are one of these, or else it is a slot. Unsafe code relies on that.
    pub trait Sealed {}
}

macro_rules! contents {
    ($($kind:ident: $($ty:ty)*;)*) => {$($(
        impl sealed::Sealed for $ty {}

        impl Content for $ty {
            const KIND: Kind = Kind::$kind;
        }
    )*)*};
}

contents! {
    I8: i8 u8;
    I16: i16 u16;
    I32: i32 u32;
    I64: i64 u64;
    F32: f32;
    F64: f64;
    Slot: Slot;
}
