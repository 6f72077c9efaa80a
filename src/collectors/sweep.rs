//! Sweeping: turning the runs of clear bits in one region into holes.

use super::Budget;
use crate::{
    base::work,
    memory::{
        Memory,
        addr::Span,
        holes::{Holes, MIN_HOLE},
    },
};

/// A step goes over at most this many bytes, however few holes they have.
const SLICE: u32 = 16 << 10;

#[derive(Default)]
pub struct Sweep {
    /// What is still to be swept.
    rest: Span,
    /// A region that is to be evacuated gets fillers instead.
    lists_holes: bool,
    /// They stay here until the whole region is swept.
    pub holes: Holes,
    pub dead_bytes: u32,
}

impl Sweep {
    pub fn begin(&mut self, span: Span, lists_holes: bool) {
        (self.rest, self.lists_holes, self.dead_bytes) = (span, lists_holes, 0);
    }

    /// `true` when it is done.
    #[inline(never)]
    pub fn step(&mut self, memory: &Memory, budget: &mut Budget) -> bool {
        if self.rest.is_empty() {
            return true;
        }
        let (words, bitmap, mut local) = (memory.words, memory.marks.bitmap, *budget);
        let slice = { self.rest }.take_front(SLICE);
        // Holes that need more than listing go the slow way.
        let least =
            if self.lists_holes && !memory.cards.is_active.is_on() { MIN_HOLE } else { u32::MAX };
        let listed = self.holes.bytes;
        self.rest.start = bitmap.each_unmarked(slice, |hole| {
            if hole.bytes() >= least {
                self.holes.add(words, hole);
            } else {
                self.add_slowly(memory, hole);
            }
            local.charge(work::HOLE);
            !local.is_spent()
        });
        local.charge(work::STRIDE + work::bitmap(self.rest.start - slice.start));
        self.dead_bytes += self.holes.bytes - listed;
        *budget = local;
        self.rest.is_empty()
    }

    #[cold]
    #[inline(never)]
    fn add_slowly(&mut self, memory: &Memory, hole: Span) {
        if self.lists_holes && hole.bytes() >= MIN_HOLE {
            self.holes.add(memory.words, hole);
        } else {
            memory.words.bury(hole);
            self.dead_bytes += hole.bytes();
        }
        memory.offsets.record(hole);
    }
}
