//! G1's policy: how large eden may grow before the next pause, and when marking starts.
//!
//! ```text
//! work = the goal's budget / the time of a unit - what the pause has to do anyway
//! eden = min(work / the work that a byte of eden is predicted to cause,
//!            (free - reserve) / (1 + survival))
//! ```
//!
//! Each card that the program marks comes out of the same `work`.

use super::{
    Tuning,
    active_workers::ActiveWorkers,
    estimate::Rate,
    model::{Model, SIXTEEN_BYTES, WHOLE},
    pacer::Pacer,
    percent,
    tenuring::Tenuring,
    throughput::EdenLimit,
};
use crate::base::{
    scale::scale,
    time::{LONGEST, Nanos},
    work::{self, Work},
};

/// The least work that eden is sized for. If the goal is too short to be met, a smaller eden would
/// only cause more pauses of about the same length.
const LEAST_EDEN: Work = 2 * work::INCREMENT;
/// The most dirty cards that wait for a pause, which refines them on one thread.
const MOST_BACKLOG: usize = 4096;

/// G1's measurements, and the decisions that follow from them.
pub struct Policy {
    pub tuning: Tuning,
    pub model: Model,
    pub active_workers: ActiveWorkers,
    pub tenuring: Tenuring,
    /// With a limit, eden is no larger than it needs to be for its pauses to be cheap, and is sized
    /// as if all of it will survive. A change of the program's habits then cannot break the goal.
    pub eden_limit: Option<EdenLimit>,
}

/// The heap at the end of a pause, in regions.
#[derive(Clone, Copy, Debug)]
pub struct Situation {
    pub size: u32,
    pub used: u32,
    pub survivors: u32,
    /// What the next pause owes before anything is allocated: roots, survivors, young cards.
    pub carried: Work,
    /// In the mixed phase, the work of evacuating the best candidate.
    pub candidate: Option<Work>,
}

/// What mutators may allocate before the next pause.
#[derive(Clone, Copy, Debug, Default)]
pub struct YoungTarget {
    /// The work that eden and the cards may pile up for the next pause.
    pub work: Work,
    /// The work that is predicted for [`SIXTEEN_BYTES`] of eden, and for a dirty card.
    pub eden_work: Work,
    pub card_work: Work,
    /// The next pause is predicted to take the time `fixed`, plus that work at `rate`.
    pub fixed: Nanos,
    pub rate: Rate,
    pub eden_regions: u32,
    /// Eden and humongous objects may take the heap up to this many used regions.
    pub most_used: u32,

    /// Dirty cards that may wait for the pause.
    pub backlog: usize,
    /// Whether it leaves time for old regions.
    pub is_mixed: bool,
}

/// Which old regions a cycle chooses to evacuate.
#[derive(Clone, Copy, Debug, Default)]
pub struct Selection {
    /// Choosing stops when no more than this many bytes of garbage would be left.
    pub waste: usize,
    pub max_live_percent: u32,
}

impl YoungTarget {
    /// The bytes of eden that it is expected to allow.
    pub fn bytes(&self, tuning: &Tuning) -> usize {
        scale(self.work, SIXTEEN_BYTES, self.eden_work)
            .min(self.eden_regions as usize * tuning.region_bytes as usize)
    }
}

impl Policy {
    pub fn new(tuning: &Tuning, eden_limit: Option<EdenLimit>) -> Self {
        Self {
            tuning: *tuning,
            model: Model::default(),
            active_workers: ActiveWorkers::default(),
            tenuring: Tenuring::new(tuning),
            eden_limit,
        }
    }

    /// Forgets how the program has behaved, for another try at a young generation.
    pub fn start_afresh(&mut self) {
        *self = Self::new(&self.tuning, self.eden_limit.and(Some(EdenLimit::FIRST)));
    }

