//! The pause model: what each kind of work costs here, and how much of eden survives.

use super::{
    estimate::{Estimate, Rate, Speed},
    scale,
};
use crate::base::{
    time::Nanos,
    work::{self, Work},
};

/// Shares are in 256ths.
pub const WHOLE: u32 = 256;
/// When more of eden than this survives, copying it is wasted.
const NEARLY_ALL: u32 = WHOLE * 3 / 4;
/// The most pauses that promote in place before one copies again, to measure survival.
const MAX_STREAK: u8 = 16;

/// What the young part of a pause did.
#[derive(Clone, Copy, Debug)]
pub struct YoungSample {
    /// Summed over the workers.
    pub time: Nanos,
    pub work: Work,
    /// What it would have been had everything survived.
    pub worst: Work,
    pub in_place: bool,
    pub eden_bytes: usize,
    /// Eden was well under a region.
    pub is_small: bool,
    /// Bytes of eden that were live.
    pub survived: usize,
    /// Bytes added to the old generation.
    pub promoted: usize,
}

pub struct Model {
    copying: Speed,
    old: Speed,
    /// In this cycle.
    has_measured_old: bool,
    /// The part of a pause that is not evacuation.
    overhead: Estimate,
    /// The work of refining a card: that of an array can make an entry for each of its slots.
    dirty_card: Estimate,
    survival: Estimate,
    /// Work done as a share of the worst case.
    load: Estimate,
    promotion: Estimate,
    /// Pauses in place after the next measurement that finds nearly all surviving.
    streak: u8,
    in_place_left: u8,
    /// An extra margin, in 1024ths of the goal, after overruns that the rates did not foresee.
    caution: u16,
}

impl Model {
    pub fn new() -> Self {
        Self {
            copying: Speed::default(),
            old: Speed::default(),
            has_measured_old: false,
            overhead: Estimate::default(),
            dirty_card: Estimate::default(),
            survival: Estimate::default(),
            load: Estimate::default(),
            promotion: Estimate::default(),
            streak: 0,
            in_place_left: 0,
            caution: 0,
        }
    }

    pub fn add_young(&mut self, sample: &YoungSample) {
        if !sample.in_place {
            self.copying.add(sample.time, sample.work);
        }
        if sample.eden_bytes == 0 {
            return;
        }
        let share = |bytes| scale(bytes, WHOLE as usize, sample.eden_bytes).min(WHOLE as usize);
        self.promotion.add(share(sample.promoted));
        if sample.in_place {
            self.in_place_left = self.in_place_left.saturating_sub(1);
            return;
        }
        let survival = share(sample.survived) as u32;
        self.survival.add(survival as usize);
        self.load.add(scale(sample.work, WHOLE as usize, sample.worst).min(WHOLE as usize));
        // Promoting in place measures nothing, so trust grows only by doubling.
        let next = (self.streak * 2).clamp(1, MAX_STREAK);
        // Most of a very small eden is still in use, whatever the program.
        if survival < NEARLY_ALL || !sample.is_small {
            self.streak = if survival < NEARLY_ALL { 0 } else { next };
            self.in_place_left = self.streak & !1;
        }
    }

    /// Goes back to copying until survival is measured again.
    pub fn distrust_survival(&mut self) {
        (self.streak, self.in_place_left) = (0, 0);
    }

    pub fn add_refinement(&mut self, work: Work, cards: usize) {
        if let Some(each) = work.checked_div(cards) {
            self.dirty_card.add(each);
        }
    }

    /// Forgets what the last cycle may have taught wrongly.
    pub fn begin_cycle(&mut self) {
        // Cards are cheap to refine when a cycle ends and few regions are tracked.
        self.dirty_card = Estimate::default();
        // A rate at which no candidate is affordable would never be corrected.
        if !core::mem::take(&mut self.has_measured_old) {
            self.old = Speed::default();
        }
    }

    pub fn dirty_card(&self) -> Work {
        self.dirty_card.upper().map_or(6 * work::CARD, |each| (each as Work).max(work::CARD))
    }

    pub fn add_old(&mut self, time: Nanos, work: Work) {
        self.old.add(time, work);
        self.has_measured_old = true;
    }

    pub fn add_overhead(&mut self, time: Nanos) {
        self.overhead.add(time);
    }

    /// One overrun in about two hundred pauses holds the margin steady.
    pub fn add_verdict(&mut self, overran: bool) {
        self.caution =
            if overran { (self.caution + 192).min(384) } else { self.caution.saturating_sub(1) };
    }

    /// Whether the next pause should turn eden old where it is.
    pub fn promotes_in_place(&self) -> bool {
        self.in_place_left > 0
    }

    /// Whether it has been doing so, though a measurement may be due.
    pub fn has_streak(&self) -> bool {
        self.streak > 1
    }

    #[inline(never)]
    pub fn copy_rate(&self) -> Rate {
        self.copying.rate().unwrap_or(Rate::SLOW)
    }

    pub fn old_rate(&self) -> Rate {
        self.old.rate().unwrap_or(self.copy_rate())
    }

    pub fn overhead(&self) -> Nanos {
        self.overhead.upper().unwrap_or(0) as Nanos
    }

    /// The time that a pause of `goal` has for evacuation. A seventh is kept for surprises.
    /// A goal below the fixed cost cannot be met, and smaller pauses would only be more of them.
    #[inline(never)]
    pub fn budget(&self, goal: Nanos) -> Nanos {
        let margin = goal / 7 + goal / 1024 * Nanos::from(self.caution);
        (goal - margin).saturating_sub(self.overhead()).max(self.overhead.average() as Nanos)
    }

    /// The share of eden that needs room to be copied to.
    pub fn survival(&self) -> u32 {
        self.survival.upper().unwrap_or(WHOLE).min(WHOLE)
    }

    /// The share of the worst case that a copying pause usually is. Zero until one has run.
    pub fn load(&self) -> u32 {
        self.load.average()
    }

    /// Growth of the old generation as a share of eden.
    pub fn promotion(&self) -> u32 {
        let measured = self.promotion.upper().unwrap_or(WHOLE);
        if self.promotes_in_place() { WHOLE } else { measured.min(WHOLE) }
    }
}
