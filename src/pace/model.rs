//! The pause model: what each kind of work costs here, and how much of eden survives.

use super::estimate::{Estimate, Rate, Speed};
use crate::base::{
    scale::scale,
    time::Nanos,
    work::{self, Work},
};

/// Shares are in 256ths.
pub const WHOLE: u32 = 256;
/// The work that eden causes is counted for this many bytes, since it can be far under a unit each.
pub const SIXTEEN_BYTES: usize = 16;
/// The least promotion that is predicted. With less, a burst would fill the heap during marking.
const LEAST_PROMOTION: u32 = WHOLE / 4;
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
    /// The part of it that was for the roots, the cards and the earlier survivors.
    pub carried: Work,
    pub eden_bytes: usize,
    /// Bytes of eden that were live.
    pub survived: usize,
    /// Bytes added to the old generation.
    pub promoted: usize,
}

#[derive(Default)]
pub struct Model {
    copying: Speed,
    old: Speed,

    /// Whether `old` has had a sample since this cycle began.
    has_measured_old: bool,
    /// The part of a pause that is not evacuation.
    overhead: Estimate,
    /// The work of refining a card. It varies: a card of an array can add a remembered-set entry
    /// for each slot.
    dirty_card: Estimate,
    survival: Estimate,
    /// The work that [`SIXTEEN_BYTES`] of eden cause.
    eden_work: Estimate,
    promotion: Estimate,
    /// An extra margin, in 1024ths of the goal, after overruns that the rates did not foresee.
    extra_margin: u16,
}

impl Model {
    pub fn add_young(&mut self, sample: &YoungSample) {
        self.copying.add(sample.time, sample.work);
        if sample.eden_bytes == 0 {
            return;
        }
        let share = |bytes| scale(bytes, WHOLE as usize, sample.eden_bytes).min(WHOLE as usize);
        self.promotion.add(share(sample.promoted));
        self.survival.add(share(sample.survived));
        let work = sample.work.saturating_sub(sample.carried);
        self.eden_work.add(scale(work, SIXTEEN_BYTES, sample.eden_bytes));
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
        self.copying.rate().unwrap_or(Rate::SLOW)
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

        (goal - margin).saturating_sub(self.overhead()).max(least)
    }

    /// The share of eden that needs room to be copied to.
    pub fn survival(&self) -> u32 {
        self.survival.upper().unwrap_or(WHOLE).min(WHOLE)
    }

    pub fn eden_work(&self) -> Option<Work> {
        self.eden_work.upper().map(|work| work as Work)
    }

    /// Growth of the old generation as a share of eden.
    pub fn promotion(&self) -> u32 {
        self.promotion.upper().unwrap_or(WHOLE).clamp(LEAST_PROMOTION, WHOLE)
    }

    /// The same on average, with no margin.
    pub fn usual_promotion(&self) -> u32 {
        self.promotion.average()
    }
}
