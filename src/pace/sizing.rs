//! Sizes the heap, between its minimum and the block, by the share of time spent collecting.

use super::Tuning;

/// Pauses between two decisions.
const PERIOD: u8 = 4;
/// The heap exceeds the regions in use by at least one part in this many. With less slack, eden is
/// tiny until the next decision; with more, the heap commits memory that it may not need.
const FIT_SLACK_PARTS: u32 = 4;
/// Added to that slack, so that even a tiny heap has a region for eden and one to copy into.
const FIT_SLACK_REGIONS: u32 = 2;
/// Trimming leaves this many times the regions in use. With less, the heap soon has to grow again;
/// with more, little memory is returned.
const TRIM_FACTOR: u32 = 3;
/// The heap grows by one part in this many when collection takes too much of the time. Smaller
/// steps take longer to reach the target share; larger ones overshoot it.
const GROW_PARTS: u32 = 2;
/// The heap shrinks when collection takes under one part in this many of its target share. With a
/// narrower band the size oscillates; with a wider one the heap stays larger than it needs.
const CHEAP_PARTS: u64 = 4;
/// The heap shrinks by one part in this many. Larger steps give up memory in a brief lull; smaller
/// ones hold it for longer.
const SHRINK_PARTS: u32 = 8;
/// Shrinking stops at this many times the regions in use. With less, the next burst of allocation
/// finds little room; with more, a mostly live heap never shrinks.
const SHRINK_FLOOR_FACTOR: u32 = 2;

pub struct HeapSize {
    regions: u32,
    pauses: u8,
    paused: u64,
    running: u64,
}

impl HeapSize {
    pub fn new(tuning: &Tuning) -> Self {
        Self { regions: tuning.min_regions, pauses: 0, paused: 0, running: 0 }
    }

    pub fn regions(&self) -> u32 {
        self.regions
    }

    /// Grows at once, if need be, so that `used` regions leave room for an eden and its survivors.
    pub fn fit(&mut self, tuning: &Tuning, used: u32) {
        self.regions = self
            .regions
            .max(used + used / FIT_SLACK_PARTS + FIT_SLACK_REGIONS)
            .min(tuning.max_regions);
    }

    /// Shrinks at once to [`TRIM_FACTOR`] times the `used` regions, if the heap is larger.
    pub fn trim(&mut self, tuning: &Tuning, used: u32) {
        self.regions = self.regions.min(used * TRIM_FACTOR).max(tuning.min_regions);
    }

    /// Counts the `time` of an assist as time spent collecting.
    pub fn add_assist(&mut self, time: u64) {
        self.paused = self.paused.saturating_add(time);
    }

    /// Records that the program ran for `running`, then paused for `paused`. Every [`PERIOD`]
    /// pauses, it grows or shrinks the heap.
    pub fn add(&mut self, tuning: &Tuning, running: u64, paused: u64, used: u32) {
        if tuning.min_regions == tuning.max_regions {
            return;
        }
        self.paused = self.paused.saturating_add(paused);
        self.running = self.running.saturating_add(running);
        self.pauses += 1;
        if self.pauses < PERIOD {
            return;
        }
        let cost = self.paused.saturating_mul(tuning.gc_time_ratio.into());
        let mut regions = self.regions;
        if cost > self.running {
            regions += regions.div_ceil(GROW_PARTS);
        } else if cost < self.running / CHEAP_PARTS {
            regions =
                (regions - regions / SHRINK_PARTS).max(regions.min(used * SHRINK_FLOOR_FACTOR));
        }
        let regions = regions.min(tuning.max_regions).max(tuning.min_regions);
        *self = Self { regions, ..Self::new(tuning) };
    }
}
