//! When marking starts.

use super::{Tuning, model::WHOLE, percent, scale};
use crate::base::work::Work;

/// The head start is in sixteenths of the space that live data leaves.
const FIRST_HEADROOM: u32 = 6;
const MOST_HEADROOM: u32 = 15;
/// The work of marking and scrubbing a region's byte, assumed until a cycle has shown it.
const FIRST_GUESS: Work = 8;

pub struct Ihop {
    /// Regions' worth of live data at the last count.
    live: Option<u32>,
    headroom: u32,
    /// What the last cycle found live, objects kept for their finalizers included.
    found: u32,
    /// The work for each old region in the last cycle.
    region_work: Work,
}

impl Ihop {
    pub fn new() -> Self {
        Self { live: None, headroom: FIRST_HEADROOM, found: 0, region_work: 0 }
    }

    /// The old regions at which marking starts, in a heap of `size` with this `promotion`.
    pub fn regions(&self, tuning: &Tuning, size: u32, reserve: u32, promotion: u32) -> u32 {
        match self.live {
            Some(live) if tuning.adaptive_threshold && tuning.initiating_percent != 0 => {
                let full = size.saturating_sub(reserve);
                let headroom = percent(size, tuning.new_percent)
                    + full.saturating_sub(live) * self.headroom / 16;
                // The less is promoted, the longer a given space lasts.
                full.saturating_sub(headroom * promotion.max(WHOLE / 4) / WHOLE)
            }
            _ => percent(size, tuning.initiating_percent),
        }
    }

    /// A cycle over `old` regions found `live` of them in use. If it `fell_behind`, the next one
    /// starts earlier; otherwise later, since each cycle then frees more.
    pub fn add_cycle(&mut self, old: u32, live: u32, work: Work, fell_behind: bool) {
        self.live = Some(live);
        self.region_work = work / old.max(1) as Work;
        self.headroom =
            if fell_behind { self.headroom + 3 } else { self.headroom.saturating_sub(1) };
        self.headroom = self.headroom.min(MOST_HEADROOM);
    }

    /// What is really live, of the regions that a cycle has `found` so. If it `has_revived` objects for
    /// their finalizers, the next one frees them, so the lower of two counts is nearer the truth.
    pub fn discount(&mut self, found: u32, has_revived: bool) -> u32 {
        let before = core::mem::replace(&mut self.found, found);
        if has_revived { found.min(before) } else { found }
    }

    /// Space ran out, and a full collection left `live` regions.
    pub fn add_exhaustion(&mut self, live: u32) {
        self.live = Some(live);
        self.headroom = (self.headroom + 4).min(MOST_HEADROOM);
    }

    /// The regions' worth of live data, once a cycle has counted it.
    pub fn live(&self) -> Option<u32> {
        self.live
    }

    /// The head start that background markers need, out of the `spare` that live data leaves.
    pub fn headroom(&self, spare: usize) -> usize {
        spare / 16 * self.headroom as usize
    }

    /// Whether the work of a cycle is known, and not guessed.
    pub fn knows_work(&self) -> bool {
        self.region_work != 0
    }

    /// The most work that a cycle over `old` regions is likely to be.
    pub fn worst_work(tuning: &Tuning, old: u32) -> Work {
        scale(tuning.region_bytes as Work, old as usize * FIRST_GUESS, 1)
    }

    /// The work of a cycle over `old` regions.
    pub fn expected_work(&self, tuning: &Tuning, old: u32) -> Work {
        match self.region_work {
            // Of a whole heap, well under half is likely to be live.
            0 => Self::worst_work(tuning, old.min(tuning.max_regions / 8 * 3)),
            each => scale(each, old as usize * 9, 8),
        }
    }
}
