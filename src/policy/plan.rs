//! What mutators may allocate before the next pause, and what work they owe meanwhile.
//!
//! Eden is sized as if all of it will survive, and as if its objects were the smallest, so a program
//! that changes its habits cannot surprise the next pause. [Optimism](super::optimism) multiplies that.

use super::{Policy, estimate::Rate, generations::Young, model::WHOLE, percent, scale};
use crate::base::{
    feature,
    time::{LONGEST, Moment, Nanos, between},
    work::{self, DENSEST, Work},
};

/// Under a goal that cannot be met, a smaller eden would only make more pauses of the same length.
const MIN_EDEN: Work = 2 * work::INCREMENT;
pub const MIN_BUFFER: usize = 64;
pub const MAX_BUFFER: usize = 64 << 10;
pub const MIN_QUANTUM: Work = 256;
const MAX_QUANTUM: Work = 32 << 10;
/// A step can run over its quantum by a slice of an array.
const OVERSHOOT: Work = 2 * work::CARD;
/// A pace counts work for this many bytes.
pub const PACE_BYTES: usize = 16;

/// Where the marking cycle stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    Idle,
    Marking {
        remaining: Work,
    },
    /// `next` is the work of evacuating the best candidate.
    Mixed {
        next: Work,
    },
}

/// The heap at the end of a pause.
#[derive(Clone, Copy, Debug)]
pub struct Situation {
    pub used_regions: u32,
    pub survivor_regions: u32,
    /// What the next pause owes before anything is allocated: roots, survivors, young cards.
    pub carried: Work,
    /// The share of its worst-case work that the next young pause is expected to do.
    pub load: u32,
    pub mutators: usize,
    pub stage: Stage,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct YoungTarget {
    /// The work that eden and the cards may pile up for the next pause.
    pub work: Work,
    /// Eden's bytes count towards that as if they were halved this many times.
    pub doublings: u32,
    /// Until `not_before`, this larger limit holds instead, to keep pauses apart.
    pub stretched_work: Work,
    /// A pause with more work than this leaves the young objects where they are. A mutator can change
    /// any number of cards and roots between two polls, as when it fills an array.
    pub swamping: Work,
    pub not_before: Option<Moment>,
    /// The next pause takes `fixed` and its work at `rate`.
    pub fixed: Nanos,
    pub rate: Rate,
    pub eden_regions: u32,
    /// Regions that eden and humongous objects may take together.
    pub room: u32,
    /// Humongous regions that would take the heap past the marking threshold.
    pub until_marking: u32,
    /// The largest allocation buffer.
    pub buffer_bytes: u32,
    /// The mutators that share `work`.
    pub mutators: usize,
    /// Concurrent work owed for each [`PACE_BYTES`] allocated.
    pub pace: Work,
    pub quantum: Quantum,
    /// Dirty cards that may wait for the pause.
    pub backlog: usize,
    /// The work of refining one.
    pub dirty_card: Work,
    /// In the mixed phase, the work of the best candidate.
    pub next_candidate: Work,
}

/// Concurrent work between two looks at the clock, and a generous time for it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Quantum {
    pub work: Work,
    pub time: Nanos,
}

/// What a step of `work` may come to. One step can be twice as slow as the average of many.
fn generously(work: Work) -> Work {
    2 * work + OVERSHOOT
}

impl Quantum {
    /// One that takes less than `time`.
    pub fn within(mut self, time: Nanos) -> Option<Self> {
        while self.time >= time {
            let work = Some(self.work / 2).filter(|&work| work >= MIN_QUANTUM)?;
            self = Self { work, time: scale(self.time, generously(work), generously(self.work)) };
        }
        Some(self)
    }
}

/// Which old regions a cycle chooses to evacuate.
#[derive(Clone, Copy, Debug, Default)]
pub struct Selection {
    /// It chooses until they hold this many bytes of garbage.
    pub wanted: usize,
    /// It stops sooner if no more than this many would be left.
    pub waste: usize,
    /// It chooses this many adjacent ones at a time.
    pub block_regions: u32,
    /// Whether blocks with nothing live count towards what is wanted.
    pub counts_empty: bool,
    pub max_live_percent: u32,
}

