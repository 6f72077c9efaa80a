//! A runtime's own value stack, offered as roots.

use super::addr::Word;
use crate::base::sync::{AtomicU32, Relaxed, Solo};

// Relaxed throughout: the slots are atomic only so that they look like other roots.
#[derive(Default)]
pub struct Stack {
    slots: Solo<&'static [AtomicU32]>,
    len: Solo<usize>,
}

impl Stack {
    /// Starts an empty stack in `slots`, and gives back the memory used before.
    pub fn replace(&self, slots: &'static [AtomicU32]) -> &'static [AtomicU32] {
        self.len.set(0);
        self.slots.replace(slots)
    }

    #[inline(always)]
    pub fn used(&self) -> &'static [AtomicU32] {
        self.slots.get().get(..self.len.get()).unwrap_or_default()
    }

    /// `false` if it is full.
    #[inline(always)]
    pub fn push(&self, value: Word) -> bool {
        let Some(slot) = self.slots.get().get(self.len.get()) else { return false };
        slot.store(value.0, Relaxed);
        self.len.set(self.len.get() + 1);
        true
    }

    #[inline(always)]
    pub fn truncate(&self, len: usize) {
        self.len.set(self.len.get().min(len));
    }
}
