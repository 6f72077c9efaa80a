//! What mutators may allocate before the next pause, and what work they owe meanwhile.
//!
//! Eden is sized as if all of it will survive. Mutators count the work that their objects would
//! cause, so a program that changes its habits cannot surprise the next pause.

use super::{Policy, estimate::Rate, model::WHOLE, percent, scale};
use crate::base::{
    latch,
    time::{LONGEST, Moment, Nanos, between},
    work::{self, CardCosts, Work},
};

/// About the most work that a byte of eden can cause: it is a twelfth of a pair.
const DENSEST: Work = 12;
/// Under a goal that cannot be met, a smaller eden would only make more pauses of the same length.
const MIN_EDEN: Work = 2 * work::INCREMENT;
const MIN_BUFFER: usize = 64;
const MAX_BUFFER: usize = 64 << 10;
pub const MIN_QUANTUM: Work = 256;
const MAX_QUANTUM: Work = 32 << 10;
/// A step can run over its quantum by a slice of an array.
const OVERSHOOT: Work = 4 * work::CARD;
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
pub struct Allowance {
    /// The work that eden and the cards may pile up for the next pause.
    pub work: Work,
    /// Until `not_before`, this larger limit holds instead, to keep pauses apart.
    pub stretched_work: Work,
    pub not_before: Option<Moment>,
    /// The next pause takes `fixed` and its work at `rate`.
    pub fixed: Nanos,
    pub rate: Rate,
    pub in_place: bool,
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
    /// Concurrent work between two looks at the clock, and a generous time for it.
    pub quantum: Work,
    pub quantum_time: Nanos,
    /// Dirty cards that may wait for the pause.
    pub backlog: usize,
    pub cards: CardCosts,
    /// In the mixed phase, the work of the best candidate.
    pub next_candidate: Work,
}

impl Allowance {
    /// Whether the pause interval allows a pause now.
    pub fn may_pause(&self, now: impl FnOnce() -> Moment) -> bool {
        !latch::SPACING.is_set() || self.not_before.is_none_or(|opens| between(now(), opens) == 0)
    }

    /// The bytes, and the work apart from them, that one mutator may use unreported, with `left`
    /// of the work unspent.
    pub fn ration(&self, left: Work) -> (u32, Work) {
        let share = left / self.mutators.max(1);
        let bytes = (share / 4).max(MIN_BUFFER).min(self.buffer_bytes as usize);
        let until_refinement = self.backlog * self.cards.dirty * work::DIRTY_WEIGHT;
        (bytes as u32 & !3, share.saturating_sub(self.cost_of(bytes)).min(until_refinement))
    }

    /// The work that bytes of eden cause, apart from their objects and slots.
    pub fn cost_of(&self, bytes: usize) -> Work {
        if self.in_place { work::in_place_bytes(bytes) } else { bytes }
    }

    pub fn pause_time(&self, work: Work) -> Nanos {
        self.fixed.saturating_add(self.rate.time(work))
    }

    /// The bytes of eden that it allows, whatever is allocated.
    pub fn least_bytes(&self, region_bytes: u32) -> usize {
        (self.work / DENSEST).min(self.eden_regions as usize * region_bytes as usize)
    }

    /// A quantum that takes less than `time`, and a generous time for it.
    pub fn quantum_within(&self, time: Nanos) -> Option<(Work, Nanos)> {
        let (mut quantum, mut takes) = (self.quantum, self.quantum_time);
        while takes >= time {
            // Only the larger ones are mostly the work itself, and so shrink with it.
            if quantum < 2 * OVERSHOOT {
                return None;
            }
            (quantum, takes) = (quantum / 2, takes - takes / 4);
        }
        Some((quantum, takes))
    }
}

impl Policy {
    pub fn plan(&self, heap: &Situation) -> Allowance {
        let (tuning, model) = (&self.tuning, &self.model);
        let budget = model.budget(tuning.goal);
        let free = self.size.regions().saturating_sub(heap.used_regions);
        let room = free.saturating_sub(self.reserve());

        let in_place = match heap.stage {
            // In the reserve, a whole region a pause is more than the old part makes up for.
            Stage::Mixed { .. } if room == 0 => false,
            // A measurement can wait until it takes no time from the old regions.
            Stage::Mixed { .. } => model.has_streak(),
            _ => model.promotes_in_place(),
        };
        // Adopting an object takes under half the time of copying it.
        let rate = if in_place { model.copy_rate().halved() } else { model.copy_rate() };

        let young_time = match heap.stage {
            Stage::Mixed { next } => {
                // Reclaiming must outrun promotion, the more so when space is short.
                let part = if room == 0 { budget / 4 * 3 } else { budget / 2 };
                let old_time = scale(part, model.promotion() as usize, WHOLE as usize)
                    .max(model.old_rate().time(next));
                // The old part is optional, so it can count on eden's usual survival.
                let load = if in_place { WHOLE } else { heap.load };
                scale(budget.saturating_sub(old_time), WHOLE as usize, load as usize)
                    .max(budget / 8)
                    .min(budget)
            }
            _ => budget,
        };
        let young_work = rate.work_in(young_time);
        let work = match tuning.fixed_young {
            0 => young_work.saturating_sub(heap.carried).max(young_work / 8).max(MIN_EDEN),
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
        let quantum = (pause_work / 8).clamp(MIN_QUANTUM, MAX_QUANTUM);

        // A buffer must not run up more debt than one assist can pay.
        let buffer_bytes =
            scale(pause_work / 2, PACE_BYTES, pace).clamp(MIN_BUFFER, MAX_BUFFER) as u32;
        // A mutator that took all of eden at once would not come back to pay.
        let splits_regions = heap.mutators > 1 || (eden_regions == 1 && pace > 0);

        Allowance {
            work,
            stretched_work: if !latch::SPACING.is_set() {
                work
            } else {
                scale(work, WHOLE as usize, model.survival().max(WHOLE / 16) as usize)
            },
            not_before: None,
            fixed: model.overhead() + rate.time(heap.carried),
            rate,
            in_place,
            eden_regions,
            room: room.max(eden_regions),
            until_marking,
            buffer_bytes: buffer_bytes.min(tuning.region_bytes >> u32::from(splits_regions)) & !3,
            mutators: heap.mutators,
            pace,
            quantum,
            quantum_time: model.copy_rate().doubled().time(quantum + OVERSHOOT),
            next_candidate: if let Stage::Mixed { next } = heap.stage { next } else { 0 },
            backlog: (work.min(pause_work) / (work::DIRTY_WEIGHT * model.dirty_card()).max(1))
                .clamp(2, 4096),
            cards: CardCosts {
                young: if in_place { work::CLEAN_CARD } else { work::CARD },
                // Refinement is no faster for the halved rate.
                dirty: model.dirty_card() << u32::from(in_place),
            },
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
        let to_copy = if model.promotes_in_place() { 0 } else { model.survival() };
        let fitting = match heap.stage {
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
        fitting.max(least).min(most).max(1)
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
