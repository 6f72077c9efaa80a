//! What mutators may allocate before the next pause, and what work they owe meanwhile.
//!
//! Eden is sized as if all of it will survive, and as if its objects were the smallest, so a
//! program that changes its habits cannot surprise the next pause. [Optimism](super::optimism)
//! multiplies that.
//!
//! The result is the *young target*. Mutators spend it a thread-local allocation buffer (TLAB) at a
//! time.

use super::{Policy, Young, estimate::Rate, model::WHOLE, percent, scale};
use crate::base::{
    feature,
    time::{LONGEST, Moment, Nanos, between},
    work::{self, DENSEST, Work},
};

/// The least work that eden is sized for. If the goal is too short to be met, a smaller eden would
/// only cause more pauses of about the same length.
const MIN_EDEN: Work = 2 * work::INCREMENT;
/// The bounds on a TLAB's bytes. Smaller TLABs take the slow path more often; larger ones let a
/// mutator go longer without reporting or assisting.
pub const MIN_TLAB: usize = 64;
pub const MAX_TLAB: usize = 64 << 10;
/// The bounds on a [`Quantum`]'s work. Smaller steps read the clock more often; larger ones keep a
/// thread that wants a pause waiting.
pub const MIN_QUANTUM: Work = 256;
const MAX_QUANTUM: Work = 32 << 10;
/// A step can run over its quantum by a slice of an array.
const OVERSHOOT: Work = 2 * work::CARD;
/// A pace counts work for this many bytes.
pub const PACE_BYTES: usize = 16;
/// One step is allowed this many times the average time for its work. With less, an assist's last
/// step overruns the goal; with more, assists stop early.
const STEP_SLOWDOWN: Work = 2;
/// The quarters of a mutator's share of the work that go to its TLAB. The rest is credit for the
/// cards that it marks. Whichever part is too small sends it to the slow path sooner.
const TLAB_QUARTERS: Work = 3;
/// If all of eden is promoted, old regions get one part in this many of a mixed pause. With less,
/// promotion outruns reclamation; with more, eden shrinks and pauses come more often.
const OLD_TIME_PARTS: Nanos = 2;
/// The same share, in quarters, once only the reserve is free.
const URGENT_OLD_QUARTERS: Nanos = 3;
/// Eden gets at least one part in this many of a pause, whatever old regions, roots and survivors
/// need. With less, pauses come back to back; with more, they overrun the goal by more.
const LEAST_YOUNG_PARTS: usize = 8;
/// Replaces [`MIN_EDEN`] if the young generation may be given up. It is lower so that eden shrinks
/// until it no longer pays, instead of overrunning the goal.
const MIN_OPTIONAL_EDEN: Work = MIN_EDEN / 4;
/// A pause is *swamped* by more than this many eighths of the work that it has time for, and then
/// turns the young generation old in place. With fewer, an eden that is merely full turns old; with
/// more, pauses overrun by more.
const SWAMPING_EIGHTHS: Work = 9;
/// The least work that swamps a pause, so that the smallest eden does not.
const MIN_SWAMPING: Work = 2 * MIN_EDEN;
/// One TLAB may run up a debt of one part in this many of a pause's work. With more debt one assist
/// cannot pay it; with less, TLABs are refilled more often.
const TLAB_DEBT_PARTS: Work = 2;
/// To keep pauses apart, eden grows to at most this many times its safe size. With more, a change
/// in survival overruns the goal by more; with less, the pause interval is broken sooner.
const MOST_STRETCH: u32 = 16;
/// The bounds on the dirty cards that may wait for a pause. With fewer, mutators refine after
/// almost every store; with more, the pause refines for longer on one thread.
const MIN_BACKLOG: usize = 2;
const MAX_BACKLOG: usize = 4096;
/// An assist's work is planned to leave one part in this many of the goal unused. With less margin
/// assists are cut short and leave debt; with more, a cycle is planned with more of them.
const ASSIST_MARGIN_PARTS: Nanos = 4;
/// The steps in an assist. With fewer, it stops further short of the goal; with more, it reads the
/// clock more often.
const QUANTA_PER_ASSIST: Work = 8;
/// Each region that a cycle has freed counts this many times towards the size on which the waste
/// percentage is taken. With less, cycles compact although they freed plenty; with more, garbage
/// stays.
const FREED_WEIGHT: u32 = 4;
/// Eden's minimum size takes at most one part in this many of the free space. With more, survivors
/// may have nowhere to go; with less, a full heap pauses more often.
const LEAST_EDEN_FREE_PARTS: u32 = 2;
/// Above this promotion rate, eden may go below its minimum size in the mixed phase. A lower bar
/// adds needless pauses; with a higher one promotion can outrun the mixed pauses.
const HEAVY_PROMOTION: u32 = WHOLE / 2;
/// To bring a pause forward, eden is cut to one part in this many of its minimum size. A smaller
/// eden pauses more often; a larger one uses up more of the scarce room first.
const SHORT_EDEN_PARTS: u32 = 3;
/// Eden leaves room for this many times its expected promotion. With less, one pause can leave no
/// room for the next eden; with more, eden is needlessly small.
const PROMOTION_ROOM_FACTOR: u32 = 2;
/// Marking is paced to leave one part in this many of the reserve for mixed pauses to copy into.
/// With less they may lack room; with more, mutators assist harder.
const MIXED_RESERVE_PARTS: u32 = 2;
/// The thirds of the other free space that marking may use up. With more, it finishes with the heap
/// nearly full; with fewer, mutators assist harder.
const RUNWAY_THIRDS: usize = 2;
/// The least promotion rate that the pace allows for. With less, a burst of promotion fills the
/// heap during marking; with more, mutators that promote little assist harder than needed.
const LEAST_PROMOTION: u32 = WHOLE / 4;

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

