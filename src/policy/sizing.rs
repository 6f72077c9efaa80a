//! The heap's size between its minimum and the block, steered by the share of time spent collecting.

use super::Tuning;

/// Pauses between two decisions.
const PERIOD: u8 = 4;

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
        self.regions = self.regions.max(used + used / 4 + 2).min(tuning.max_regions);
    }

    /// Shrinks to what `used` regions need in comfort.
    pub fn trim(&mut self, tuning: &Tuning, used: u32) {
        self.regions = self.regions.min(used * 3).max(tuning.min_regions);
    }

    /// Part of the time for which the program ran went into assists.
    pub fn add_assist(&mut self, time: u64) {
        self.paused = self.paused.saturating_add(time);
    }

    /// The program ran for `running`, then paused for `paused`.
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
            regions += regions.div_ceil(2);
        } else if cost < self.running / 4 {
            regions = (regions - regions / 8).max(regions.min(used * 2));
        }
        let regions = regions.min(tuning.max_regions).max(tuning.min_regions);
        *self = Self { regions, ..Self::new(tuning) };
    }
}
