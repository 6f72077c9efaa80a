//! How many workers to wake for an evacuation, beside the leader, and whether to wake the markers.
//!
//! The port's wake-up latency is only a first guess at what a worker costs. On a busy or emulated
//! machine workers are far slower to start and stop, and a long linked list leaves all but one of
//! them idle. So the idle time of parallel evacuations is measured too.

use crate::base::time::{LONGEST, Nanos};

/// A worker is worth waking for this many times its wake-up latency in work.
const WORTH_WAKING: Nanos = 10;
/// The most times that the decay of the idle time is slowed by half. At this limit, parallel
/// evacuation is retried about once in a thousand jobs. Each retry may miss the pause goal.
const MOST_SETBACKS: u32 = 9;
/// Each job takes one part in this many off the idle time. A faster decay retries workers that do
/// not pay more often; a slower one is late to notice that they pay again.
const DECAY_PARTS: Nanos = 8;
/// A new sample makes up one part in this many of the idle time. With a larger weight one bad job
/// turns the workers off; with a smaller one many bad jobs run first.
const SAMPLE_PARTS: Nanos = 8;
/// A worker is worth waking for this many times its idle time in work. With less, workers mostly
/// wait; with more, jobs that would gain from them run on one thread.
const WORTH_IDLING: Nanos = 2;
/// A parallel job is a setback if each worker idled for over one part in this many of its expected
/// time. A stricter test slows the retries after jobs that paid; a laxer one misses bad jobs.
const SETBACK_PARTS: Nanos = 4;

#[derive(Default)]
pub struct ActiveWorkers {
    /// A decaying average of the time for which each worker had no work in a parallel job.
    idle: Nanos,
    /// Parallel jobs in a row in which the workers idled too much.
    setbacks: u32,
}

impl ActiveWorkers {
    /// The workers to wake, beside the leader, for a job that would take one the `expected` time.
    pub fn helpers(&mut self, expected: Nanos, wake_latency: Nanos) -> usize {
        // Decay the idle time. It is measured only in parallel jobs, so without decay a bad spell
        // would turn the workers off for good.
        self.idle -= self.idle.div_ceil(DECAY_PARTS << self.setbacks);
        let waking = WORTH_WAKING * wake_latency.clamp(1, LONGEST / WORTH_WAKING);
        (expected / waking.max(WORTH_IDLING * self.idle)).saturating_sub(1)
    }

    /// Records that a parallel job left each worker `idle` for this long. The sample is capped at
    /// the `expected` time, so that one bad job cannot turn the workers off.
    pub fn add(&mut self, expected: Nanos, idle: Nanos) {
        self.idle = self.idle - self.idle / SAMPLE_PARTS + idle.min(expected) / SAMPLE_PARTS;
        self.setbacks =
            if idle > expected / SETBACK_PARTS { MOST_SETBACKS.min(self.setbacks + 1) } else { 0 };
    }
}

/// Whether a cycle should have the background markers. One that is descheduled in the middle of a
/// step holds up the next pause, so on a busy machine a mutator is better off marking by itself.
#[derive(Default)]
pub struct ActiveMarkers {
    /// The cycles for which they are still to rest, and for which they did the last time.
    rest: u8,
    last_rest: u8,
}

impl ActiveMarkers {
    /// Decides for a cycle whose marking would take one thread the `expected` time.
    pub fn are_worth_waking(&mut self, expected: Nanos, wake_latency: Nanos) -> bool {
        if self.rest > 0 {
            self.rest -= 1;
            return false;
        }
        self.last_rest -= self.last_rest / 4;
        expected / WORTH_WAKING >= wake_latency
    }

    /// A stall has missed the goal while they were at work. Each such cycle rests them for longer.
    pub fn blame(&mut self) {
        if self.rest == 0 {
            self.last_rest = self.last_rest.saturating_mul(4).saturating_add(3);
            self.rest = self.last_rest;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn markers_that_always_hold_up_a_pause_are_seldom_woken_and_good_ones_come_back() {
        let mut markers = ActiveMarkers::default();
        assert!(!markers.are_worth_waking(400, 50));
        let mut woken = 0;
        for _ in 0..1000 {
            if markers.are_worth_waking(1000, 50) {
                markers.blame();
                woken += 1;
            }
        }
        assert!((2..10).contains(&woken), "{woken}");
        assert!((0..1000).filter(|_| markers.are_worth_waking(1000, 50)).count() > 700);
    }
}
