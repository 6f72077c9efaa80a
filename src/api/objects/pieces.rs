//! Long work on arrays, cut up so that other threads' pauses need not wait for its end.

use super::{
    array::Array,
    handle::{Ref, Spare},
    object::Object,
    stored::Stored,
    trace::{Blank, Trace},
};
use crate::{
    api::{error::Error, heap::mutator::Mutator},
    heap::{
        addr::{Addr, Span, WORD, Word},
        locals::ThreadLocals,
        object::Header,
        shape::{ARRAY_PREFIX, Form, Shape},
    },
};
use core::{convert::Infallible, marker::PhantomData, ops::Range};

/// Copying this much takes a small core a few thousand instructions.
pub(super) const PIECE_BYTES: u32 = 4096;

/// The number of `E`s in a piece.
pub(crate) const fn piece_len<E: Stored>() -> usize {
    match PIECE_BYTES.checked_div(E::LAYOUT.bytes()) {
        Some(0) => 1,
        Some(count) => count as usize,
        None => PIECE_BYTES as usize,
    }
}

/// An array whose elements are not yet written. Its shape calls them data, so that the collector
/// moves them but never reads them.
#[derive(Debug)]
pub(crate) struct Unwritten<E, H = ()> {
    len: usize,
    head: H,
    _elements: PhantomData<E>,
}

impl<E, H> Unwritten<E, H> {
    pub(crate) fn new(head: H, len: usize) -> Self {
        Self { len, head, _elements: PhantomData }
    }
}

impl<E: Stored, H: Trace> Object for Unwritten<E, H> {
    type Head = H;
    const SHAPE: &'static Shape = &Shape {
        form: Form::Data,
        element_slots: 0,
        element_data: E::LAYOUT.bytes(),
        ..*Array::<E, H>::SHAPE
    };
    const HEAD_AT: u32 = ARRAY_PREFIX;

    #[inline(always)]
    fn belongs_to(&self, mutator: &Mutator) -> bool {
        Trace::belongs_to(&self.head, mutator)
    }

    #[inline(always)]
    fn extent(&self) -> Option<u32> {
        Array::<E, H>::extent_of(self.len)
    }

    #[inline(always)]
    fn write(self, locals: &ThreadLocals, at: Addr) -> Spare {
        locals.words.write(at + WORD, self.len as u32);
        Blank::fill(locals, at, ARRAY_PREFIX, self.head)
    }
}

impl Mutator {
    /// [`alloc`](Self::alloc) for an array so long that filling it would hold up another thread's
    /// pause. It [polls](Self::poll) after each 4 KiB.
    pub fn alloc_in_pieces<E: Stored, H: Trace>(
        &mut self,
        Array { len, fill, head }: Array<E, H>,
    ) -> Result<Ref<Array<E, H>>, Error> {
        // SAFETY: that is its own shape, and nothing reads an element until all are filled.
        let array: Ref<Array<E, H>> =
            unsafe { self.alloc_zeroed(Unwritten::<E, H>::new(head, len), Array::<E, H>::SHAPE) }?;
        self.in_pieces::<E>(0..len, |m, piece| array.get(m).fill(piece, fill.view(m)));
        Ok(array)
    }

    /// Zeroes an array a piece at a time, and then gives it its real `shape`.
    ///
    /// # Safety
    ///
    /// `shape` is a `T`'s, and has the layout of an `Array<E, H>`.
    pub(super) unsafe fn alloc_zeroed<E: Stored, H: Trace, T>(
        &mut self,
        blank: Unwritten<E, H>,
        shape: &'static Shape,
    ) -> Result<Ref<T>, Error> {
        let (header, len) = (Header::new(shape).ok_or(Error::OutOfReach)?, blank.len);
        let blank = self.alloc(blank)?;
        let words = (len as u32 * E::LAYOUT.bytes()).div_ceil(WORD);
        self.in_pieces::<u32>(0..words as usize, |m, piece| {
            let start = blank.get(m).addr() + shape.fixed + piece.start as u32 * WORD;
            m.locals().words.fill(Span::new(start, piece.len() as u32 * WORD), 0);
        });
        // Both shapes give it one size, and its slots are null, so a marker may see either. No other
        // thread writes the header of an object that only this one knows.
        let (words, at) = (self.locals().words, blank.get(self).addr());
        words.store(at, Word(words.header(at).with_shape_of(header).0));
        // SAFETY: it is a `T` now, and the cell is this mutator's.
        Ok(unsafe { Ref::from_cell(blank.into_cell()) })
    }

    /// Gives `work` the `indices` of an array or a vector of `E`s, 4 KiB of elements at a time, and
    /// [polls](Self::poll) between the pieces.
    ///
    /// A call on a [`Gc`](crate::Gc) borrows the mutator, so no pause can begin until it ends. Where
    /// other threads have deadlines, do a long `fill`, `copy_from`, `read`, `write` or `compare` this
    /// way. The calls that take the mutator do so by themselves.
    ///
    /// ```
    /// # use g1gc::Array;
    /// # let heap = g1gc_std::heap(&g1gc::Config::new().max_heap(1 << 18))?;
    /// # let mut m = heap.attach()?;
    /// let screen = m.alloc(Array::new(20_000, 0u16))?;
    /// m.in_pieces::<u16>(0..20_000, |m, piece| screen.get(m).fill(piece, 0xF800));
    /// assert!(screen.get(&m).iter().all(|pixel| pixel == 0xF800));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[inline]
    pub fn in_pieces<E: Stored>(
        &mut self,
        indices: Range<usize>,
        mut work: impl FnMut(&Self, Range<usize>),
    ) {
        let Ok(()) = self.try_in_pieces::<E, Infallible>(indices, |m, piece| {
            work(m, piece);
            Ok(())
        });
    }

    /// The same for work that may allocate, and that ends at its first error.
    #[inline]
    pub(crate) fn try_in_pieces<E: Stored, Failure>(
        &mut self,
        Range { mut start, end }: Range<usize>,
        mut work: impl FnMut(&mut Self, Range<usize>) -> Result<(), Failure>,
    ) -> Result<(), Failure> {
        while start < end {
            let piece = start..start + piece_len::<E>().min(end - start);
            start = piece.end;
            work(self, piece)?;
            if start < end {
                self.poll();
            }
        }
        Ok(())
    }
}
