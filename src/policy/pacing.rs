//! While mutators allocate old: when marking starts, what they owe to it, and when to compact.
//!
//! *Room* here is free space that is large enough for the program's largest objects. Each object takes
//! the smallest hole that fits, so no other free space lasts longer.
//!
//! What is allocated during a cycle outlives it, dead or not. So a cycle starts as late as it can,
//! and runs in assists that follow each other closely, over a short *runway* of room. Under the
//! runway lies a *reserve*, for one more large object.

use super::{
    Policy,
    plan::{MAX_BUFFER, MIN_BUFFER, Selection},
    scale,
};
use crate::base::{
    feature,
    time::{LONGEST, Nanos, narrow},
    work::Work,
};

/// For each assist that a cycle takes, its runway is one part in this many of the space that live
/// data leaves. With a shorter one each cycle frees more, but leaves the program a smaller share of
/// the time while it runs.
const RUNWAY_PARTS: usize = 128;
/// Beyond this many assists, the runway grows no more.
const MOST_ASSISTS: usize = 12;
/// The program should have over a quarter of any stretch of time as long as this many pause goals.
const WINDOW_GOALS: usize = 10;
/// If marking takes more of one than this, the start of the sweep would leave it too little.
const LONG_MARKING_PERCENT: usize = 52;
/// For that the runway may take one part in this many of the spare space, which makes half as many
/// cycles again. A program that would need more is not slowed down for a share that it cannot get.
const BREATHING_PARTS: usize = 3;
/// The reserve gives way in a heap that is nearly full, to one part in this many of that room.
const RESERVE_PARTS: usize = 4;
/// Visits to the slow path that a cycle needs beside its assists: one to notice, and one to spare.
const OTHER_VISITS: usize = 2;
/// A TLAB size is at most an assist's work over these, so that one visit has time for both. Each of its
/// holes is measured, and while regions are being compacted, cards are told of each of its objects.
const CALM_WEIGHT: Work = 4;
const BUSY_WEIGHT: Work = 16;
const COMPACTING_WEIGHT: Work = 64;
/// A cycle of more assists than this is a long one.
const LONG_CYCLE: usize = 6;
/// The cost of a cycle, in the unit that waste is counted in.
const CYCLE: usize = 16;
/// Each cycle may waste this much. Holes soon come back, so compacting would not cure less.
const TOLERATED_WASTE: usize = CYCLE;
/// Compacting costs about as much as this many cycles.
const COMPACTION_CYCLES: usize = 3;
/// Objects below this size share a buffer, so a visit may take as much however small its object is.
const SMALL_BYTES: u32 = 256;
/// A request that is no larger than this is too usual to be remembered for long.
const USUAL_BYTES: u32 = 128;

/// The cycles for which a large object is remembered, once it has been forgotten too soon.
const FIRST_PATIENCE: u8 = 31;

/// The policy's terms, until the next pause or the end of the cycle.
#[derive(Clone, Copy, Debug, Default)]
pub struct Pacing {
    /// The room that live data leaves.
    spare: usize,
    reserve: usize,
    runway: usize,
    /// Whether the options fix the room at which marking starts, as `runway`.
    is_fixed: bool,
    /// Whether a pause interval keeps the stalls apart.
    pub is_spaced: bool,
    /// The part of the block that the heap has not grown into.
    pub beyond_size: usize,
    /// The work of the cycle that is under way, or else of the next.
    pub expected: Work,
    pub assist_work: Work,
}

/// What the collector is doing while a mutator allocates old.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stretch {
    Calm,
    Sweeping,
    /// Rebuilding remembered sets, or evacuating.
    Compacting {
        hole_bytes: u32,
    },
    /// Any other part of a cycle, or a pause is due.
    Busy,
}

/// What happened from the end of one cycle's marking to the end of the next one's.
#[derive(Clone, Copy, Debug)]
pub struct Period {
    pub allocated: usize,
    /// The time that the program had to itself.
    pub running: Nanos,
    /// The time for which that marking stalled it.
    pub marking: Nanos,
    /// The bytes of holes that were left over, too small for its largest objects.
    pub unused: usize,
}

/// What the program has been asking for.
#[derive(Clone, Copy, Debug, Default)]
pub struct Demand {
    /// The largest object of late.
    pub largest: u32,
    /// About the median size of the objects that come to the slow path in a cycle.
    typical: u32,
    /// The cycles that have ended since one about that large, and how many may before it is forgotten.
    age: u8,
    patience: u8,
    /// The largest until then.
    forgotten: u32,
    /// The cycles for which it remembers that the program adds finalizers.
    finalizing: u8,
}

impl Demand {
    /// Whether the object is so much larger than others that the room must be measured again.
    pub fn add(&mut self, bytes: u32) -> bool {
        let step = self.typical / 8 + 4;
        self.typical = bytes.clamp(self.typical.saturating_sub(step), self.typical + step);
        if bytes <= self.usual_bytes() {
            return false;
        } else if bytes > USUAL_BYTES && bytes > self.forgotten / 2 && self.forgotten > 0 {
            // It was forgotten too soon.
            (self.patience, self.forgotten) =
                (self.patience.saturating_mul(8).saturating_add(FIRST_PATIENCE), 0);
        }
        let is_new = bytes > self.largest + self.largest / 8;
        (self.largest, self.age) = (self.largest.max(bytes), 0);
        is_new
    }

