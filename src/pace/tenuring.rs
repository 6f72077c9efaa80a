//! How long objects stay young.

use super::Tuning;
use crate::base::scale::scale;

/// Bytes copied, indexed by age: the number of pauses that the object survived before this one.
#[derive(Clone, Copy, Debug, Default)]
pub struct AgeTable(pub [u32; 16]);

pub struct Tenuring {
    /// Objects that have survived this many pauses are promoted.
    pub threshold: u8,
    /// Pauses in a row whose survivors would have allowed a higher threshold.
    roomy: u8,
}

/// The threshold rises only after this many such pauses. Survival comes in bursts, so with fewer,
/// each lull would have long-lived objects copied once more; with more, objects are promoted early.
const ROOMY_TO_RAISE: u8 = 4;
/// Survivor space is at least one part in this many of eden, up to one region. With less, a small
/// eden promotes short-lived objects; with more, each pause may copy more survivors again.
const SMALL_EDEN_PARTS: usize = 2;

impl Tenuring {
    pub fn new(tuning: &Tuning) -> Self {
        Self { threshold: tuning.max_tenuring, roomy: 0 }
    }

    /// The bytes of survivor space for an eden of this size. A small eden gets a larger share:
    /// it is collected so often that the objects in use are a large part of it.
    pub fn survivor_bytes(tuning: &Tuning, eden_bytes: usize) -> usize {
        let floor = (eden_bytes / SMALL_EDEN_PARTS).min(tuning.region_bytes as usize);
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