/// What mutators may allocate before the next pause, and what concurrent work they owe for it.
#[derive(Clone, Copy, Debug, Default)]
pub struct YoungTarget {
    /// The work that eden and the cards may pile up for the next pause.
    pub work: Work,
    /// Eden's bytes count towards `work` as if they were halved this many times.
    pub doublings: u32,
    /// Until `not_before`, this larger limit replaces `work`, to keep pauses apart.
    pub stretched_work: Work,
    /// A pause with more work than this leaves the young objects where they are. A mutator can
    /// change any number of cards and roots between two polls, as when it fills an array.
    pub swamping: Work,
    pub not_before: Option<Moment>,
    /// The next pause is predicted to take the time `fixed`, plus its work at `rate`.
    pub fixed: Nanos,
    pub rate: Rate,
    pub eden_regions: u32,
    /// Regions that eden and humongous objects may take together.
    pub room: u32,
    /// Humongous regions that would take the heap past the marking threshold.
    pub until_marking: u32,
    /// The largest TLAB.
    pub tlab_bytes: u32,
    /// The mutators that share `work`.
    pub mutators: usize,
    /// Concurrent work owed for each [`PACE_BYTES`] allocated.
    pub pace: Work,
    pub quantum: Quantum,
    /// Dirty cards that may wait for the pause.
    pub backlog: usize,
    /// The work of refining one dirty card.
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

/// The work to allow time for, for one step with a budget of `work`.
fn generously(work: Work) -> Work {
    STEP_SLOWDOWN * work + OVERSHOOT
}

impl Quantum {
    /// This quantum, halved until it takes less than `time`. `None` if that makes it too small.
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
    /// Regions are chosen until they hold this many bytes of garbage.
    pub wanted: usize,
    /// Choosing stops sooner if no more than this many bytes of garbage would be left.
    pub waste: usize,
    /// Regions are chosen in groups of this many adjacent ones.
    pub group_regions: u32,
    /// Whether groups with nothing live count towards what is wanted.
    pub counts_empty: bool,
    pub max_live_percent: u32,
}

impl YoungTarget {
    /// Whether the pause interval allows a pause now.
    pub fn may_pause(&self, now: impl FnOnce() -> Moment) -> bool {
        !feature::SPACING.is_set() || self.not_before.is_none_or(|opens| between(now(), opens) == 0)
    }

