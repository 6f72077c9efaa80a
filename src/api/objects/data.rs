//! Arrays of numbers: comparing them in bulk, and borrowing their elements.

use super::{
    array::Array,
    bits::{Bits, Width},
    gc::Gc,
    place::Access,
    stored::Stored,
    trace::Trace,
};
use crate::{api::error::Error, heap::locals::ThreadLocals};
use core::{
    cmp::Ordering,
    fmt,
    marker::PhantomData,
    ops::Range,
    sync::atomic::{AtomicU8, AtomicU16, AtomicU32, Ordering::Relaxed},
};

/// A number, a `bool` or a `char`. It cannot be implemented outside this crate.
pub trait Data: for<'m> Stored<View<'m> = Self> + Copy + Default + PartialOrd + fmt::Debug {
    #[doc(hidden)]
    type Atom: Atom;

    #[doc(hidden)]
    fn from_stored(bits: Bits) -> Self;
}

/// How data of one width lies in the heap. Relaxed throughout: data orders nothing.
pub trait Atom {
    fn get(&self) -> Bits;
    fn set(&self, bits: Bits);
}

macro_rules! atoms {
    ($($atomic:ty)*) => {$(
        impl Atom for $atomic {
            #[inline(always)]
            fn get(&self) -> Bits {
                Bits(self.load(Relaxed).into())
            }

            #[inline(always)]
            fn set(&self, bits: Bits) {
                self.store(bits.0 as _, Relaxed);
            }
        }
    )*};
}

atoms!(AtomicU8 AtomicU16 AtomicU32);

impl Atom for [AtomicU32; 2] {
    #[inline(always)]
    fn get(&self) -> Bits {
        Bits::from_words(self.each_ref().map(|word| word.load(Relaxed)))
    }

    #[inline(always)]
    fn set(&self, bits: Bits) {
        self.iter().zip(bits.words()).for_each(|(place, word)| place.store(word, Relaxed));
    }
}

/// An element of an array of numbers, borrowed: see [`Gc::cells`]. Like a
/// [`Cell`](core::cell::Cell), it may change while it is shared.
#[repr(transparent)]
pub struct DataCell<E: Data>(E::Atom, PhantomData<*mut E>);

impl<E: Data> DataCell<E> {
    /// The element.
    #[inline(always)]
    pub fn get(&self) -> E {
        E::from_stored(self.0.get())
    }

    /// Replaces the element.
    #[inline(always)]
    pub fn set(&self, value: E) {
        self.0.set(E::bits(value));
    }
}

impl<E: Data> fmt::Debug for DataCell<E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.get().fmt(f)
    }
}

/// The elements that a comparison copies out at a time.
const BATCH: usize = 64;

/// These panic if a range is out of bounds.
impl<'m, E: Data, H: Trace> Gc<'m, Array<E, H>> {
    /// The elements as a slice, which like the `Gc` itself cannot live across a collection.
    ///
    /// It is not a `&[E]`, since any other reference to the array may write to it meanwhile. A cell
    /// takes no lock, so threads that race on a 64-bit element use [`at`](Self::at) and
    /// [`set_at`](Self::set_at) instead.
    ///
    /// ```
    /// # let heap = g1gc_std::heap(&g1gc::Config::new().max_heap(1 << 16))?;
    /// # let mut m = heap.attach()?;
    /// let samples = m.alloc(g1gc::Array::new(6, 3i16))?;
    /// let cells = samples.get(&m).cells();
    /// cells[2..].iter().for_each(|sample| sample.set(sample.get() * 2));
    /// assert_eq!(cells.iter().map(|sample| sample.get()).sum::<i16>(), 30);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[inline]
    pub fn cells(self) -> &'m [DataCell<E>] {
        let first = self.locals.words.ptr(self.span(0, 0).start);
        // SAFETY: the elements are there, as atoms, and stay for as long as the mutator is
        // borrowed.
        unsafe { core::slice::from_raw_parts(first.cast(), self.len()) }
    }

    /// Compares a range of elements with `values`, as slices compare. `None` if that meets a NaN.
    #[track_caller]
    pub fn compare(self, range: Range<usize>, values: &[E]) -> Option<Ordering> {
        self.compare_by(range, values.len(), |at, own| own.partial_cmp(&values[at..][..own.len()]))
    }

    /// The same for a range of `other`.
    #[track_caller]
    pub fn compare_with<G: Trace>(
        self,
        range: Range<usize>,
        other: Gc<'_, Array<E, G>>,
        other_range: Range<usize>,
    ) -> Option<Ordering> {
        other.span(other_range.start, other_range.len());
        let mut batch = [E::default(); BATCH];
        self.compare_by(range, other_range.len(), |at, own| {
            other.read(other_range.start + at, &mut batch[..own.len()]);
            own.partial_cmp(&batch[..own.len()])
        })
    }

    /// `compare` gets each batch of the common length, and where that starts.
    #[track_caller]
    fn compare_by(
        self,
        range: Range<usize>,
        other_len: usize,
        mut compare: impl FnMut(usize, &[E]) -> Option<Ordering>,
    ) -> Option<Ordering> {
        self.span(range.start, range.len());
        let (mut batch, common) = ([E::default(); BATCH], range.len().min(other_len));
        for at in (0..common).step_by(BATCH) {
            let own = &mut batch[..BATCH.min(common - at)];
            self.read(range.start + at, own);
            match compare(at, own) {
                Some(Ordering::Equal) => {}
                other => return other,
            }
        }
        Some(range.len().cmp(&other_len))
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
