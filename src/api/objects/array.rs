//! Arrays, and objects with a fixed head and a variable tail.

use super::{
    bits::{Bits, Width},
    gc::{Gc, wrong_heap},
    handle::Spare,
    object::Object,
    place::{Access, Layout, Place},
    stored::Stored,
    trace::{Blank, Trace},
};
use crate::{
    api::heap::mutator::Mutator,
    heap::{
        addr::{Addr, Span, WORD, Word},
        bulk,
        company::Shared,
        locals::ThreadLocals,
        shape::{ARRAY_PREFIX, Form, Shape},
    },
};
use core::ops::Range;

/// Objects are smaller than 2 GiB, so that no sum of an address and a size overflows.
pub(crate) const MAX_BYTES: u32 = (1 << 31) - 256;

/// A number of `E`s that is chosen at allocation, after the fields of an optional head `H`.
///
/// Elements are packed, and an array of numbers is never scanned. It takes eight bytes, its head's
/// fields, and its elements rounded up to four. No pause can begin while one is allocated or worked
/// on in bulk, so for a long one there are [`Mutator::alloc_in_pieces`] and [`Mutator::in_pieces`].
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
    pub(super) len: usize,
    pub(super) fill: E,
    pub(super) head: H,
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
    const ELEMENT_BYTES: u32 = E::LAYOUT.bytes();
    const IS_COMPOUND: bool = matches!(E::WIDTH, Width::Compound);

    /// The size of one with `len` elements. `None` if that is too large.
    #[inline(always)]
    pub(super) fn extent_of(len: usize) -> Option<u32> {
        let len = u32::try_from(len).ok()?;
        let most = const {
            match (MAX_BYTES - Self::ELEMENTS_AT).checked_div(Self::ELEMENT_BYTES) {
                Some(most) => most,
                None => MAX_BYTES,
            }
        };
        let bytes =
            len.wrapping_mul(Self::ELEMENT_BYTES).wrapping_add(Self::ELEMENTS_AT + WORD - 1);
        (len <= most).then_some(bytes & !(WORD - 1))
    }

    /// Where elements that are not compounds lie.
    #[inline(always)]
    fn elements(at: Addr, range: Range<usize>) -> Span {
        let offset =
            |index| at + Self::ELEMENTS_AT + (index as u32).wrapping_mul(Self::ELEMENT_BYTES);
        Span { start: offset(range.start), end: offset(range.end) }
    }

    /// The place of an element of `len`. The slots of all come first, and then the data of all.
    #[inline(always)]
    fn place(locals: &ThreadLocals, at: Addr, len: usize, index: usize) -> Place<'_> {
        if !Self::IS_COMPOUND {
            return Place::at(locals, Self::elements(at, index..index).start, 0);
        }
        let (Layout { data, slots }, len, index) = (E::LAYOUT, len as u32, index as u32);
        let offsets = Layout { data: len * slots + index * data, slots: index * slots };
        Place::new(locals, at, offsets)
            .skip(Layout { data: Self::ELEMENTS_AT, slots: Self::ELEMENTS_AT })
    }

    /// A word of elements that have these bits, if one can hold any.
    #[inline(always)]
    fn repeated(bits: Bits) -> Option<u32> {
        match E::WIDTH {
            Width::Byte => Some(bits.word().0 * 0x0101_0101),
            Width::Half => Some(bits.word().0 * 0x0001_0001),
            Width::Word | Width::Slot => Some(bits.word().0),
            Width::Double => Some(bits.word().0).filter(|&low| bits.words() == [low; 2]),
            Width::Compound => None,
        }
    }
}

impl<E: Stored, H: Trace> Object for Array<E, H> {
    type Head = H;
    const SHAPE: &'static Shape = &Shape {
        form: if E::LAYOUT.slots > 0 { Form::Slots } else { Form::Data },
        element_slots: E::LAYOUT.slots,
        element_data: E::LAYOUT.data,
        ..H::LAYOUT.shape::<Self>(ARRAY_PREFIX)
    };
    const HEAD_AT: u32 = ARRAY_PREFIX;

    #[inline(always)]
    fn belongs_to(&self, mutator: &Mutator) -> bool {
        Trace::belongs_to(&self.head, mutator) && self.fill.belongs_to(mutator)
    }

    #[inline(always)]
    fn extent(&self) -> Option<u32> {
        Self::extent_of(self.len)
    }

    #[inline(always)]
    fn write(self, locals: &ThreadLocals, at: Addr) -> Spare {
        let words = locals.words;
        words.offset(WORD).write(at, self.len as u32);
        let spare = Blank::fill(locals, at, ARRAY_PREFIX, self.head);
        // SAFETY: `belongs_to` has checked it.
        let fill = unsafe { self.fill.peek_view(Access(locals)) };
        let elements = Self::elements(at, 0..self.len);

        let word = Self::repeated(E::bits(fill));
        let whole = Span::new(elements.start, (elements.bytes() + (WORD - 1)) & !(WORD - 1));
        // A compound may leave some of its bytes as they are, so they start as zero.
        if word.is_some() || Self::IS_COMPOUND {
            words.fill(whole, word.unwrap_or(0));
        }
        for index in 0..if word.is_some() { 0 } else { self.len } {
            // SAFETY: the place is for an `E`.
            unsafe {
                E::store_to_place(Self::place(locals, at, self.len, index).in_new_object(), fill)
            };
        }
        spare
    }
}