    pub fn plan(&self, heap: &Situation) -> YoungTarget {
        let (tuning, model) = (&self.tuning, &self.model);
        let (budget, rate) = (model.budget(tuning.goal), model.copy_rate());
        // Old regions get half of a mixed pause, so that they are freed faster than they fill.
        let old_time = heap.candidate.map_or(0, |work| model.old_rate().time(work));
        let young_time =
            budget.saturating_sub(heap.candidate.map_or(0, |_| old_time.max(budget / 2)));
        let work = rate.work_in(young_time).saturating_sub(heap.carried).max(LEAST_EDEN);
        let (worst, reserve) =
            (work::DENSEST * SIXTEEN_BYTES, percent(heap.size, tuning.reserve_percent));
        let eden_regions = self.eden_regions(heap, reserve);
        YoungTarget {
            work: if tuning.fixed_young == 0 { work } else { LONGEST },
            eden_work: model.eden_work().filter(|_| self.eden_limit.is_none()).unwrap_or(worst),
            card_work: model.dirty_card(),
            fixed: model.overhead() + rate.time(heap.carried) + old_time,
            rate,
            eden_regions,
            most_used: (heap.size - reserve).max(heap.used + eden_regions),

            backlog: (work / 4 / model.dirty_card()).clamp(2, MOST_BACKLOG),
            is_mixed: heap.candidate.is_some(),
        }
    }

    fn eden_regions(&self, heap: &Situation, reserve: u32) -> u32 {
        let (tuning, free) = (&self.tuning, heap.size.saturating_sub(heap.used));
        let eden = |young: u32| young.saturating_sub(heap.survivors);
        if tuning.fixed_young != 0 {
            return eden(tuning.fixed_young).min(free).max(1);
        }
        let least = eden(percent(heap.size, tuning.new_percent)).min(free / 2);
        let limit =
            self.eden_limit.map_or(usize::MAX, |it| it.bytes() / tuning.region_bytes as usize);
        let most = limit.min(eden(percent(heap.size, tuning.max_new_percent)) as usize) as u32;
        // A small eden brings the mixed pauses sooner, and they give it its room back.
        let room = if heap.candidate.is_some() { 0 } else { free.saturating_sub(reserve) };
        (room * WHOLE / (WHOLE + self.model.survival())).max(least).min(most).max(1)
    }

    /// The old regions at which marking starts in a heap of `size`: the *initiating heap occupancy*.
    /// It leaves room for the reserve, the least eden, and what is promoted over the pacer's runway.
    pub fn marking_threshold(&self, size: u32, pacer: &Pacer) -> u32 {
        let tuning = &self.tuning;
        if let Some(initiating) = pacer.initiating_percent() {
            return percent(size, initiating);
        }
        let promoted = scale(pacer.runway(), self.model.promotion() as usize, WHOLE as usize);
        let kept = percent(size, tuning.reserve_percent) + percent(size, tuning.new_percent);
        size.saturating_sub(kept + promoted.div_ceil(tuning.region_bytes as usize) as u32)
    }

    /// Building remembered sets takes a walk over all that is live, which is less worth while if a
    /// cycle has `freed` many regions without it.
    pub fn selection(&self, size: u32, freed: u32) -> Selection {
        let share = (size + 4 * freed) * u32::from(self.tuning.waste_percent);
        Selection {
            waste: scale(self.tuning.region_bytes as usize, share as usize, 100),
            max_live_percent: self.tuning.mixed_live_percent.into(),
        }
    }

    /// The most work that one candidate may take: what fits in a pause beside the least eden.
    pub fn affordable(&self) -> Work {
        self.model
            .old_rate()
            .work_in(self.model.budget(self.tuning.goal))
            .saturating_sub(LEAST_EDEN)
    }

    /// The most old regions that one pause takes, of the `candidates` that the phase began with.
    pub fn old_regions_per_pause(&self, size: u32, candidates: u32) -> u32 {
        percent(size, self.tuning.old_cset_percent)
            .max(candidates.div_ceil(self.tuning.mixed_count_target.max(1)))
    }
}
