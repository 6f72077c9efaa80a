//! Sweeping: turning the runs of clear bits in one region into holes.

use super::Budget;
use crate::{
    base::work,
    memory::{
        Memory,
        addr::{Addr, Span, WORD},
        bitmap::STRETCH,
        bits::take_lowest,
        holes::{Holes, MIN_HOLE},
    },
};

#[derive(Default)]
pub struct Sweep {
    /// What is still to be swept. It never starts inside a run of dead words.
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
        let (words, bitmap, mut local) = (memory.words, memory.marks.bitmap, *budget);
        let Span { start, end } = self.rest;
        // Holes that need more than listing go the slow way.
        let least =
            if self.lists_holes && !memory.cards.is_active.is_on() { MIN_HOLE } else { u32::MAX };
        let listed = self.holes.bytes;
        let (mut stretch, mut dead) = (Addr(start.0 & !(STRETCH - 1)), Addr::NULL);
        // Words outside the span count as marked.
        let mut outside = !(!0 << ((start - stretch) / WORD));
        while stretch < end && (dead != Addr::NULL || !local.is_spent()) {
            if end - stretch < STRETCH {
                outside |= !0 << ((end - stretch) / WORD);
            }
            let bits = bitmap.bits(stretch) | core::mem::take(&mut outside);
            // A bit for each word at which a dead run starts or ends.
            let mut edges = bits ^ (bits << 1 | u32::from(dead == Addr::NULL));
            while edges != 0 {
                if dead == Addr::NULL {
                    dead = stretch + take_lowest(&mut edges) * WORD;
                    if edges == 0 {
                        break;
                    }
                }
                let hole = Span { start: dead, end: stretch + take_lowest(&mut edges) * WORD };
                if hole.bytes() >= least {
                    self.holes.add(words, hole);
                } else {
                    self.add_slowly(memory, hole);
                }
                local.charge(work::HOLE);
                dead = Addr::NULL;
            }
            local.charge(work::BITMAP_WORD);
            stretch = stretch + STRETCH;
            if local.is_spent() && dead != Addr::NULL && dead > start {
                (stretch, dead) = (dead, Addr::NULL);
            }
        }
        if dead != Addr::NULL {
            self.add_slowly(memory, Span { start: dead, end });
        }
        self.dead_bytes += self.holes.bytes - listed;
        (self.rest.start, *budget) = (stretch.max(start), local);
        self.rest.is_empty()
    }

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
