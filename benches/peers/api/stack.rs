//! An interpreter's value stack as roots.

use crate::{
    Error, Slot, Stored, Value,
    memory::{WORD, Word},
};
use core::{cell::Cell, ops::Range};

/// A stack of slots outside the heap.
pub struct ValueStack {
    start: Word,
    capacity: usize,
    len: Cell<usize>,
}

impl ValueStack {
    /// # Safety
    ///
    /// The `capacity` words from `start` on must be its own for good.
    pub(crate) unsafe fn new(start: Word, capacity: usize) -> Self {
        Self { start, capacity, len: Cell::new(0) }
    }

    #[inline(always)]
    fn slot(&self, index: usize) -> Word {
        self.start + index as Word * WORD
    }

    /// The addresses of the slots in use.
    pub(crate) fn used(&self) -> Range<Word> {
        self.start..self.slot(self.len.get())
    }

    /// Adds a value at the top.
    #[inline(always)]
    pub fn push(&self, value: Value<'_>) -> Result<(), Error> {
        let index = self.len.get();
        if index == self.capacity {
            return Err(Error::StackFull);
        }
        self.len.set(index + 1);
        self.set_at(index, value);
        Ok(())
    }

    /// Takes the value at the top.
    #[inline(always)]
    pub fn pop(&self) -> Option<Value<'_>> {
        self.len.set(self.len.get().checked_sub(1)?);
        // SAFETY: the slot was in use, and to borrow the stack is to borrow the mutator.
        Some(unsafe { Slot::read(self.slot(self.len.get())) })
    }

    /// Overwrites a slot that is in use.
    #[inline(always)]
    pub fn set_at(&self, index: usize, value: Value<'_>) {
        assert!(index < self.len.get(), "the index is outside the stack");
        // SAFETY: the slot is in the stack.
        unsafe { Slot::write(self.slot(index), value) }
    }
}
