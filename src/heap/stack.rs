//! A runtime's own value stack, offered as roots.
//!
//! Pauses pass over the slots below a *watermark*, which are [settled](super::roots). A write there
//! lowers the watermark or, if it is far down, as to an interpreter's global variable, widens a
//! second range of changed slots.

use super::addr::Word;
use crate::base::sync::{PlainU32, Relaxed, ThreadCell};
use core::ops::Range;

/// Is shown a run of adjacent roots, and handles as many as it can, from the first on. It
/// gives their number.
pub type RunVisitor<'a> = &'a mut dyn FnMut(&[PlainU32]) -> usize;

// Relaxed throughout: the slots are atomic only so that they look like other roots.
// The C header reads the first two fields.
#[derive(Default)]
#[repr(C)]
pub struct Stack {
    len: ThreadCell<usize>,
    watermark: ThreadCell<usize>,
    slots: ThreadCell<&'static [PlainU32]>,
    /// The ends of the changed range below the watermark.
    changed: ThreadCell<(usize, usize)>,
}

impl Stack {
    /// Starts an empty stack in `slots`, and gives back the memory used before.
    pub fn replace(&self, slots: &'static [PlainU32]) -> &'static [PlainU32] {
        self.len.set(0);
        self.unsettle();
        self.slots.replace(slots)
    }

    #[inline(always)]
    pub fn used(&self) -> &'static [PlainU32] {
        // SAFETY: only `push` raises the length, and only within the slots.
        unsafe { self.slots.get().get_unchecked(..self.len.get()) }
    }

    /// `false` if it is full.
    #[inline(always)]
    pub fn push(&self, value: Word) -> bool {
        let len = self.len.get();
        let Some(slot) = self.slots.get().get(len) else { return false };
        slot.store(value.0, Relaxed);
        self.len.set(len + 1);
        if len < self.watermark.get() {
            self.watermark.set(len);
        }
        true
    }

    /// Panics if `index` is out of bounds.
    #[inline(always)]
    #[track_caller]
    pub fn set(&self, index: usize, value: Word) {
        self.used()[index].store(value.0, Relaxed);
        if index < self.watermark.get() {
            self.note_change(index);
        }
    }

    /// Adds `index` to whichever of the two changed ranges has to grow less for it.
    #[cold]
    #[inline(never)]
    fn note_change(&self, index: usize) {
        let ((from, to), above) = (self.changed.get(), self.watermark.get() - index);
        let wider =
            if from < to { (from.min(index), to.max(index + 1)) } else { (index, index + 1) };
        // Start the second range only for a write in the lower half of the settled slots.
        let growth = if from < to { (wider.1 - wider.0) - (to - from) } else { index };
        if growth < above { self.changed.set(wider) } else { self.watermark.set(index) }
    }

    #[inline(always)]
    pub fn truncate(&self, len: usize) {
        self.len.set(self.len.get().min(len));
    }

    /// The slots that are not settled, in two ranges that do not overlap.
    pub fn changed(&self) -> [Range<usize>; 2] {
        let ((from, to), len) = (self.changed.get(), self.len.get());
        let watermark = self.watermark.get().min(len);
        [from.min(watermark)..to.min(watermark), watermark..len]
    }

    /// Settles each of those ranges from its start, as far as `settles` goes.
    pub fn settle(&self, settles: RunVisitor<'_>) {
        let [lower, upper] = self.changed().map(|range| {
            let slots = self.used().get(range.clone()).unwrap_or_default();
            (range.start + settles(slots), range.end)
        });
        self.changed.set(lower);
        self.watermark.set(upper.0);
    }

    pub fn unsettle(&self) {
        self.watermark.set(0);
        self.changed.set((0, 0));
    }
}