impl YoungTarget {
    /// Whether the pause interval allows a pause now.
    pub fn may_pause(&self, now: impl FnOnce() -> Moment) -> bool {
        !feature::SPACING.is_set() || self.not_before.is_none_or(|opens| between(now(), opens) == 0)
    }

    /// The bytes of eden, and the work of cards, that one mutator may use unreported, with `left`
    /// of the work unspent.
    pub fn tlab_size(&self, left: Work) -> (u32, Work) {
        let share = left / self.mutators.max(1);
        let bytes = ((share / 4 * 3 / DENSEST) << self.doublings)
            .max(MIN_BUFFER)
            .min(self.buffer_bytes as usize);
        let until_refinement = self.backlog * self.dirty_card * work::DIRTY_WEIGHT;
        (
            bytes as u32 & !3,
            share.saturating_sub((bytes * DENSEST) >> self.doublings).min(until_refinement),
        )
    }

    pub fn pause_time(&self, work: Work) -> Nanos {
        self.fixed.saturating_add(self.rate.time(work))
    }

    /// The bytes of eden that it allows, whatever is allocated.
    pub fn least_bytes(&self, region_bytes: u32) -> usize {
        ((self.work / DENSEST) << self.doublings)
            .min(self.eden_regions as usize * region_bytes as usize)
    }
}

impl Policy {
    pub fn plan(&self, heap: &Situation) -> YoungTarget {
        let (tuning, model) = (&self.tuning, &self.model);
        let budget = model.budget(tuning.goal);
        let free = self.size.regions().saturating_sub(heap.used_regions);
        let room = free.saturating_sub(self.reserve());

        let rate = model.copy_rate();
        let young_time = match heap.stage {
            Stage::Mixed { next } => {
                // Reclaiming must outrun promotion, the more so when space is short.
                let part = if room == 0 { budget / 4 * 3 } else { budget / 2 };
                let old_time = scale(part, model.promotion() as usize, WHOLE as usize)
                    .max(model.old_rate().time(next));
                // The old part is optional, so it can count on eden's usual survival.
                scale(budget.saturating_sub(old_time), WHOLE as usize, heap.load as usize)
                    .max(budget / 8)
                    .min(budget)
            }
            _ => budget,
        };
        // Only between cycles can the young generation turn old at no cost.
        let may_give_up = tuning.young == Young::WhileItPays;
        let may_hope = heap.stage == Stage::Idle && may_give_up;
        let doublings = if may_hope { self.optimism.doublings() } else { 0 };
        let young_work = rate.work_in(young_time);
        // A young generation that is optional had better shrink until it no longer pays.
        let least = if may_give_up { MIN_EDEN / 4 } else { MIN_EDEN };
        let swamping = (rate.work_in(budget) / 8 * 9).max(2 * MIN_EDEN);
        let work = match tuning.fixed_young {
            0 => young_work.saturating_sub(heap.carried).max(young_work / 8).max(least),
            _ => LONGEST,
        };

        let until_marking =
            (self.marking_threshold() + heap.survivor_regions).saturating_sub(heap.used_regions);
        let eden_regions = self.eden_regions(heap, free, room, until_marking);
        let pace = match heap.stage {
            Stage::Marking { remaining } => self.pace(remaining, free),
            _ => 0,
        };
        let pause_work = model.copy_rate().work_in(budget);

        // A buffer must not run up more debt than one assist can pay.
        let buffer_bytes =
            scale(pause_work / 2, PACE_BYTES, pace).clamp(MIN_BUFFER, MAX_BUFFER) as u32;
        // At most half a region, so that no humongous object fits, and so that a mutator with a
        // one-region eden comes back to pay.
        let buffer_bytes = buffer_bytes.min(tuning.region_bytes / 2) & !3;

        YoungTarget {
            work,
            doublings,
            // Without optimism to grow by, eden counts on its usual survival to keep pauses apart.
            stretched_work: if feature::SPACING.is_set() && tuning.interval != 0 && !may_give_up {
                scale(work, WHOLE as usize, model.survival().max(WHOLE / 16) as usize)
            } else {
                work
            },
            swamping: if may_give_up { swamping } else { LONGEST },
            not_before: None,
            fixed: model.overhead() + rate.time(heap.carried),
            rate,
            eden_regions,
            room: room.max(eden_regions),
            until_marking,
            buffer_bytes,
            mutators: heap.mutators,
            pace,
            quantum: self.quantum(),
            next_candidate: if let Stage::Mixed { next } = heap.stage { next } else { 0 },
            backlog: (work.min(pause_work) / (work::DIRTY_WEIGHT * model.dirty_card()).max(1))
                .clamp(2, 4096),
            dirty_card: model.dirty_card(),
        }
    }

