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

/// What the young part of a pause did.
#[derive(Clone, Copy, Debug)]
pub struct YoungSample {
    /// Summed over the workers.
    pub time: Nanos,
    pub work: Work,
    /// What it would have been had everything survived.
    pub worst: Work,
    pub eden_bytes: usize,
    /// Bytes of eden that were live.
    pub survived: usize,
    /// Bytes added to the old generation.
    pub promoted: usize,
}

pub struct Model {
    copying: Speed,
    old: Speed,
    /// Concurrent work: marking and sweeping.
    stepping: Speed,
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
    /// An extra margin, in 1024ths of the goal, after overruns that the rates did not foresee.
    extra_margin: u16,
}

impl Model {
    pub fn new() -> Self {
        Self {
            copying: Speed::default(),
            old: Speed::default(),
            stepping: Speed::default(),
            has_measured_old: false,
            overhead: Estimate::default(),
            dirty_card: Estimate::default(),
            survival: Estimate::default(),
            load: Estimate::default(),
            promotion: Estimate::default(),
            extra_margin: 0,
        }
    }

    pub fn add_young(&mut self, sample: &YoungSample) {
        self.copying.add(sample.time, sample.work);
        if sample.eden_bytes == 0 {
            return;
        }
        let share = |bytes| scale(bytes, WHOLE as usize, sample.eden_bytes).min(WHOLE as usize);
        self.promotion.add(share(sample.promoted));
        self.survival.add(share(sample.survived));
        self.load.add(scale(sample.work, WHOLE as usize, sample.worst).min(WHOLE as usize));
    }

    pub fn add_steps(&mut self, time: Nanos, work: Work) {
        self.stepping.add(time, work);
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
    pub fn add_overrun(&mut self, overran: bool) {
        self.extra_margin = if overran {
            (self.extra_margin + 192).min(384)
        } else {
            self.extra_margin.saturating_sub(1)
        };
    }

    #[inline(never)]
    pub fn copy_rate(&self) -> Rate {
        self.copying.rate().or(self.stepping.rate()).unwrap_or(Rate::SLOW)
    }

    #[inline(never)]
    pub fn step_rate(&self) -> Rate {
        self.stepping.rate().unwrap_or(self.copy_rate())
    }

    /// Concurrent work, as the copying that takes as long.
    pub fn steps_as_copying(&self, work: Work) -> Work {
        self.stepping.convert(work, self.copying)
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
        let margin = goal / 7 + goal / 1024 * Nanos::from(self.extra_margin);
        let least = if self.overhead.is_confirmed() { self.overhead.average() as Nanos } else { 0 };
        let visit = self.stepping.rate().map_or(0, |rate| rate.time(work::VISIT));
        (goal - margin).saturating_sub(self.overhead() + visit).max(least)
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
        self.promotion.upper().unwrap_or(WHOLE).min(WHOLE)
    }
}
