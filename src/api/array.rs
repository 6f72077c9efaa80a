//! Arrays, and objects with a fixed head and a variable tail.

use super::{
    gc::Gc,
    mutator::Mutator,
    object::{Object, Spare},
    stored::{self, Stored, Width},
    trace::{Blank, Trace},
};
use crate::memory::{
    addr::{Addr, Span, WORD},
    context::Context,
    shape::{ARRAY_PREFIX, Form, Shape},
};
use core::ops::Range;

/// Objects are smaller than 2 GiB, so that no sum of an address and a size overflows.
pub(super) const MAX_BYTES: u32 = (1 << 31) - 256;

/// A number of `E`s that is chosen at allocation, after the fields of an optional head `H`.
///
/// Elements are packed, and an array of numbers is never scanned. It takes eight bytes, its head's
/// fields, and its elements rounded up to four.
///
/// ```
/// # use g1gc::Array;
/// # let heap = g1gc_std::heap(&g1gc::Config::new().max_heap(1 << 16))?;
/// # let mut m = heap.attach()?;
/// let text = m.alloc(Array::new(5, 0u8))?;
/// text.get(&m).write(0, b"hello");
/// let words = m.alloc(Array::new(3, Some(text)))?;
/// let words = words.get(&m);
/// words.set_at(1, None);
/// assert_eq!(words.iter().flatten().map(|word| word.len()).sum::<usize>(), 10);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct Array<E, H = ()> {
    len: usize,
    fill: E,
    head: H,
}

impl<E: Stored> Array<E> {
    /// `len` copies of `fill`, to be allocated.
    #[inline(always)]
    pub fn new(len: usize, fill: E) -> Self {
        Self::with_head((), len, fill)
    }
}

impl<E: Stored, H: Trace> Array<E, H> {
    /// The fields of `head`, then `len` copies of `fill`, to be allocated.
    #[inline(always)]
    pub fn with_head(head: H, len: usize, fill: E) -> Self {
        Self { len, fill, head }
    }

    const ELEMENTS_AT: u32 = Self::SHAPE.fixed;
    const SHIFT: u8 = E::WIDTH.shift();
    const IS_TRACED: bool = matches!(E::WIDTH, Width::Slot);

    #[inline(always)]
    fn elements(at: Addr, range: Range<usize>) -> Span {
        let offset = |index| at + Self::ELEMENTS_AT + ((index as u32) << Self::SHIFT);
        Span { start: offset(range.start), end: offset(range.end) }
    }
}

impl<E: Stored, H: Trace> Object for Array<E, H> {
    type Head = H;
    const SHAPE: &'static Shape = &Shape {
        form: if Self::IS_TRACED { Form::Slots } else { Form::Data },
        element_shift: Self::SHIFT,
        ..H::LAYOUT.shape::<Self>(ARRAY_PREFIX)
    };
    const HEAD_AT: u32 = ARRAY_PREFIX;

    #[inline(always)]
    fn belongs_to(&self, mutator: &Mutator) -> bool {
        Trace::belongs_to(&self.head, mutator) && self.fill.belongs_to(mutator.context())
    }

    #[inline(always)]
    fn extent(&self) -> Option<u32> {
        let len = u32::try_from(self.len).ok()?;
        let bytes = (len << Self::SHIFT).wrapping_add(Self::ELEMENTS_AT + WORD - 1) & !(WORD - 1);
        (len <= (MAX_BYTES - Self::ELEMENTS_AT) >> Self::SHIFT).then_some(bytes)
    }

    #[inline(always)]
    fn write(self, context: &Context, at: Addr) -> Spare {
        let words = context.words;
        words.offset(WORD).write(at, self.len as u32);
        let spare = Blank::fill(context, at, ARRAY_PREFIX, self.head);
        let (elements, bits) = (Self::elements(at, 0..self.len), self.fill.bits());
        if !Self::IS_TRACED && const { Self::SHAPE.slots_end == Self::SHAPE.slots_start } {
            context.note_leaf(elements.bytes());
        }
        let word = match E::WIDTH {
            Width::Byte => bits.word().0 * 0x0101_0101,
            Width::Half => bits.word().0 * 0x0001_0001,
            Width::Word | Width::Slot => bits.word().0,
            Width::Double => {
                let doubles = elements.slots().step_by(2);
                doubles.for_each(|at| stored::write_bits(words, at, E::WIDTH, bits));
                return spare;
            }
        };
        words.fill(Span::new(elements.start, (elements.bytes() + (WORD - 1)) & !(WORD - 1)), word);
        spare
    }
}

