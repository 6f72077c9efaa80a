//! How long objects stay young.

use super::{Tuning, scale};

/// Bytes copied, by the pauses survived before this one.
#[derive(Clone, Copy, Debug, Default)]
pub struct AgeTable(pub [u32; 16]);

pub struct Tenuring {
    /// Objects that have survived this many pauses are promoted.
    pub threshold: u8,
    /// Pauses in a row that had room for a higher one.
    roomy: u8,
}

/// A threshold that followed every lull would copy the long-lived once more in each.
const ROOMY_TO_RAISE: u8 = 4;

impl Tenuring {
    pub fn new(tuning: &Tuning) -> Self {
        Self { threshold: tuning.max_tenuring, roomy: 0 }
    }

    /// The bytes of survivor space for an eden of this size. A small eden gets a larger share:
    /// it is collected so often that the objects in use are a large part of it.
    pub fn survivor_bytes(tuning: &Tuning, eden_bytes: usize) -> usize {
        let floor = (eden_bytes / 2).min(tuning.region_bytes as usize);
        (eden_bytes / tuning.survivor_ratio.max(1) as usize).max(floor)
    }

    /// Picks the age at which the survivors so far pass their target share of `capacity`.
    pub fn adapt(&mut self, tuning: &Tuning, ages: &AgeTable, capacity: usize) {
        let target = scale(capacity, tuning.target_survivor_percent.into(), 100);
        let mut total = 0;
        let fitting = ages.0.iter().take_while(|&&bytes| {
            total += bytes as usize;
            total <= target
        });
        let fitting = tuning.max_tenuring.min(fitting.count() as u8 + 1);
        self.roomy += 1;
        if fitting <= self.threshold || self.roomy == ROOMY_TO_RAISE {
            (self.threshold, self.roomy) = (fitting, 0);
        }
    }
}
