//! How many helpers an evacuation is worth.
//!
//! The port's wake-up latency is only a first guess. Helpers on a busy or emulated machine are far
//! slower to come and go, and a long list keeps all workers but one waiting.

use crate::base::time::{LONGEST, Nanos};

/// A worker is worth waking for this many times its wake-up latency in work.
const WORTH_WAKING: Nanos = 10;
/// Tries that keep failing end up about a thousand jobs apart, since each may miss the goal.
const MOST_SETBACKS: u32 = 9;

#[derive(Default)]
pub struct ActiveWorkers {
    /// The time for which a worker has lately had no work, in a job that was shared.
    idle: Nanos,
    /// Shared jobs in a row that were not worth it.
    setbacks: u32,
}

impl ActiveWorkers {
    /// For a job that would take one worker the `expected` time.
    pub fn helpers(&mut self, expected: Nanos, wake_latency: Nanos) -> usize {
        // Only sharing measures it, so it fades until a job tries again.
        self.idle -= self.idle.div_ceil(8 << self.setbacks);
        let waking = WORTH_WAKING * wake_latency.clamp(1, LONGEST / WORTH_WAKING);
        (expected / waking.max(2 * self.idle)).saturating_sub(1)
    }

    /// A shared job left each worker `idle` for this long. One mishap alone turns nobody away.
    pub fn add(&mut self, expected: Nanos, idle: Nanos) {
        self.idle = self.idle - self.idle / 8 + idle.min(expected) / 8;
        self.setbacks = if idle > expected / 4 { MOST_SETBACKS.min(self.setbacks + 1) } else { 0 };
    }
}
