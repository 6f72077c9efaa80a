//! What a field or an array element can be.

use super::{gc::Gc, handle::Ref, object::Spare};
use crate::memory::{
    addr::{Addr, WORD, Word},
    context::Context,
    words::Words,
};

/// The type of a field or an array element:
///
/// | type | read as |
/// | --- | --- |
/// | `bool`, `char`, `u8` to `u64`, `i8` to `i64`, `f32`, `f64` | itself |
/// | [`Ref<T>`] | [`Gc<T>`] |
/// | `Option<Ref<T>>` | `Option<Gc<T>>` |
/// | [`Slot`](crate::Slot) | [`Value`](crate::Value) |
///
/// Threads may race on any of them without harm to the heap, though a 64-bit number may then be
/// read half old and half new. It cannot be implemented outside this crate, and gives away no
/// root's cell:
///
/// ```compile_fail,E0061
/// fn cell(root: g1gc::Ref<g1gc::Any>) {
///     g1gc::Stored::into_cell(root);
/// }
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be stored in the collected heap",
    note = "a field is a number, `bool`, `char`, `Ref<T>`, `Option<Ref<T>>` or `Slot`"
)]
pub trait Stored: Sized + 'static {
    /// What reading one gives, and writing one takes.
    type View<'m>: Copy;

    #[doc(hidden)]
    const WIDTH: Width;

    /// `false` if it is a root of another mutator.
    #[doc(hidden)]
    fn belongs_to(&self, _context: &Context) -> bool {
        true
    }

    #[doc(hidden)]
    fn bits(&self) -> Bits;

    /// Safe code could write anything into the cell, so this asks for a context, which it cannot get.
    #[doc(hidden)]
    #[inline(always)]
    fn into_cell(self, _context: &Context) -> Spare {
        None
    }

    /// Panics if it refers into another heap.
    #[doc(hidden)]
    fn encode(view: Self::View<'_>, context: &Context) -> Bits;

    /// # Safety
    ///
    /// `bits` is what a `Self` in this heap holds now.
    #[doc(hidden)]
    unsafe fn decode(bits: Bits, context: &Context) -> Self::View<'_>;
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Width {
    Byte,
    Half,
    Word,
    Double,
    Slot,
}

impl Width {
    pub const fn shift(self) -> u8 {
        match self {
            Self::Byte => 0,
            Self::Half => 1,
            Self::Word | Self::Slot => 2,
            Self::Double => 3,
        }
    }
}

/// A stored value, zero-extended.
#[derive(Clone, Copy)]
pub struct Bits(pub(super) u64);

impl Bits {
    #[inline(always)]
    pub(super) fn word(self) -> Word {
        Word(self.0 as u32)
    }
}

impl From<Word> for Bits {
    #[inline(always)]
    fn from(word: Word) -> Self {
        Self(word.0.into())
    }
}

#[inline(always)]
pub(super) fn read_bits(words: Words, at: Addr, width: Width) -> Bits {
    Bits(match width {
        Width::Byte => words.read_byte(at).into(),
        Width::Half => words.read_half(at).into(),
        Width::Word => words.read(at).into(),
        Width::Double => u64::from(words.read(at)) | u64::from(words.read(at + WORD)) << 32,
        Width::Slot => words.load(at).0.into(),
    })
}

/// With no barrier.
#[inline(always)]
pub(super) fn write_bits(words: Words, at: Addr, width: Width, Bits(bits): Bits) {
    match width {
        Width::Byte => words.write_byte(at, bits as u8),
        Width::Half => words.write_half(at, bits as u16),
        Width::Word => words.write(at, bits as u32),
        Width::Double => {
            words.write(at, bits as u32);
            words.write(at + WORD, (bits >> 32) as u32);
        }
        Width::Slot => words.store(at, Word(bits as u32)),
    }
}

/// A new object needs no barrier: it is young, and what it refers to is rooted.
#[inline(always)]
pub(super) fn initialise<V: Stored>(words: Words, at: Addr, value: &V) {
    // Nor need it release each slot: the store that publishes the object does that.
    let width = if V::WIDTH == Width::Slot { Width::Word } else { V::WIDTH };
    write_bits(words, at, width, value.bits());
}

/// # Safety
///
/// A `V` is `offset` bytes above `at`, in a live object of this heap.
#[inline(always)]
pub(super) unsafe fn read<V: Stored>(context: &Context, at: Addr, offset: u32) -> V::View<'_> {
    // SAFETY: the caller's promise.
    unsafe { V::decode(read_bits(context.words.offset(offset), at, V::WIDTH), context) }
}

