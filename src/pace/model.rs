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
/// The work of refining a card, assumed until it is measured. With less, too many dirty cards wait
/// for the first pause; with more, that pause comes early.
const FIRST_DIRTY_CARD: Work = 6 * work::CARD;
/// One part in this many of the goal is never planned for. A smaller margin misses the goal more
/// often; a larger one makes pauses shorter and more frequent.
const BASE_MARGIN_PARTS: Nanos = 7;
/// The 1024ths of the goal that an overrun adds to the margin. Any other pause takes off one, so
/// this is also about the number of pauses for each overrun at which the margin holds steady.
const OVERRUN_STEP: u16 = 192;
/// The limit on the extra margin. With a higher one, overruns that no margin can prevent, such as a
/// descheduled thread's, would leave pauses little time to work in.
const MOST_EXTRA_MARGIN: u16 = 384;

/// What the young part of a pause did.
#[derive(Clone, Copy, Debug)]
pub struct YoungSample {
    /// The time taken, summed over the workers.
    pub time: Nanos,
    pub work: Work,
    /// The work that the pause would have done had everything survived.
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
    /// Whether `old` has had a sample since this cycle began.
    has_measured_old: bool,
    /// The part of a pause that is not evacuation.
    overhead: Estimate,
    /// The work of refining a card. It varies: a card of an array can add a remembered-set entry
    /// for each slot.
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

    /// Resets the estimates that would mislead the new cycle.
    pub fn begin_cycle(&mut self) {
        // The latest samples are too low: they date from the end of a cycle, when few regions are
        // tracked.
        self.dirty_card = Estimate::default();
        // Drop the old-region rate if the last cycle evacuated nothing. A rate so slow that no
        // candidate fits a pause would otherwise never get another sample.
        if !core::mem::take(&mut self.has_measured_old) {
            self.old = Speed::default();
        }
    }

    pub fn dirty_card(&self) -> Work {
        self.dirty_card.upper().map_or(FIRST_DIRTY_CARD, |each| (each as Work).max(work::CARD))
    }

    pub fn add_old(&mut self, time: Nanos, work: Work) {
        self.old.add(time, work);
        self.has_measured_old = true;
    }

    pub fn add_overhead(&mut self, time: Nanos) {
        self.overhead.add(time);
    }

    /// Widens the margin after a pause that `overran`, and narrows it slightly after any other.
    pub fn add_overrun(&mut self, overran: bool) {
        self.extra_margin = if overran {
            (self.extra_margin + OVERRUN_STEP).min(MOST_EXTRA_MARGIN)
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

    /// Converts concurrent work to the amount of copying work that takes as long.
    pub fn steps_as_copying(&self, work: Work) -> Work {
        self.stepping.convert(work, self.copying)
    }

    pub fn knows_old_rate(&self) -> bool {
        self.old.rate().is_some()
    }

    pub fn old_rate(&self) -> Rate {
        self.old.rate().unwrap_or(self.copy_rate())
    }

    pub fn overhead(&self) -> Nanos {
        self.overhead.upper().unwrap_or(0) as Nanos
    }

    /// The time that a pause of `goal` has for evacuation, after the margin and the fixed costs. It
    /// is at least the average overhead: a goal below the fixed cost cannot be met, and doing less
    /// in each pause would only cause more pauses.
    #[inline(never)]
    pub fn budget(&self, goal: Nanos) -> Nanos {
        let margin = goal / BASE_MARGIN_PARTS + goal / 1024 * Nanos::from(self.extra_margin);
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
