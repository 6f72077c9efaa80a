//! Reading and writing an object whose type is known only at run time.

use super::types::Foreign;
use crate::api::objects::{
    array::Array,
    gc::{Any, Gc},
    place::Place,
    value::{Slot, Value},
};
use crate::heap::{
    addr::{Addr, Span, WORD},
    shape::{ARRAY_PREFIX, Form, Shape},
};
use core::ptr::NonNull;

/// An object as bytes and slots. Using the bytes is sound until the next chance to collect.
#[derive(Clone, Copy, Debug)]
pub struct Parts<'m>(Gc<'m, Any>);

impl<'m> Parts<'m> {
    /// `None` unless it has a run-time type, or is an array of bytes.
    pub fn of(object: Gc<'m, Any>) -> Option<Self> {
        let is_foreign = Self(object).shape().id == core::any::TypeId::of::<Foreign>();
        (is_foreign || object.downcast::<Array<u8>>().is_some()).then_some(Self(object))
    }

    fn shape(self) -> &'static Shape {
        self.0.locals.words.header(self.0.addr()).shape()
    }

    fn is_weak(self) -> bool {
        self.shape().form == Form::WeakTable
    }

    /// The length of the tail, if its elements take `element_bytes`.
    fn len_if(self, element_bytes: u32) -> u32 {
        if element_bytes > 0 { self.0.locals.words.array_len(self.0.addr()) } else { 0 }
    }

    /// The data before the slots, aligned to four bytes.
    pub fn data(self) -> NonNull<[u8]> {
        let (shape, at) = (self.shape(), self.0.addr());
        let start = match shape.form {
            Form::Fixed => WORD,
            Form::WeakTable => shape.slots_start,
            _ => ARRAY_PREFIX,
        };
        self.0.locals.words.range(Span { start: at + start, end: at + shape.slots_start })
    }

    /// The tail of bytes, or nothing.
    pub fn bytes(self) -> NonNull<[u8]> {
        let tail =
            Span::new(self.0.addr() + self.shape().fixed, self.len_if(self.shape().element_data));
        self.0.locals.words.range(tail)
    }

    /// The number of slots, those of the tail included.
    pub fn slots(self) -> usize {
        let shape = self.shape();
        ((shape.slots_end - shape.slots_start) / WORD + self.len_if(shape.element_slots)) as usize
    }

    fn slot(self, index: usize) -> Option<Addr> {
        (index < self.slots())
            .then(|| self.0.addr() + self.shape().slots_start + index as u32 * WORD)
    }

    /// Reads a slot, if there is one at `index`.
    pub fn load(self, index: usize) -> Option<Value<'m>> {
        let (locals, slot) = (self.0.locals, self.slot(index)?);
        let word = if self.is_weak() { locals.load_weak(slot) } else { locals.words.load(slot) };
        // SAFETY: every slot of a run-time type is a `Slot`, and a byte array has none.
        Some(unsafe { Value::from_word(word, locals) })
    }

    /// Writes a slot through the barriers, if there is one at `index`. Panics like [`Gc::set`].
    #[must_use]
    pub fn store(self, index: usize, value: Value<'_>) -> Option<()> {
        if self.is_weak() {
            return self.fill(index, 1, value);
        }
        // SAFETY: as in `load`.
        self.slot(index)
            .map(|slot| unsafe { Place::at(self.0.locals, slot, 0).write::<Slot>(value) })
    }

    fn slot_span(self, start: usize, count: usize) -> Option<Span> {
        start.checked_add(count).filter(|&end| end <= self.slots())?;
        let first = self.0.addr() + self.shape().slots_start + start as u32 * WORD;
        Some(Span::new(first, count as u32 * WORD))
    }

    /// Writes `value` to `count` slots from `start` on, if it has them. Panics like [`Gc::set`].
    #[must_use]
    pub fn fill(self, start: usize, count: usize, value: Value<'_>) -> Option<()> {
        let (locals, slots) = (self.0.locals, self.slot_span(start, count)?);
        match value.word_in(locals) {
            word if self.is_weak() => locals.fill_weak(slots, word),
            word => locals.fill_slots(slots, word),
        }
        Some(())
    }

    /// Copies `count` slots of `source`, which may be this object, from `from` on to those from
    /// `start` on, if both have them and neither is weak. Panics if `source` is of another heap.
    #[must_use]
    pub fn copy(self, start: usize, source: Parts<'_>, from: usize, count: usize) -> Option<()> {
        source.0.address_in(self.0.locals);
        let (to, from) = (self.slot_span(start, count)?, source.slot_span(from, count)?);
        (!self.is_weak() && !source.is_weak()).then(|| self.0.locals.copy_slots(from, to.start))
    }

    /// Cuts the tail down to `len` elements, in place. The room comes back at once if the object is
    /// the mutator's newest and no cycle is marking, and otherwise with a collection.
    ///
    /// `None` unless it has a tail of at least that many slots or bytes, and has never been asked
    /// for its identity hash.
    ///
    /// # Safety
    ///
    /// No other thread uses the object meanwhile, and nothing relies on its old length afterwards.
    #[must_use]
    pub unsafe fn shrink(self, len: usize) -> Option<()> {
        let (locals, array) = (self.0.locals, self.0.locals.words.object(self.0.addr()));
        let can_shrink = matches!(array.form, Form::Data | Form::Slots)
            && !array.header.is_hashed()
            && len <= locals.words.array_len(array.at) as usize;
        can_shrink.then(|| locals.shrink(&array, len as u32))
    }
}
