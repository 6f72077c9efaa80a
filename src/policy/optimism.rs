//! How much larger eden may be than the pause goal allows for if all of it survives.
//!
//! A pause first [traces](crate::collectors::forecast) such an eden. If too much survives after all,
//! it turns the young generation old where it is, which takes next to no time. So optimism never
//! breaks the goal, but it can lose the young generation.

use crate::base::work::Work;

/// Beyond 16 times, the fixed cost of a pause no longer matters.
const MOST_DOUBLINGS: u8 = 4;

#[derive(Clone, Copy, Debug)]
pub struct Optimism {
    doublings: u8,
    /// Lowered each time that it proves wrong.
    ceiling: u8,
}

impl Optimism {
    pub fn new() -> Self {
        Self { doublings: 0, ceiling: MOST_DOUBLINGS }
    }

    /// Eden may be twice as large this many times.
    pub fn doublings(self) -> u32 {
        self.doublings.into()
    }

    /// The same if all goes well.
    pub fn ceiling(self) -> u32 {
        self.ceiling.into()
    }

    /// A pause has evacuated with `work`, and had time for `most`. Twice the eden is twice the work at
    /// worst, and tracing it first doubles that again.
    pub fn add(&mut self, work: Work, most: Work) {
        if work < most / 5 {
            self.doublings = self.ceiling.min(self.doublings + 1);
        } else if work > most / 5 * 2 {
            self.doublings = self.doublings.saturating_sub(1);
        }
    }

    pub fn disappoint(&mut self) {
        *self = Self { doublings: 0, ceiling: self.doublings.saturating_sub(1) };
    }
}