    /// The size of a mutator's next TLAB, and the work of the cards that it may mark before it must
    /// report. `left` is the part of the target's work that is unspent.
    pub fn tlab_size(&self, left: Work) -> (u32, Work) {
        let share = left / self.mutators.max(1);
        let bytes = ((share / 4 * TLAB_QUARTERS / DENSEST) << self.doublings)
            .max(MIN_TLAB)
            .min(self.tlab_bytes as usize);
        let until_refinement = self.backlog * self.dirty_card * work::DIRTY_WEIGHT;
        (
            bytes as u32 & !3,
            share.saturating_sub((bytes * DENSEST) >> self.doublings).min(until_refinement),
        )
    }

    pub fn pause_time(&self, work: Work) -> Nanos {
        self.fixed.saturating_add(self.rate.time(work))
    }

    /// The bytes of eden that the target allows even if every object is of the costliest kind.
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
                // Set time aside for old regions in proportion to the promotion rate, and more when
                // space is short: reclamation must outrun promotion.
                let part = if room == 0 {
                    budget / 4 * URGENT_OLD_QUARTERS
                } else {
                    budget / OLD_TIME_PARTS
                };
                let old_time = scale(part, model.promotion() as usize, WHOLE as usize)
                    .max(model.old_rate().time(next));
                // Size eden for its usual survival, not the worst case. If more survives, the pause
                // can skip the old regions.
                scale(budget.saturating_sub(old_time), WHOLE as usize, heap.load as usize)
                    .max(budget / LEAST_YOUNG_PARTS)
                    .min(budget)
            }
            _ => budget,
        };
        // Enlarge eden only between cycles. If too much survives, eden must turn old in place,
        // which is cheap only while no cycle is under way.
        let may_give_up = tuning.young == Young::WhileItPays;
        let may_hope = heap.stage == Stage::Idle && may_give_up;
        let doublings = if may_hope { self.optimism.doublings() } else { 0 };
        let young_work = rate.work_in(young_time);
        let least = if may_give_up { MIN_OPTIONAL_EDEN } else { MIN_EDEN };
        let swamping = (rate.work_in(budget) / 8 * SWAMPING_EIGHTHS).max(MIN_SWAMPING);
        let work = match tuning.fixed_young {
            0 => young_work
                .saturating_sub(heap.carried)
                .max(young_work / LEAST_YOUNG_PARTS)
                .max(least),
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

        // A TLAB must not run up more debt than one assist can pay.
        let tlab_bytes =
            scale(pause_work / TLAB_DEBT_PARTS, PACE_BYTES, pace).clamp(MIN_TLAB, MAX_TLAB) as u32;
        // Cap the TLAB at half a region, so that no humongous object fits in it, and so that a
        // mutator reaches the slow path and assists even if eden is one region.
        let tlab_bytes = tlab_bytes.min(tuning.region_bytes / 2);
        // Leave at least two TLABs for each mutator. Otherwise the TLABs of mutators that allocate
        // little would use up eden, and each pause would find it nearly empty.
        let each =
            eden_regions.saturating_mul(tuning.region_bytes / 2) / heap.mutators.max(1) as u32;
        let tlab_bytes = tlab_bytes.min(each.max(MIN_TLAB as u32)) & !3;

        YoungTarget {
            work,
            doublings,
            // A young generation that cannot be given up gets no doublings. To keep pauses apart,
            // stretch its eden by assuming the usual survival.
            stretched_work: if feature::SPACING.is_set() && tuning.interval != 0 && !may_give_up {
                scale(work, WHOLE as usize, model.survival().max(WHOLE / MOST_STRETCH) as usize)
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
            tlab_bytes,
            mutators: heap.mutators,
            pace,
            quantum: self.quantum(),
            next_candidate: if let Stage::Mixed { next } = heap.stage { next } else { 0 },
            backlog: (work.min(pause_work) / (work::DIRTY_WEIGHT * model.dirty_card()).max(1))
                .clamp(MIN_BACKLOG, MAX_BACKLOG),
            dirty_card: model.dirty_card(),
        }
    }

    /// The concurrent work that fits in one stall.
    #[inline(never)]
    pub fn assist_work(&self) -> Work {
        self.model.step_rate().work_in(self.tuning.goal - self.tuning.goal / ASSIST_MARGIN_PARTS)
    }

    #[inline(never)]
    pub fn quantum(&self) -> Quantum {
        let work = (self.assist_work() / QUANTA_PER_ASSIST).clamp(MIN_QUANTUM, MAX_QUANTUM);
        Quantum { work, time: self.model.step_rate().time(generously(work)) }
    }

    /// Which old regions to evacuate while there is a young generation. Only whole regions are of
    /// use to eden, so the cycle takes all that are worth it. But that needs a walk over all live
    /// objects to rebuild remembered sets, so it tolerates more waste if it has already `freed`
    /// many regions.
    pub fn selection_for_young(&self, freed: u32) -> Selection {
        let share =
            (self.size.regions() + FREED_WEIGHT * freed) * u32::from(self.tuning.waste_percent);
        Selection {
            wanted: usize::MAX,
            waste: scale(self.tuning.region_bytes as usize, share as usize, 100),
            group_regions: 1,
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
        let least = young(percent(self.size.regions(), tuning.new_percent))
            .min(free / LEAST_EDEN_FREE_PARTS);
        let most = young(percent(self.size.regions(), tuning.max_new_percent));
        let to_copy = model.survival();
        let fitting = match heap.stage {
            // The young generation is being given up, and lasts only until a pause has promoted the
            // last survivors.
            _ if !self.generations.wants_young() => return 1,
            // Keep eden small in the mixed phase: frequent pauses reclaim the old regions sooner,
            // which gives eden its room back.
            Stage::Mixed { .. } if model.promotion() > HEAVY_PROMOTION => {
                return (room / LEAST_EDEN_FREE_PARTS)
                    .min(least)
                    .max(least / SHORT_EDEN_PARTS)
                    .max(1);
            }
            Stage::Mixed { .. } => 0,
            // Marking is overdue and can start only in a pause, so bring the pause forward.
            Stage::Idle if room < least && until_marking == 0 => {
                return (least / SHORT_EDEN_PARTS).max(1);
            }
            // Leave room for the survivors, and for the old generation to grow as much again.
            _ => {
                room * WHOLE
                    / (WHOLE + to_copy).max(PROMOTION_ROOM_FACTOR * model.promotion()).max(1)
            }
        };
        let needed = match tuning.young {
            Young::WhileItPays => {
                (self.eden_limit.bytes() / tuning.region_bytes as usize).min(most as usize) as u32
            }
            _ => most,
        };
        fitting.max(least).min(needed).max(1)
    }

    /// The work owed for each [`PACE_BYTES`] allocated. It spreads the `remaining` work over the
    /// allocation that the `free` regions can absorb, less some room for the mixed pauses.
    fn pace(&self, remaining: Work, free: u32) -> Work {
        let runway = free.saturating_sub(self.reserve() / MIXED_RESERVE_PARTS).max(1) as usize;
        let runway = runway * (self.tuning.region_bytes as usize / PACE_BYTES) / 3 * RUNWAY_THIRDS;
        let promotion = self.model.promotion().max(LEAST_PROMOTION);
        remaining / scale(runway, WHOLE as usize, promotion as usize).max(1) + 1
    }

    /// The most old regions that one pause takes, of the `candidates` that the phase began with.
    pub fn old_regions_per_pause(&self, candidates: u32) -> u32 {
        percent(self.size.regions(), self.tuning.old_cset_percent)
            .max(candidates.div_ceil(self.tuning.mixed_count_target.max(1)))
    }
}