#[cold]
#[inline(never)]
#[track_caller]
pub(crate) fn out_of_bounds(start: usize, count: usize, len: usize) -> ! {
    panic!("{count} elements from index {start} are outside an array of {len}")
}

/// Panics like a slice if the range is outside an array of `len`.
#[inline(always)]
#[track_caller]
pub(crate) fn bounded(start: usize, count: usize, len: usize) -> Range<usize> {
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
        self.locals.words.live_array_len(self.addr()) as usize
    }

    /// Whether it has no elements.
    pub fn is_empty(self) -> bool {
        self.len() == 0
    }

    #[inline(always)]
    #[track_caller]
    pub(crate) fn span(self, start: usize, count: usize) -> Span {
        Array::<E, H>::elements(self.addr(), bounded(start, count, self.len()))
    }

    #[inline(always)]
    #[track_caller]
    fn element(self, index: usize) -> Place<'m> {
        let len = self.len();
        if index >= len {
            out_of_bounds(index, 1, len);
        }
        self.place_of(index)
    }

    /// Where an element would be, with no check of the index.
    #[inline(always)]
    pub(crate) fn place_of(self, index: usize) -> Place<'m> {
        Array::<E, H>::place(self.locals, self.addr(), self.len(), index)
    }

    /// Whether a bulk operation must go element by element, since it moves words and bytes and so
    /// another thread could see half of one.
    #[inline(always)]
    fn could_tear(self) -> bool {
        matches!(E::WIDTH, Width::Half | Width::Double | Width::Compound)
            && self.locals.must_lock(Shared::Values)
    }

    /// Reads an element.
    #[inline(always)]
    #[track_caller]
    pub fn at(self, index: usize) -> E::View<'m> {
        // SAFETY: the index is in bounds, so an `E` is there.
        unsafe { self.element(index).read::<E>() }
    }

    /// Writes an element, through the barriers.
    #[inline(always)]
    #[track_caller]
    pub fn set_at(self, index: usize, value: E::View<'_>) {
        // SAFETY: as in `at`.
        unsafe { self.element(index).write::<E>(value) }
    }

    /// Reads each element in turn.
    pub fn iter(self) -> impl DoubleEndedIterator<Item = E::View<'m>> + ExactSizeIterator + Clone {
        (0..self.len()).map(move |index| self.at(index))
    }

    /// Reads the elements from `start` on into `out`.
    #[track_caller]
    pub fn read(self, start: usize, out: &mut [E::View<'m>]) {
        let span = self.span(start, out.len());
        if E::IS_PLAIN && !self.could_tear() {
            let from = self.locals.words.ptr(span.start);
            // SAFETY: the elements are in bounds, and have the bytes of their views.
            return unsafe { bulk::copy(from, out.as_mut_ptr().cast(), size_of_val(out)) };
        }
        out.iter_mut().zip(start..).for_each(|(place, index)| *place = self.at(index));
    }

    /// Writes `values` over the elements from `start` on.
    #[track_caller]
    pub fn write(self, start: usize, values: &[E::View<'_>]) {
        let span = self.span(start, values.len());
        if E::IS_PLAIN && !self.could_tear() {
            let to = self.locals.words.ptr(span.start);
            // SAFETY: as in `read`.
            return unsafe { bulk::write(values, to) };
        }
        values.iter().zip(start..).for_each(|(&value, index)| self.set_at(index, value));
    }

    /// Writes `value` over a range of elements. For references that takes one pass of each barrier.
    #[track_caller]
    pub fn fill(self, range: Range<usize>, value: E::View<'_>) {
        let (locals, span) = (self.locals, self.span(range.start, range.len()));
        match Array::<E, H>::repeated(E::bits(value)) {
            _ if !E::is_in(value, Access(locals)) => wrong_heap(),
            Some(word) if E::WIDTH == Width::Slot => locals.fill_slots(span, Word(word)),
            // SAFETY: the elements are in bounds, and are data.
            Some(word) if !cfg!(loom) && !self.could_tear() => unsafe {
                bulk::fill(locals.words.ptr(span.start), span.bytes() as usize, word);
            },
            _ => range.for_each(|index| self.set_at(index, value)),
        }
    }

    /// Copies a range of `source`, which may be this array, to the elements from `start` on. For
    /// references that takes one pass of each barrier.
    #[track_caller]
    pub fn copy_from<G: Trace>(
        self,
        start: usize,
        source: Gc<'_, Array<E, G>>,
        range: Range<usize>,
    ) {
        source.address_in(self.locals);
        bounded(start, range.len(), self.len());
        bounded(range.start, range.len(), source.len());
        if self.could_tear() || cfg!(loom) && E::WIDTH != Width::Slot {
            for step in 0..range.len() {
                let offset = if start > range.start { range.len() - 1 - step } else { step };
                self.set_at(start + offset, source.at(range.start + offset));
            }
        } else {
            let layout = Layout {
                data: E::LAYOUT.data * range.len() as u32,
                slots: E::LAYOUT.slots * range.len() as u32,
            };
            // SAFETY: both ranges are in bounds, and no thread can mind half of an element.
            unsafe { self.place_of(start).copy_from(source.place_of(range.start), layout) };
        }
    }
}