    /// The concurrent work that fits in one stall.
    #[inline(never)]
    pub fn assist_work(&self) -> Work {
        self.model.step_rate().work_in(self.tuning.goal - self.tuning.goal / 4)
    }

    #[inline(never)]
    pub fn quantum(&self) -> Quantum {
        let work = (self.assist_work() / 8).clamp(MIN_QUANTUM, MAX_QUANTUM);
        Quantum { work, time: self.model.step_rate().time(generously(work)) }
    }

    /// Beside a young generation only whole regions are of use, so a cycle compacts all that is
    /// worth it. That takes a walk over all that is live, which is less worth while if the cycle has
    /// `freed` many regions already.
    pub fn selection_for_young(&self, freed: u32) -> Selection {
        let share = (self.size.regions() + 4 * freed) * u32::from(self.tuning.waste_percent);
        Selection {
            wanted: usize::MAX,
            waste: scale(self.tuning.region_bytes as usize, share as usize, 100),
            block_regions: 1,
            counts_empty: false,
            max_live_percent: self.tuning.mixed_live_percent.into(),
        }
    }

    fn eden_regions(&self, heap: &Situation, free: u32, room: u32, until_marking: u32) -> u32 {
        let (tuning, model) = (&self.tuning, &self.model);
        let young = |regions: u32| regions.saturating_sub(heap.survivor_regions);
        if tuning.fixed_young != 0 {
            return young(tuning.fixed_young).min(free).max(1);
        }
        let least = young(percent(self.size.regions(), tuning.new_percent)).min(free / 2);
        let most = young(percent(self.size.regions(), tuning.max_new_percent));
        let to_copy = model.survival();
        let fitting = match heap.stage {
            // This eden lasts only until a pause has promoted the last survivors.
            _ if !self.generations.wants_young() => return 1,
            // The sooner the old garbage goes, the sooner eden has its room back.
            Stage::Mixed { .. } if model.promotion() > WHOLE / 2 => {
                return (room / 2).min(least).max(least / 3).max(1);
            }
            Stage::Mixed { .. } => 0,
            // Marking is overdue, and starts only with the next pause.
            Stage::Idle if room < least && until_marking == 0 => return (least / 3).max(1),
            // Leave room for the survivors, and for the old generation to grow as much again.
            _ => room * WHOLE / (WHOLE + to_copy).max(2 * model.promotion()).max(1),
        };
        let needed = match tuning.young {
            Young::WhileItPays => {
                (self.eden_limit.bytes() / tuning.region_bytes as usize).min(most as usize) as u32
            }
            _ => most,
        };
        fitting.max(least).min(needed).max(1)
    }

    /// Spreads the rest of the cycle over the allocation that the free regions can absorb,
    /// keeping a third of that and half the reserve for the mixed pauses.
    fn pace(&self, remaining: Work, free: u32) -> Work {
        let runway = free.saturating_sub(self.reserve() / 2).max(1) as usize;
        let runway = runway * (self.tuning.region_bytes as usize / PACE_BYTES) / 3 * 2;
        let promotion = self.model.promotion().max(WHOLE / 4);
        remaining / scale(runway, WHOLE as usize, promotion as usize).max(1) + 1
    }

    /// The most old regions that one pause takes, of the `candidates` that the phase began with.
    pub fn old_regions_per_pause(&self, candidates: u32) -> u32 {
        percent(self.size.regions(), self.tuning.old_cset_percent)
            .max(candidates.div_ceil(self.tuning.mixed_count_target.max(1)))
    }
}
