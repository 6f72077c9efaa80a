//! How much larger eden may be than the pause goal allows for if all of it survives.
//!
//! A pause first [traces](crate::trace::forecast) such an eden. If too much survives after
//! all, it turns the young generation old where it is, which takes next to no time. So optimism
//! never breaks the goal, but it can lose the young generation.

use crate::base::work::Work;

/// Eden grows to at most 16 times its safe size. Beyond that, the fixed cost of a pause no longer
/// matters.
const MOST_DOUBLINGS: u8 = 4;
/// Eden doubles after a pause that used under one part in this many of its time. Twice the eden is
/// twice the work at worst, and tracing it first doubles that again, so after a fuller pause it
/// might not fit.
const GROW_PARTS: Work = 5;
/// Eden halves after a pause that used over this many such parts. Tracing doubles the work, so with
/// more the next trace may fail; with fewer, each doubling could be undone at once.
const SHRINK_FACTOR: Work = 2;

#[derive(Clone, Copy, Debug)]
pub struct Optimism {
    doublings: u8,
    /// The limit on `doublings`. It is lowered each time that too much survives.
    ceiling: u8,
}

impl Optimism {
    pub fn new() -> Self {
        Self { doublings: 0, ceiling: MOST_DOUBLINGS }
    }

    /// How many times eden's safe size may be doubled.
    pub fn doublings(self) -> u32 {
        self.doublings.into()
    }

    /// The most that [`doublings`](Self::doublings) can reach.
    pub fn ceiling(self) -> u32 {
        self.ceiling.into()
    }

    /// Records a pause that evacuated with `work`, and had time for `most`.
    pub fn add(&mut self, work: Work, most: Work) {
        if work < most / GROW_PARTS {
            self.doublings = self.ceiling.min(self.doublings + 1);
        } else if work > most / GROW_PARTS * SHRINK_FACTOR {
            self.doublings = self.doublings.saturating_sub(1);
        }
    }

    /// Records that too much of an enlarged eden survived.
    pub fn record_overshoot(&mut self) {
        *self = Self { doublings: 0, ceiling: self.doublings.saturating_sub(1) };
    }
}
