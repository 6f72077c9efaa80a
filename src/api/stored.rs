//! What a field or an array element can be.

use super::{
    data::Data,
    error::Error,
    gc::{Gc, wrong_heap},
    handle::Ref,
    mutator::Mutator,
    object::Spare,
    place::{Access, Layout, Place},
};
use crate::memory::{
    addr::{Addr, WORD, Word},
    locals::ThreadLocals,
    words::Words,
};
use core::{
    fmt::Debug,
    sync::atomic::{AtomicU8, AtomicU16, AtomicU32},
};

/// What reading a `V` gives, and writing one takes: a `V` with a bare [`Gc`] for each [`Ref`].
pub type View<'m, V> = <V as Stored>::View<'m>;

/// The type of a field or an array element:
///
/// | type | its [`View`] |
/// | --- | --- |
/// | an integer up to 64 bits, `f32`, `f64`, `bool`, `char`, `()` | itself |
/// | [`Ref<T>`] | [`Gc<T>`] |
/// | [`Slot`](crate::Slot) | [`Value`](crate::Value) |
/// | an enum `E` that derives [`Trace`](crate::Trace) | `EView`, which the derive adds |
/// | a struct `S` that does | `View<S>`, which has the same fields |
/// | `Option<Ref<T>>` | `Option<Gc<T>>` |
/// | `[V; N]` | the same of `V`'s view |
///
/// Threads may race on any of them without harm to the heap. An enum is always read whole, though a
/// struct, an inline array or a 64-bit number outside one may be read half old and half new, and so
/// may a 16-bit element during a bulk operation. Where there can be several mutators, a value that holds
/// an enum is written inside the port's critical section, so keep those small.
///
/// Only the derive can implement it, and it gives away no root's cell:
///
/// ```compile_fail,E0061
/// fn cell(root: g1gc::Ref<g1gc::Any>) {
///     g1gc::Stored::into_cell(root);
/// }
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be stored in the collected heap",
    note = "a field is a number, `bool`, `char`, `Ref<T>`, `Option<Ref<T>>`, `Slot`, a type that \
            derives `Trace`, or an array of one",
    note = "for a `Box`, `String`, `Vec` or `HashMap`, use a `Ref` to what was boxed, or to a `Str`, a `Vector` \
            or a `Map`; for a tuple, a tuple struct; for a function, its index in a table; for any other `Option`, an enum of your own; and \
            for anything else, `Ref<Native<T>>`"
)]
pub trait Stored: Sized + 'static {
    /// What reading one gives, and writing one takes.
    type View<'m>: Copy + Debug + PartialEq;

    /// Its view, until the mutator's next chance to collect.
    ///
    /// # Panics
    ///
    /// If it holds a [`Ref`] of another heap.
    #[inline(always)]
    fn view<'m>(&self, mutator: &'m Mutator) -> Self::View<'m> {
        if !self.belongs_to(mutator) {
            wrong_heap();
        }
        // SAFETY: its roots are this mutator's.
        unsafe { self.peek_view(Access(mutator.locals())) }
    }

    /// Roots what a view refers to, so that it can be kept across an allocation. So
    /// `V::from_view(value.view(&m))` copies a value.
    fn from_view(view: Self::View<'_>) -> Result<Self, Error>;

    #[doc(hidden)]
    const WIDTH: Width;

    #[doc(hidden)]
    const LAYOUT: Layout = Self::WIDTH.layout();

    /// Whether it is or holds an enum, so that one of its words says what the others are.
    #[doc(hidden)]
    const HAS_VARIANTS: bool = false;

    /// Whether it has the same bytes in the heap as its view has outside.
    #[doc(hidden)]
    const IS_PLAIN: bool = false;

    /// `false` if it has a root of another mutator.
    #[doc(hidden)]
    fn belongs_to(&self, _mutator: &Mutator) -> bool {
        true
    }

    /// # Safety
    ///
    /// It belongs to that mutator.
    #[doc(hidden)]
    unsafe fn peek_view<'m>(&self, access: Access<'m>) -> Self::View<'m>;

    /// Safe code could write anything into the cell, so this asks for a context, which it cannot get.
    #[doc(hidden)]
    #[inline(always)]
    fn into_cell(self, _locals: &ThreadLocals) -> Spare {
        None
    }

    /// `false` if it refers into another heap.
    #[doc(hidden)]
    fn is_in(_view: Self::View<'_>, _access: Access<'_>) -> bool {
        true
    }

    /// Unless it is a compound.
    #[doc(hidden)]
    fn bits(_view: Self::View<'_>) -> Bits {
        Bits(0)
    }

    /// Undoes `bits`. `None` for a null that a `Self` cannot hold.
    ///
    /// # Safety
    ///
    /// Unless the result is thrown away, `bits` is zero or what a `Self` in this heap holds now.
    #[doc(hidden)]
    unsafe fn decode(_bits: Bits, _locals: &ThreadLocals) -> Option<Self::View<'_>> {
        None
    }

    /// Reads its words one by one, and follows none. `None` if they make no `Self`.
    ///
    /// # Safety
    ///
    /// The place has its layout. Unless the result is thrown away, it holds a `Self` or null slots.
    #[doc(hidden)]
    #[inline(always)]
    unsafe fn load_from_place(place: Place<'_>) -> Option<Self::View<'_>> {
        // SAFETY: the caller's promise.
        unsafe { Self::decode(place.load_bits(Self::WIDTH), place.locals) }
    }

    /// # Safety
    ///
    /// The place is for a `Self`, and the view is of its heap.
    #[doc(hidden)]
    #[inline(always)]
    unsafe fn store_to_place(place: Place<'_>, view: Self::View<'_>) {
        // SAFETY: the caller's promise.
        unsafe { place.store_bits(Self::WIDTH, Self::bits(view)) }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Width {
    Byte,
    Half,
    Word,
    Double,
    Slot,
    /// Several values, of which each has a width.
    Compound,
}

impl Width {
    const fn layout(self) -> Layout {
        let (data, slots) = match self {
            Self::Byte => (1, 0),
            Self::Half => (2, 0),
            Self::Word => (WORD, 0),
            Self::Double => (2 * WORD, 0),
            Self::Slot => (0, WORD),
            Self::Compound => panic!("a compound has a layout of its own"),
        };
        Layout { data, slots }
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

    /// The two halves, in the order that memory has them.
    #[inline(always)]
    pub(super) fn words(self) -> [u32; 2] {
        let (low, high) = (self.0 as u32, (self.0 >> 32) as u32);
        if cfg!(target_endian = "little") { [low, high] } else { [high, low] }
    }

    #[inline(always)]
    pub(super) fn from_words([first, second]: [u32; 2]) -> Self {
        let (low, high) =
            if cfg!(target_endian = "little") { (first, second) } else { (second, first) };
        Self(u64::from(low) | u64::from(high) << 32)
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
        Width::Double => Bits::from_words([words.read(at), words.read(at + WORD)]).0,
        Width::Slot => words.load(at).0.into(),
        Width::Compound => 0,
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
            let [first, second] = Bits(bits).words();
            words.write(at, first);
            words.write(at + WORD, second);
        }
        Width::Slot => words.store(at, Word(bits as u32)),
        Width::Compound => {}
    }
}

macro_rules! data {
    ($($(#[$only:meta])* $ty:ty: $width:ident, $atom:ty, $to_bits:expr, $from_bits:expr;)*) => {$(
        $(#[$only])*
        impl Stored for $ty {
            type View<'m> = $ty;
            const WIDTH: Width = Width::$width;
            // A model keeps the heap's words elsewhere.
            const IS_PLAIN: bool = !cfg!(loom);

            #[inline(always)]
            fn from_view(view: $ty) -> Result<$ty, Error> {
                Ok(view)
            }

            #[inline(always)]
            unsafe fn peek_view(&self, _: Access<'_>) -> $ty {
                *self
            }

            #[inline(always)]
            fn bits(view: $ty) -> Bits {
                Bits(u64::from($to_bits(view)))
            }

            #[inline(always)]
            unsafe fn decode(bits: Bits, _: &ThreadLocals) -> Option<$ty> {
                Some(Self::from_stored(bits))
            }
        }

        $(#[$only])*
        impl Data for $ty {
            type Atom = $atom;

            #[inline(always)]
            fn from_stored(bits: Bits) -> $ty {
                $from_bits(bits.0 as _)
            }
        }
    )*};
}

data! {
    bool: Byte, AtomicU8, u8::from, |bits: u8| bits != 0;
    u8: Byte, AtomicU8, u8::from, |bits: u8| bits;
    i8: Byte, AtomicU8, i8::cast_unsigned, u8::cast_signed;
    u16: Half, AtomicU16, u16::from, |bits: u16| bits;
    i16: Half, AtomicU16, i16::cast_unsigned, u16::cast_signed;
    u32: Word, AtomicU32, u32::from, |bits: u32| bits;
    i32: Word, AtomicU32, i32::cast_unsigned, u32::cast_signed;
    f32: Word, AtomicU32, f32::to_bits, f32::from_bits;
    char: Word, AtomicU32, u32::from, |bits: u32| char::from_u32(bits).unwrap_or_default();
    u64: Double, [AtomicU32; 2], u64::from, |bits: u64| bits;
    i64: Double, [AtomicU32; 2], i64::cast_unsigned, u64::cast_signed;
    f64: Double, [AtomicU32; 2], f64::to_bits, f64::from_bits;
    #[cfg(target_pointer_width = "32")]
    usize: Word, AtomicU32, |size| size as u32, |bits: usize| bits;
    #[cfg(target_pointer_width = "32")]
    isize: Word, AtomicU32, |size| size as u32, usize::cast_signed;
    #[cfg(target_pointer_width = "64")]
    usize: Double, [AtomicU32; 2], |size| size as u64, |bits: usize| bits;
    #[cfg(target_pointer_width = "64")]
    isize: Double, [AtomicU32; 2], |size| size as u64, usize::cast_signed;
}

impl<T: 'static> Stored for Ref<T> {
    type View<'m> = Gc<'m, T>;
    const WIDTH: Width = Width::Slot;

    #[inline(always)]
    fn from_view(view: Gc<'_, T>) -> Result<Self, Error> {
        view.hold()
    }

    #[inline(always)]
    fn belongs_to(&self, mutator: &Mutator) -> bool {
        self.is_owned_by(mutator.locals())
    }

    #[inline(always)]
    unsafe fn peek_view<'m>(&self, access: Access<'m>) -> Gc<'m, T> {
        // SAFETY: it roots a `T` in that heap.
        unsafe { Gc::new(access.0, Addr(self.word().0)) }
    }

    #[inline(always)]
    fn into_cell(self, _: &ThreadLocals) -> Spare {
        Some(Ref::into_cell(self))
    }

    #[inline(always)]
    fn is_in(view: Gc<'_, T>, access: Access<'_>) -> bool {
        core::ptr::eq(view.locals, access.0)
    }

    #[inline(always)]
    fn bits(view: Gc<'_, T>) -> Bits {
        Word::from(view.at).into()
    }

    #[inline(always)]
    unsafe fn decode(bits: Bits, locals: &ThreadLocals) -> Option<Gc<'_, T>> {
        // SAFETY: a slot of this type holds a live `T`, unless it is null.
        Addr(bits.word().0).non_null().map(|at| unsafe { Gc::new(locals, at) })
    }
}

impl<T: 'static> Stored for Option<Ref<T>> {
    type View<'m> = Option<Gc<'m, T>>;
    const WIDTH: Width = Width::Slot;

    #[inline(always)]
    fn from_view(view: Option<Gc<'_, T>>) -> Result<Self, Error> {
        view.map(Gc::hold).transpose()
    }

    #[inline(always)]
    fn belongs_to(&self, mutator: &Mutator) -> bool {
        self.as_ref().is_none_or(|root| root.belongs_to(mutator))
    }

    #[inline(always)]
    unsafe fn peek_view<'m>(&self, access: Access<'m>) -> Option<Gc<'m, T>> {
        // SAFETY: the caller's promise.
        self.as_ref().map(|root| unsafe { root.peek_view(access) })
    }

    #[inline(always)]
    fn into_cell(self, _: &ThreadLocals) -> Spare {
        self.map(Ref::into_cell)
    }

    #[inline(always)]
    fn is_in(view: Option<Gc<'_, T>>, access: Access<'_>) -> bool {
        view.is_none_or(|object| Ref::is_in(object, access))
    }

    #[inline(always)]
    fn bits(view: Option<Gc<'_, T>>) -> Bits {
        view.map_or(Word::NULL.into(), Ref::bits)
    }

    #[inline(always)]
    unsafe fn decode(bits: Bits, locals: &ThreadLocals) -> Option<Self::View<'_>> {
        // SAFETY: the caller's promise.
        Some(unsafe { Ref::decode(bits, locals) })
    }
}
