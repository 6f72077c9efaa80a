//! One worker's stack of slots to visit.

use super::WORKERS;
use crate::heap::{
    addr::{Card, Span, WORD},
    block::{BumpAllocator, footprint},
};

/// A large array is scanned at most this many bytes at a time.
pub const SLICE: u32 = Card::BYTES;

#[derive(Default)]
pub struct Queue {
    spans: &'static mut [Span],
    /// Entries below this were given away.
    floor: usize,
    len: usize,
    /// The most bytes of slots that `pop` gives at once: few enough that their targets fit in the
    /// queue several times.
    slice: u32,
}

impl Queue {
    pub const fn footprint(capacity: usize) -> usize {
        footprint::<Span>(capacity)
    }

    pub fn new(block: &mut BumpAllocator, capacity: usize) -> Self {
        // On a small core, marking the targets of a whole slice can outlast a short goal.
        let slice =
            (if usize::BITS > 32 { SLICE } else { SLICE / 2 }).min(capacity as u32 / 3 * WORD);
        Self { spans: block.defaults(capacity), floor: 0, len: 0, slice }
    }

    #[inline(always)]
    fn floor(&self) -> usize {
        if WORKERS { self.floor } else { 0 }
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.len - self.floor()
    }

    #[inline(always)]
    pub fn is_half_full(&self) -> bool {
        self.len >= self.spans.len() / 2
    }

    /// The entries that it has room for.
    pub fn spare(&self) -> usize {
        self.spans.len() - self.len
    }

    /// `false` if the queue is full.
    #[inline(always)]
    #[must_use]
    pub fn push(&mut self, slots: Span) -> bool {
        let Some(entry) = self.spans.get_mut(self.len) else { return false };
        *entry = slots;
        self.len += 1;
        true
    }

    /// At most a slice of the newest entry.
    #[inline(always)]
    pub fn pop(&mut self) -> Option<Span> {
        if self.len == self.floor() {
            self.clear();
            return None;
        }
        // SAFETY: `len` is above `floor`, and `push` keeps it within the spans.
        let newest = unsafe { self.spans.get_unchecked_mut(self.len - 1) };
        if newest.bytes() > self.slice {
            core::hint::cold_path();
            return Some(newest.take_front(self.slice));
        }
        self.len -= 1;
        Some(*newest)
    }

    /// The oldest entry, which tends to lead to the most work; or half of it, if it is long.
    pub fn give_oldest(&mut self) -> Option<Span> {
        let oldest = self.spans.get_mut(self.floor..self.len)?.first_mut()?;
        if oldest.bytes() >= 4 * SLICE {
            return Some(oldest.take_front(oldest.bytes() / 2 / SLICE * SLICE));
        }
        self.floor += 1;
        Some(*oldest)
    }

    #[inline(always)]
    pub fn clear(&mut self) {
        (self.floor, self.len) = (0, 0);
    }
}