/// # Safety
///
/// As for [`read`].
#[inline(always)]
pub(super) unsafe fn write<V: Stored>(context: &Context, at: Addr, offset: u32, view: V::View<'_>) {
    let bits = V::encode(view, context);
    match V::WIDTH {
        Width::Slot => context.store(at, offset, bits.word()),
        width => write_bits(context.words.offset(offset), at, width, bits),
    }
}

macro_rules! data {
    ($($ty:ty: $width:ident, $to_bits:expr, $from_bits:expr;)*) => {$(
        impl Stored for $ty {
            type View<'m> = $ty;
            const WIDTH: Width = Width::$width;

            #[inline(always)]
            fn bits(&self) -> Bits {
                Bits(u64::from($to_bits(*self)))
            }

            #[inline(always)]
            fn encode(view: $ty, _: &Context) -> Bits {
                view.bits()
            }

            #[inline(always)]
            unsafe fn decode(bits: Bits, _: &Context) -> $ty {
                $from_bits(bits.0 as _)
            }
        }
    )*};
}

data! {
    bool: Byte, u8::from, |bits: u8| bits != 0;
    u8: Byte, u8::from, |bits: u8| bits;
    i8: Byte, i8::cast_unsigned, u8::cast_signed;
    u16: Half, u16::from, |bits: u16| bits;
    i16: Half, i16::cast_unsigned, u16::cast_signed;
    u32: Word, u32::from, |bits: u32| bits;
    i32: Word, i32::cast_unsigned, u32::cast_signed;
    f32: Word, f32::to_bits, f32::from_bits;
    char: Word, u32::from, |bits: u32| char::from_u32(bits).unwrap_or_default();
    u64: Double, u64::from, |bits: u64| bits;
    i64: Double, i64::cast_unsigned, u64::cast_signed;
    f64: Double, f64::to_bits, f64::from_bits;
}

impl<T: 'static> Stored for Ref<T> {
    type View<'m> = Gc<'m, T>;
    const WIDTH: Width = Width::Slot;

    #[inline(always)]
    fn belongs_to(&self, context: &Context) -> bool {
        self.is_owned_by(context)
    }

    #[inline(always)]
    fn bits(&self) -> Bits {
        self.word().into()
    }

    #[inline(always)]
    fn into_cell(self, _: &Context) -> Spare {
        Some(Ref::into_cell(self))
    }

    #[inline(always)]
    fn encode(view: Gc<'_, T>, context: &Context) -> Bits {
        Word::from(view.address_in(context)).into()
    }

    #[inline(always)]
    unsafe fn decode(bits: Bits, context: &Context) -> Gc<'_, T> {
        // SAFETY: a slot of this type always holds a live `T`.
        unsafe { Gc::new(context, Addr(bits.word().0)) }
    }
}

impl<T: 'static> Stored for Option<Ref<T>> {
    type View<'m> = Option<Gc<'m, T>>;
    const WIDTH: Width = Width::Slot;

    #[inline(always)]
    fn belongs_to(&self, context: &Context) -> bool {
        self.as_ref().is_none_or(|root| root.is_owned_by(context))
    }

    #[inline(always)]
    fn bits(&self) -> Bits {
        self.as_ref().map_or(Word::NULL, Ref::word).into()
    }

    #[inline(always)]
    fn into_cell(self, _: &Context) -> Spare {
        self.map(Ref::into_cell)
    }

    #[inline(always)]
    fn encode(view: Option<Gc<'_, T>>, context: &Context) -> Bits {
        view.map_or(Word::NULL.into(), |object| Ref::<T>::encode(object, context))
    }

    #[inline(always)]
    unsafe fn decode(bits: Bits, context: &Context) -> Option<Gc<'_, T>> {
        // SAFETY: a slot of this type holds null or a live `T`.
        (bits.word() != Word::NULL).then(|| unsafe { Ref::<T>::decode(bits, context) })
    }
}