#[cold]
#[inline(never)]
#[track_caller]
fn out_of_bounds(start: usize, count: usize, len: usize) -> ! {
    panic!("{count} elements from index {start} are outside an array of {len}")
}

/// Panics like a slice if the range is outside an array of `len`.
#[inline(always)]
#[track_caller]
pub(super) fn bounded(start: usize, count: usize, len: usize) -> Range<usize> {
    if start > len || count > len - start {
        out_of_bounds(start, count, len);
    }
    start..start + count
}

/// Like a slice's, these methods panic if an index is out of bounds; and like [`Gc::set`], if a
/// value refers into another heap.
impl<'m, E: Stored, H: Trace> Gc<'m, Array<E, H>> {
    /// The number of elements.
    #[inline(always)]
    pub fn len(self) -> usize {
        self.context.words.array_len(self.at) as usize
    }

    /// Whether it has no elements.
    pub fn is_empty(self) -> bool {
        self.len() == 0
    }

    #[inline(always)]
    #[track_caller]
    fn span(self, start: usize, count: usize) -> Span {
        Array::<E, H>::elements(self.at, bounded(start, count, self.len()))
    }

    #[inline(always)]
    #[track_caller]
    fn element(self, index: usize) -> Addr {
        if index >= self.len() {
            out_of_bounds(index, 1, self.len());
        }
        Array::<E, H>::elements(self.at, index..index).start
    }

    /// Reads an element.
    #[inline(always)]
    #[track_caller]
    pub fn at(self, index: usize) -> E::View<'m> {
        // SAFETY: the index is in bounds, so an `E` is there.
        unsafe { stored::read::<E>(self.context, self.element(index), 0) }
    }

    /// Writes an element, through the barriers.
    #[inline(always)]
    #[track_caller]
    pub fn set_at(self, index: usize, value: E::View<'_>) {
        // SAFETY: as in `at`.
        unsafe { stored::write::<E>(self.context, self.element(index), 0, value) }
    }

    /// Reads each element in turn.
    pub fn iter(self) -> impl DoubleEndedIterator<Item = E::View<'m>> + ExactSizeIterator + Clone {
        (0..self.len()).map(move |index| self.at(index))
    }

    /// Reads the elements from `start` on into `out`.
    #[track_caller]
    pub fn read(self, start: usize, out: &mut [E::View<'m>]) {
        let indices = bounded(start, out.len(), self.len());
        out.iter_mut().zip(indices).for_each(|(place, index)| *place = self.at(index));
    }

    /// Writes `values` over the elements from `start` on.
    #[track_caller]
    pub fn write(self, start: usize, values: &[E::View<'_>]) {
        let indices = bounded(start, values.len(), self.len());
        values.iter().zip(indices).for_each(|(&value, index)| self.set_at(index, value));
    }

    /// Writes `value` over a range of elements, with one pass of each barrier.
    #[track_caller]
    pub fn fill(self, range: Range<usize>, value: E::View<'_>) {
        let bits = E::encode(value, self.context);
        let span = self.span(range.start, range.len());
        self.overwrite(span, false, |_| bits);
        if Array::<E, H>::IS_TRACED {
            self.context.after_filling(span, bits.word());
        }
    }

    /// Copies a range of `source`, which may be this array, to the elements from `start` on, with
    /// one pass of each barrier.
    #[track_caller]
    pub fn copy_from<G: Trace>(
        self,
        start: usize,
        source: Gc<'_, Array<E, G>>,
        range: Range<usize>,
    ) {
        source.address_in(self.context);
        let (to, from) = (self.span(start, range.len()), source.span(range.start, range.len()));
        let read = |offset| stored::read_bits(self.context.words, from.start + offset, E::WIDTH);
        self.overwrite(to, to.start > from.start, read);
        if Array::<E, H>::IS_TRACED {
            self.context.after_writing(to);
        }
    }

    /// The caller runs the barrier that follows the write.
    fn overwrite(self, span: Span, goes_down: bool, value: impl Fn(u32) -> stored::Bits) {
        let shift = Array::<E, H>::SHIFT;
        let count = span.bytes() >> shift;
        if Array::<E, H>::IS_TRACED {
            self.context.before_overwriting(span);
        }
        for step in 0..count {
            let offset = (if goes_down { count - 1 - step } else { step }) << shift;
            stored::write_bits(self.context.words, span.start + offset, E::WIDTH, value(offset));
        }
    }
}
