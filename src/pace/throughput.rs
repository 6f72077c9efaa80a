//! How large eden needs to be, if the pause goal allows more.
//!
//! A larger eden makes pauses rarer, but once they take next to no time that gains nothing, and an
//! eden that outgrows the processor's cache slows every allocation. So eden is kept to about the
//! smallest size at which young pauses are cheap.

use crate::base::scale::scale;
use crate::base::time::{LONGEST, Nanos};

/// The lowest limit on eden. This much fits the cache of one core of a host. A board that has no
/// cache seldom has a larger eden.
const LEAST_BYTES: usize = 256 << 10;
/// The thousandths of the time that young pauses should take. With more, they cost more than a
/// larger eden's cache misses would; with fewer, eden grows for a gain that is too small to
/// measure.
const TARGET_SHARE: usize = 30;
/// One pause may change eden by this factor, either way. Survival comes in bursts.
const LARGEST_STEP: usize = 2;

#[derive(Clone, Copy, Debug)]
pub struct EdenLimit {
    bytes: usize,
}

impl EdenLimit {
    /// Eden starts small, and grows while its pauses are dear. A program that eden does not suit is
    /// then found out by copying a little, and not a large part of the heap.
    pub const FIRST: Self = Self { bytes: LEAST_BYTES };

    pub fn bytes(self) -> usize {
        self.bytes
    }

    /// Mutators filled `eden_bytes` in the time `running`, and collecting that took `paused`.
    pub fn add(&mut self, eden_bytes: usize, running: Nanos, paused: Nanos) {
        if eden_bytes < LEAST_BYTES / LARGEST_STEP {
            return;
        }
        // The eden whose pauses would take the target share of the time, if the same number of
        // bytes survived.
        let wanted = scale(eden_bytes, scale(paused, 1000, running), TARGET_SHARE);
        // Something else may have cut this eden short, and then it says nothing against the limit.
        let from = self.bytes.min(eden_bytes.saturating_mul(LARGEST_STEP));
        let stepped = wanted.clamp(from / LARGEST_STEP, self.bytes.saturating_mul(LARGEST_STEP));
        self.bytes = stepped.clamp(LEAST_BYTES, LONGEST);
    }
}

#[test]
fn eden_starts_small_and_grows_only_while_pauses_are_dear() {
    let mut limit = EdenLimit::FIRST;
    for (paused, times_least) in [(1, 1), (500, 2), (500, 4), (500, 8), (30, 8), (1, 4), (1, 2)] {
        limit.add(limit.bytes(), 1000, paused);
        assert_eq!(limit.bytes(), times_least * LEAST_BYTES);
    }
}
