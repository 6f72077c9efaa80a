//! A runtime's own value stack, offered as roots.
//!
//! Pauses pass over the slots below a *watermark*, which are [settled](super::roots). A write there
//! lowers the watermark or, if it is far down, as to an interpreter's global variable, widens a
//! second range of changed slots.
//!
//! All stacks lie in one table, where they never move. Each mutator has one of its own there, and
//! may *borrow* spare ones for coroutines. Switching between them changes one pointer.

use super::addr::Word;
use crate::base::sync::{AtomicPtr, PlainU32, Relaxed, SeqCst, ThreadCell};
use core::{ops::Range, ptr};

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
    /// The own stack of the mutator that has borrowed this one, or null.
    borrower: AtomicPtr<Stack>,
}

impl Stack {
    /// The own stack of the mutator that uses this one. A spare one that is free gives itself.
    #[inline(always)]
    pub fn home(&'static self) -> &'static Self {
        // SAFETY: only `lend_to` writes a pointer, to a stack of the same table. Relaxed: a mutator
        // looks only for its own, which it has written itself.
        unsafe { self.borrower.load(Relaxed).as_ref() }.unwrap_or(self)
    }

    /// `false` if this spare stack is not free.
    pub fn lend_to(&self, home: &'static Self) -> bool {
        let claim = |before: *mut Self| before.is_null().then(|| ptr::from_ref(home).cast_mut());
        self.borrower.fetch_update(SeqCst, SeqCst, claim).is_ok()
    }

    /// Empties it, frees it if it was borrowed, and gives back its memory.
    pub fn release(&self) -> &'static [PlainU32] {
        let memory = self.replace(&[]);
        self.borrower.store(ptr::null_mut(), SeqCst);
        memory
    }

    /// Starts an empty stack in `slots`, and gives back the memory used before.
    pub fn replace(&self, slots: &'static [PlainU32]) -> &'static [PlainU32] {
        self.len.set(0);
        self.unsettle();
        self.slots.replace(slots)
    }

    #[inline(always)]
    pub fn used(&self) -> &'static [PlainU32] {
        // SAFETY: only `push` and `grow` raise the length, and only within the slots.
        unsafe { self.slots.get().get_unchecked(..self.len.get()) }
    }

    /// All of its memory.
    pub fn memory(&self) -> &'static [PlainU32] {
        self.slots.get()
    }

    /// `false` if it is full.
    #[inline(always)]
    pub fn push(&self, value: Word) -> bool {
        let len = self.len.get();
        let Some(slot) = self.slots.get().get(len) else { return false };
        slot.store(value.0, Relaxed);
        self.len.set(len + 1);
        self.unsettle_from(len);
        true
    }

    /// Adds `count` slots, which the caller writes before its next safepoint. `None` if they do not
    /// fit.
    #[inline(always)]
    pub fn grow(&self, count: usize) -> Option<&'static [PlainU32]> {
        let (len, slots) = (self.len.get(), self.slots.get());
        // SAFETY: as in `used`.
        let added = unsafe { slots.get_unchecked(len..) }.get(..count)?;
        self.len.set(len + count);
        self.unsettle_from(len);
        Some(added)
    }

    /// Says that any of the slots from `index` on may change.
    #[inline(always)]
    pub fn unsettle_from(&self, index: usize) {
        if index < self.watermark.get() {
            self.watermark.set(index);
        }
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