    pub fn add_finalizer(&mut self) {
        self.finalizing = 2;
    }

    /// An object of up to this size is no news.
    pub fn usual_bytes(&self) -> u32 {
        if self.age == 0 { self.largest } else { self.largest / 2 }
    }

    /// Programs make large tables once, at their start, and keeping room for more would cost each
    /// cycle. So at first a large object is forgotten at once, and later ever more slowly.
    pub fn end_cycle(&mut self) {
        self.age = self.age.saturating_add(1);
        self.finalizing = self.finalizing.saturating_sub(1);
        if self.age > self.patience && self.largest > USUAL_BYTES {
            (self.forgotten, self.age) = (core::mem::take(&mut self.largest), 0);
        }
    }
}

impl Pacing {
    /// The room at which marking starts.
    pub fn threshold(&self, demand: &Demand) -> usize {
        if self.is_fixed { self.runway } else { self.least_room(demand) }
    }

    /// The room that should be left when a cycle ends.
    pub fn reserve(&self, demand: &Demand) -> usize {
        // A cycle may free nothing if the garbage has finalizers, and another must then follow.
        let second_cycle = if demand.finalizing > 0 { self.runway(demand) } else { 0 };
        self.reserve.max(demand.largest as usize) + second_cycle
    }

    /// With less room than this the cycle is late, and each allocation must help it along.
    pub fn last_room(&self, demand: &Demand) -> usize {
        (self.reserve / 2).max(demand.largest as usize) + self.beyond_size
    }

    /// The room that a cycle needs.
    pub fn least_room(&self, demand: &Demand) -> usize {
        self.reserve(demand) + self.runway(demand)
    }

    /// Whether there is room for several cycles' allocation.
    pub fn is_roomy(&self, demand: &Demand) -> bool {
        let visits = self.expected / self.assist_work.max(1);
        visits.saturating_mul(demand.typical as usize) < self.spare / 4
    }

    fn runway(&self, demand: &Demand) -> usize {
        // A mutator assists once a visit, so large objects need a longer runway.
        let visits = self.expected / self.assist_work.max(1) + OTHER_VISITS;
        let for_visits =
            visits.saturating_mul(demand.typical.max(SMALL_BYTES) as usize).min(self.spare / 2);
        if self.is_fixed { for_visits } else { self.runway.max(for_visits) }
    }

    /// How to pace a stretch of the cycle with `room` left, for an object of `bytes`: the room under
    /// which it must go on at every visit, and the room to spread it over.
    pub fn spread(
        &self,
        stretch: Stretch,
        demand: &Demand,
        room: usize,
        bytes: u32,
    ) -> (usize, usize) {
        match stretch {
            // The sweep makes room as it goes, so there is no hurry once the program has enough.
            Stretch::Sweeping
                if self.is_spaced || self.expected / LONG_CYCLE > self.assist_work =>
            {
                (self.least_room(demand), room.max(self.spare))
            }
            // But only a finished sweep lets each object take the smallest hole.
            Stretch::Sweeping => (LONGEST, room),
            // While there is room for one of the largest objects, the small ones have all the holes.
            Stretch::Compacting { hole_bytes }
                if bytes < SMALL_BYTES && room >= self.reserve(demand) =>
            {
                (self.reserve(demand), room.max(hole_bytes as usize) / 2)
            }
            _ => (self.reserve(demand), room),
        }
    }

    /// Between cycles: the pool's room down to which these terms hold, and the TLAB size.
    pub fn calm(&self, demand: &Demand, room: usize) -> (u32, u32) {
        let threshold = self.threshold(demand);
        let above = threshold.max(room / 2) + self.beyond_size;
        // Small holes do not count as room, so a TLAB size may be more than a share of it. But it must
        // not swallow the runway.
        let most =
            (room.max(self.spare / 4) / 4).min(room.saturating_sub(threshold) + threshold / 4);
        (above as u32, self.tlab_size(most, CALM_WEIGHT))
    }

    /// The work owed for taking `bytes` out of `room`, when `owed` is so far, and the next TLAB size.
    /// A cycle that outlasts its forecast is expected to go on for as long as it has overrun.
    pub fn charge(
        &self,
        stretch: Stretch,
        demand: &Demand,
        bytes: u32,
        room: usize,
        owed: Work,
    ) -> (Work, u32) {
        let remaining = self.expected.abs_diff(owed).max(self.expected / 4);
        let runway = room.saturating_sub(self.reserve(demand)).max(room / 4) + bytes as usize;
        // A TLAB size must not run up more debt than an assist can pay.
        let most = scale(self.assist_work, runway, remaining).min(runway / 4);
        let is_compacting = matches!(stretch, Stretch::Compacting { .. });
        let weight = if is_compacting { COMPACTING_WEIGHT } else { BUSY_WEIGHT };
        (scale(remaining, bytes as usize, runway), self.tlab_size(most, weight))
    }

