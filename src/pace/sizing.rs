//! Sizes the heap, between its minimum and the block, by the share of time spent collecting.

use super::Tuning;
use crate::base::time::Moment;

pub struct HeapSize {
    regions: u32,
    least: u32,
    most: u32,
    gc_time_ratio: u32,
    /// The clock, and the time spent in stalls, at the last decision.
    decided: [Moment; 2],
}

impl HeapSize {
    pub fn new(tuning: &Tuning) -> Self {
        let Tuning { min_regions: least, max_regions: most, gc_time_ratio, .. } = *tuning;
        Self { regions: least, least, most, gc_time_ratio, decided: [0; 2] }
    }

    pub fn regions(&self) -> u32 {
        self.regions
    }

    fn set(&mut self, regions: u32) {
        self.regions = regions.min(self.most).max(self.least);
    }

    /// Grows at once, if need be, so that `used` regions leave a quarter as many free, and two more:
    /// one to allocate in and one to copy to.
    pub fn fit(&mut self, used: u32) {
        self.set(self.regions.max(used + used / 4 + 2));
    }

    /// Shrinks at once to three times the `used` regions, if the heap is larger.
    pub fn trim(&mut self, used: u32) {
        self.set(self.regions.min(used * 3));
    }

    /// Grows by half if stalls have taken more than their share of the time since the last call.
    /// Shrinks by an eighth, down to twice the `used` regions, if they took under a quarter of that.
    pub fn adjust(&mut self, now: Moment, stalled: Moment, used: u32) {
        let [then, stalled_then] = core::mem::replace(&mut self.decided, [now, stalled]);
        let stalled = stalled.wrapping_sub(stalled_then);
        let running = now.wrapping_sub(then).saturating_sub(stalled);
        let (cost, regions) = (stalled.saturating_mul(self.gc_time_ratio.into()), self.regions);
        if cost > running {
            self.set(regions + regions.div_ceil(2));
        } else if cost < running / 4 {
            self.set((regions - regions / 8).max(regions.min(used * 2)));
        }
    }
}
