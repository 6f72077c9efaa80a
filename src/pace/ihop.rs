//! The initiating heap occupancy percent (IHOP): how full the old generation is when marking
//! starts.
//!
//! The adaptive threshold leaves *headroom*: space for what is promoted while marking runs.

use super::{Tuning, model::WHOLE, percent, scale};
use crate::base::work::Work;

/// The headroom before any cycle has run, in sixteenths of the space that live data leaves. With
/// less, early cycles finish late; with more, they start before there is much garbage.
const FIRST_HEADROOM: u32 = 6;
/// The largest headroom. At 16, marking could start again with no new garbage to find.
const MOST_HEADROOM: u32 = 15;
/// The work of marking and scrubbing a region's byte, assumed until a cycle has shown it.
const FIRST_GUESS: Work = 8;
/// The headroom added after a cycle that fell behind; a timely one takes off one. A smaller step
/// lets more cycles fall behind, and a larger one causes more cycles that start early.
const LATE_CYCLE_STEP: u32 = 3;
/// The headroom added when space has run out. It is the larger step because a full collection costs
/// more than a late cycle.
const EXHAUSTION_STEP: u32 = 4;
/// The least promotion rate that the headroom allows for. With less, a burst of promotion fills the
/// heap during marking; with more, a program that promotes little marks too early.
const LEAST_PROMOTION: u32 = WHOLE / 4;
/// The eighths of the heap that are assumed to be live at most, until a cycle has been measured.
/// With more, the first cycle assists harder than it needs to; with fewer, it finishes late.
const FIRST_LIVE_EIGHTHS: u32 = 3;
/// A region's forecast work, in eighths of what the last cycle measured. With less margin, a cycle
/// outlasts its forecast whenever live data grows; with more, mutators assist sooner than needed.
const FORECAST_EIGHTHS: usize = 9;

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
                // Scale the headroom by the promotion rate: the less is promoted, the longer it
                // lasts.
                full.saturating_sub(headroom * promotion.max(LEAST_PROMOTION) / WHOLE)
            }
            _ => percent(size, tuning.initiating_percent),
        }
    }

    /// A cycle over `old` regions found `live` of them in use. If it `fell_behind`, the next one
    /// starts earlier; otherwise later, since each cycle then frees more.
    pub fn add_cycle(&mut self, old: u32, live: u32, work: Work, fell_behind: bool) {
        self.live = Some(live);
        self.region_work = work / old.max(1) as Work;
        self.headroom = if fell_behind {
            self.headroom + LATE_CYCLE_STEP
        } else {
            self.headroom.saturating_sub(1)
        };
        self.headroom = self.headroom.min(MOST_HEADROOM);
    }

    /// Corrects the live regions that a cycle has `found`. Objects that were revived for their
    /// finalizers are marked, but the next cycle frees them. So if the cycle `has_revived` any,
    /// this gives the lower of its count and the previous cycle's.
    pub fn discount(&mut self, found: u32, has_revived: bool) -> u32 {
        let before = core::mem::replace(&mut self.found, found);
        if has_revived { found.min(before) } else { found }
    }

    /// Space ran out, and a full collection left `live` regions.
    pub fn add_exhaustion(&mut self, live: u32) {
        self.live = Some(live);
        self.headroom = (self.headroom + EXHAUSTION_STEP).min(MOST_HEADROOM);
    }

    /// The regions' worth of live data, once a cycle has counted it.
    pub fn live(&self) -> Option<u32> {
        self.live
    }

    /// The headroom that background markers need, out of the `spare` bytes that live data leaves.
    ///
    /// It is capped at [`FIRST_HEADROOM`], because what is allocated during a cycle outlives it.
    /// With more headroom, markers that cannot keep up would only run more cycles, each freeing
    /// less.
    pub fn headroom(&self, spare: usize) -> usize {
        spare / 16 * self.headroom.min(FIRST_HEADROOM) as usize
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
            0 => Self::worst_work(tuning, old.min(tuning.max_regions / 8 * FIRST_LIVE_EIGHTHS)),
            each => scale(each, old as usize * FORECAST_EIGHTHS, 8),
        }
    }
}