    fn tlab_size(&self, most: usize, weight: Work) -> u32 {
        most.min(self.assist_work / weight).clamp(MIN_BUFFER, MAX_BUFFER) as u32 & !3
    }
}

/// Puts off, for ever more cycles, something that keeps failing.
#[derive(Clone, Copy, Debug, Default)]
pub struct Backoff {
    failures: u8,
    wait: u8,
}

impl Backoff {
    /// The cycles to wait after each failure in a row.
    const WAITS: [u8; 4] = [0, 7, 31, 127];

    pub fn fail(&mut self) {
        self.wait = Self::WAITS[usize::from(self.failures).min(Self::WAITS.len() - 1)];
        self.failures = self.failures.saturating_add(1);
    }

    pub fn succeed(&mut self) {
        *self = Self::default();
    }

    /// Counts a cycle.
    pub fn is_due(&mut self) -> bool {
        let is_due = self.wait == 0;
        self.wait = self.wait.saturating_sub(1);
        is_due
    }
}

impl Policy {
    pub fn live_bytes(&self) -> Option<usize> {
        self.ihop.live().map(|regions| regions as usize * self.tuning.region_bytes as usize)
    }

    /// The space that live data leaves. Until a cycle has counted that, half of the heap.
    pub fn spare_bytes(&self) -> usize {
        let size = self.size_bytes();
        size.saturating_sub(self.live_bytes().unwrap_or(size / 2))
    }

    /// Works out the runway that leaves the program its share of a window, if marking is so long that
    /// it needs one. Marking for less is best done at one go.
    pub fn add_period(&mut self, period: &Period) {
        let window = scale(self.tuning.goal, WINDOW_GOALS, 1);
        let is_long = period.marking > window / 100 * LONG_MARKING_PERCENT;
        let mut share = if is_long { period.marking.min(window) / 2 } else { 0 };
        if feature::SPACING.is_set() && self.tuning.interval != 0 {
            // Marking and the sweep, each in stalls that are an interval apart.
            let stalls = 2 * (period.marking / self.tuning.goal.max(1) + 1);
            share = scale(narrow(self.tuning.interval), stalls, 1);
        }
        self.breathing_room = Some(scale(period.allocated, share, period.running));
    }

    #[inline(never)]
    pub fn pacing(&self, expected: Work, has_markers: bool) -> Pacing {
        let (tuning, size) = (&self.tuning, self.size_bytes());
        let live = self.live_bytes();
        let spare = self.spare_bytes();
        let is_fixed = (live.is_none() && tuning.sets_initiating)
            || !tuning.adaptive_threshold
            || tuning.initiating_percent == 0;
        let headroom = if has_markers { self.ihop.headroom(spare) } else { 0 };
        let assist_work = self.assist_work();
        let assists = (expected / assist_work.max(1) + 1).min(MOST_ASSISTS);
        let breathing_room = match self.breathing_room {
            Some(room) if tuning.interval != 0 => room.min(spare / 2),
            Some(room) if room > spare / BREATHING_PARTS => 0,
            Some(room) => room,
            None => spare / 2,
        };
        Pacing {
            spare,
            reserve: scale(size, tuning.reserve_percent.into(), 1000).min(spare / RESERVE_PARTS),
            runway: match is_fixed {
                true => scale(size, 100 - usize::from(tuning.initiating_percent), 100),
                false => headroom.max(spare / RUNWAY_PARTS * assists).max(breathing_room),
            },
            is_fixed,
            is_spaced: tuning.interval != 0,
            beyond_size: tuning.max_regions as usize * tuning.region_bytes as usize - size,
            expected,
            assist_work,
        }
    }

    /// Without a young generation, holes are as good as regions. So a cycle compacts only once holes
    /// that are too small to use have cost as much, in early cycles, as compacting would.
    pub fn selection_for_old(
        &mut self,
        pacing: &Pacing,
        demand: &Demand,
        period: &Period,
    ) -> Selection {
        // A few always are unused, and compacting would not change that.
        let lost = scale(period.unused.saturating_sub(pacing.spare / 8), CYCLE, period.allocated);
        self.wasted = (self.wasted + lost).saturating_sub(TOLERATED_WASTE).min(LONGEST);
        let wanted = (2 * pacing.least_room(demand)).min(pacing.spare / 3 * 2);
        // If the last sweep left too little room for even this cycle, the next will not do better.
        let is_starved = lost > 0 && period.allocated < pacing.least_room(demand);
        let is_due = self.tuning.mixed_live_percent > 0
            && (is_starved || self.wasted > COMPACTION_CYCLES * CYCLE)
            && self.backoff.is_due();
        let wanted = if is_due { wanted } else { 0 };
        if is_due {
            self.wasted = 0;
        }
        Selection {
            wanted,
            waste: 0,
            block_regions: demand.largest.div_ceil(self.tuning.region_bytes).max(1),
            counts_empty: true,
            max_live_percent: self.tuning.mixed_live_percent.into(),
        }
    }
}
