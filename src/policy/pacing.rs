//! Pacing without a young generation: when marking starts, what work mutators owe to it, and when
//! to compact.
//!
//! *Room* here is free space that is large enough for the program's largest objects. Each object
//! takes the smallest hole that fits, so no other free space lasts longer.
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

/// Mutators should get over a quarter of any *window*: a stretch of this many pause goals.
const WINDOW_GOALS: usize = 10;
/// Marking is long if it stalls mutators for more than this share of a window. Together with the
/// start of the sweep, it would then leave them too little.
const LONG_MARKING_PERCENT: usize = 60;
/// Marking of more than this many windows gets a token runway too. Spreading it all would cost a
/// quarter more time, which a program can ask for with a pause interval.
const SPREAD_WINDOWS: usize = 2;
/// A token runway is one part in this many of the spare space. With more, cycles come sooner and the
/// barriers are on for longer; with less, the program all but stands still during marking.
const TOKEN_RUNWAY_PARTS: usize = 24;
/// To spread long marking out, the runway may take one part in this many of the spare space, which
/// causes half as many cycles again. If even that is too short, it gets a token runway.
const BREATHING_PARTS: usize = 3;
/// The reserve is at most one part in this many of the spare space, so that it shrinks in a heap
/// that is nearly full.
const RESERVE_PARTS: usize = 4;
/// The room that is kept for a second cycle is at least one part in this many of the spare space.
/// With less, a first cycle that outlasts its forecast leaves it none; with more, cycles come early.
const SECOND_CYCLE_PARTS: usize = 6;
/// Visits to the slow path that a cycle needs beside its assists: one to notice, one to start
/// the sweep, and one to spare.
const OTHER_VISITS: usize = 3;
/// A TLAB's bytes are at most an assist's work divided by one of these, so that one visit to the
/// slow path has time for both. A TLAB costs work because each of its holes is measured and, during
/// compaction, each of its objects is recorded for the cards.
const CALM_WEIGHT: Work = 4;
const SWEEPING_WEIGHT: Work = 8;
const BUSY_WEIGHT: Work = 16;
const COMPACTING_WEIGHT: Work = 32;
/// One assist pays for at least this many TLABs. With fewer, a large object that follows a refill
/// finds a debt already, and two stalls come together; with more, refills are needlessly frequent.
const TLABS_PER_ASSIST: Work = 3;
/// A cycle of more assists than this is a long one.
const LONG_CYCLE: usize = 8;
/// The cost of a cycle, in the unit that waste is counted in.
const CYCLE: usize = 16;
/// The waste in each cycle that does not count towards compacting. Holes soon come back, so
/// compacting would not cure so little.
const TOLERATED_WASTE: usize = CYCLE;
/// Compacting costs about as much as this many cycles.
const COMPACTION_CYCLES: usize = 3;
/// Objects below this size share a TLAB, so a visit is planned to take as much however small its object.
const SMALL_BYTES: u32 = 256;
/// A largest object of up to this size is never forgotten, since such objects are common.
const USUAL_BYTES: u32 = 128;

/// The cycles for which a large object is remembered, once it has been forgotten too soon.
const FIRST_PATIENCE: u8 = 31;
/// Each further time, the patience is multiplied by this. With less, a program that seldom needs a
/// large object finds no room more often; with more, room is kept for objects that never recur.
const PATIENCE_FACTOR: u8 = 8;
/// The typical size rises towards each request by at most one part in this many, plus
/// [`TYPICAL_STEP_BYTES`], and falls by half of that. Larger steps follow outliers; smaller ones lag
/// behind the program.
const TYPICAL_STEP_PARTS: u32 = 8;
/// Lets the typical size rise from zero.
const TYPICAL_STEP_BYTES: u32 = 4;
/// An object over one part in this many of the largest size counts as a recurrence of it. A
/// stricter test forgets sizes that vary; a laxer one keeps room for an object that does not recur.
const SIMILAR_PARTS: u32 = 2;
/// Room is measured again when the largest size grows by over one part in this many. A finer test
/// causes more surveys; a coarser one counts gaps that are too small.
const RESURVEY_PARTS: u32 = 8;
/// The cycles for which a new finalizer enlarges the reserve: one finds its object dead, and the
/// next frees it.
const FINALIZER_CYCLES: u8 = 2;
/// A cycle is late when one part in this many of the reserve is left. With more left, assists at
/// every allocation start needlessly; with less, room may run out first.
const LAST_ROOM_PARTS: usize = 2;
/// The heap is roomy if a cycle's allocation is under one part in this many of the spare space. A
/// laxer test retries eden where its rebuild may use up the room; a stricter one seldom retries.
const ROOMY_PARTS: usize = 4;
/// The runway for visits or for spacing is at most one part in this many of the spare space. With
/// more, cycles free little and run back to back; with less, their stalls come closer together.
const MOST_RUNWAY_PARTS: usize = 2;
/// Compaction is spread over one part in this many of the space that small objects can use. With
/// more it may finish too late; with less, its stalls come closer together.
const COMPACTING_ROOM_PARTS: usize = 2;
/// A long sweep is spread over one part in this many of the spare space. With more room, its last
/// stalls come close to the next marking; with less, its first ones to the last marking.
const SWEEP_PARTS: usize = 2;
/// Between cycles, the terms are renewed when the room falls to one part in this many. Later, the
/// TLAB size would be too large for what is left; sooner, mutators take the lock more often.
const CALM_ROOM_PARTS: usize = 2;
/// A TLAB takes at most one part in this many of the room or the runway. With larger ones a few
/// refills use the runway up; with smaller ones the slow path runs more often.
const TLAB_PARTS: usize = 4;
/// Between cycles, TLABs are sized as if at least one part in this many of the spare space were
/// room. With less, a heap of small holes gets tiny TLABs; with more, one mutator hoards the holes.
const LEAST_ROOM_PARTS: usize = 4;
/// At least one part in this many of a cycle's forecast is taken to remain. With less, assists all
/// but stop near the forecast's end; with more, the cycle ends early.
const LEAST_REMAINING_PARTS: Work = 6;
/// Near and inside the reserve, one part in this many of the room counts as runway. With less, the
/// whole debt falls due at once; with more, the reserve is used up.
const LEAST_RUNWAY_PARTS: usize = 4;
/// During long marking, mutators should run for this share of its time. More takes a
/// longer runway and so more cycles; less leaves them too little of the window.
const MUTATOR_PERCENT: usize = 55;
/// Marking and the sweep, which are taken to need equally many stalls.
const STALLING_PHASES: usize = 2;
/// Before any cycle, one part in this many of the heap is assumed to be live. With more, the first
/// runway is short and its assists dense; with less, the first cycle starts early.
const GUESSED_LIVE_PARTS: usize = 2;
/// The first cycle's runway is at most this many quarters of the space that is assumed spare. With more,
/// that cycle frees little; with fewer, a program that allocates fast has too little time meanwhile.
const FIRST_RUNWAY_QUARTERS: usize = 3;
/// Unused holes of up to one part in this many of the spare space are not waste, since compacting
/// would not remove them. With less, cycles compact in vain; with more, fragmentation lasts.
const UNAVOIDABLE_PARTS: usize = 8;
/// Compaction aims to free this many times the room that a cycle needs. With less it is soon due
/// again; with more it copies fuller regions.
const WANTED_ROOM_FACTOR: usize = 2;
/// But it aims at no more than this many thirds of the spare space, since the rest lies in the
/// fullest regions.
const MOST_WANTED_THIRDS: usize = 2;

/// The pacing parameters, which hold until the next pause or the end of the cycle.
#[derive(Clone, Copy, Debug, Default)]
pub struct Pacing {
    /// The room that live data leaves.
    spare: usize,
    reserve: usize,
    runway: usize,
    /// Whether the options fix the room at which marking starts, as `runway`.
    is_fixed: bool,
    /// Whether `runway` is a guess that knows nothing of the program.
    pub is_guess: bool,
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
    /// The time for which mutators ran, outside stalls.
    pub running: Nanos,
    /// The time for which the later cycle's marking stalled mutators.
    pub marking: Nanos,
    /// The bytes of holes that were left over, too small for its largest objects.
    pub unused: usize,
}

/// The sizes of object that the program has been allocating.
#[derive(Clone, Copy, Debug, Default)]
pub struct Demand {
    /// The largest object of late.
    pub largest: u32,
    /// The size that about two in three of the objects that come to the slow path stay under. A median
    /// would waver where large objects and small ones take turns.
    typical: u32,
    /// The cycles that have ended since an object near `largest` was allocated, and how many may
    /// end before `largest` is forgotten.
    age: u8,
    patience: u8,
    /// The value of `largest` when it was last forgotten.
    forgotten: u32,
    /// Counts down the cycles since the program last added a finalizer.
    finalizing: u8,
}

impl Demand {
    /// Records an allocation. `true` if it is so much larger than earlier ones that the room must
    /// be measured again.
    pub fn add(&mut self, bytes: u32) -> bool {
        let step = self.typical / TYPICAL_STEP_PARTS + TYPICAL_STEP_BYTES;
        self.typical = bytes.max(self.typical.saturating_sub(step / 2)).min(self.typical + step);
        if bytes <= self.usual_bytes() {
            return false;
        } else if bytes > USUAL_BYTES
            && bytes > self.forgotten / SIMILAR_PARTS
            && self.forgotten > 0
        {
            // The forgotten size has recurred, so remember it for longer this time.
            (self.patience, self.forgotten) =
                (self.patience.saturating_mul(PATIENCE_FACTOR).saturating_add(FIRST_PATIENCE), 0);
        }
        let is_new = bytes > self.largest + self.largest / RESURVEY_PARTS;
        (self.largest, self.age) = (self.largest.max(bytes), 0);
        is_new
    }

    pub fn add_finalizer(&mut self) {
        self.finalizing = FINALIZER_CYCLES;
    }

    /// The size up to which an object changes neither `largest` nor its age.
    pub fn usual_bytes(&self) -> u32 {
        if self.age == 0 { self.largest } else { self.largest / SIMILAR_PARTS }
    }

    /// Ages the largest size, and forgets it once the patience has run out. The patience starts at
    /// zero, because programs often make large tables only at their start, and keeping room for
    /// another would cost every cycle.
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
        // With finalizers, keep a runway for a second cycle: the first may free nothing.
        let second_cycle = match demand.finalizing {
            0 => 0,
            _ => self.runway(demand).max(self.spare / SECOND_CYCLE_PARTS),
        };
        self.reserve.max(demand.largest as usize) + second_cycle
    }

    /// With less room than this the cycle is late, and each allocation must help it along.
    pub fn last_room(&self, demand: &Demand) -> usize {
        (self.reserve / LAST_ROOM_PARTS).max(demand.largest as usize) + self.beyond_size
    }

    /// The room that a cycle needs.
    pub fn least_room(&self, demand: &Demand) -> usize {
        self.reserve(demand) + self.runway(demand)
    }

    /// Whether there is room for several cycles' allocation.
    pub fn is_roomy(&self, demand: &Demand) -> bool {
        let visits = self.expected / self.assist_work.max(1);
        visits.saturating_mul(demand.typical as usize) < self.spare / ROOMY_PARTS
    }

    fn runway(&self, demand: &Demand) -> usize {
        let for_visits = self.room_for_visits(demand);
        if self.is_fixed { for_visits } else { self.runway.max(for_visits) }
    }

    /// The shortest runway. A mutator assists once a visit, so large objects need a longer one.
    fn room_for_visits(&self, demand: &Demand) -> usize {
        let visits = self.expected / self.assist_work.max(1) + OTHER_VISITS;
        visits
            .saturating_mul(demand.typical.max(SMALL_BYTES) as usize)
            .min(self.spare / MOST_RUNWAY_PARTS)
    }

    /// How to pace a stretch of the cycle with `room` left, for an object of `bytes`. Gives the
    /// room below which every visit must assist, and the room over which to spread the work.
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
                (
                    self.reserve(demand) + self.room_for_visits(demand),
                    room.max(self.spare / SWEEP_PARTS),
                )
            }
            // Finish a short sweep at once: until it ends, objects cannot take the best-fitting
            // hole.
            Stretch::Sweeping => (LONGEST, room),
            // While the reserve is intact, count the holes too, since small objects can use them
            // all.
            Stretch::Compacting { hole_bytes }
                if bytes < SMALL_BYTES && room >= self.reserve(demand) =>
            {
                (self.reserve(demand), room.max(hole_bytes as usize) / COMPACTING_ROOM_PARTS)
            }
            Stretch::Calm => (self.threshold(demand), room),
            _ => (self.reserve(demand), room),
        }
    }

    /// The terms between cycles: the pool's room down to which they hold, and the TLAB size.
    pub fn calm(&self, demand: &Demand, room: usize) -> (u32, u32) {
        let threshold = self.threshold(demand);
        let above = threshold.max(room / CALM_ROOM_PARTS) + self.beyond_size;
        // A TLAB may be large for the room, since it can use small holes, which do not count as
        // room. But it must not swallow the runway.
        let most = (room.max(self.spare / LEAST_ROOM_PARTS) / TLAB_PARTS)
            .min(room.saturating_sub(threshold) + threshold / TLAB_PARTS);
        (above as u32, self.tlab_size(most, CALM_WEIGHT))
    }

    /// Gives the work owed for taking `bytes` out of `room`, and the next TLAB size. `owed` is the
    /// cycle's debt so far. A cycle that outlasts its forecast is expected to go on for as long as
    /// it has overrun.
    pub fn charge(
        &self,
        stretch: Stretch,
        demand: &Demand,
        bytes: u32,
        room: usize,
        owed: Work,
    ) -> (Work, u32) {
        let remaining = self.expected.abs_diff(owed).max(self.expected / LEAST_REMAINING_PARTS);
        let runway = room.saturating_sub(self.reserve(demand)).max(room / LEAST_RUNWAY_PARTS)
            + bytes as usize;
        let most =
            scale(self.assist_work / TLABS_PER_ASSIST, runway, remaining).min(runway / TLAB_PARTS);
        let weight = match stretch {
            Stretch::Compacting { .. } => COMPACTING_WEIGHT,
            Stretch::Sweeping => SWEEPING_WEIGHT,
            _ => BUSY_WEIGHT,
        };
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

    /// Waits for `cycles`, and counts no failure.
    pub fn put_off(&mut self, cycles: u8) {
        self.wait = cycles;
    }

    pub fn succeed(&mut self) {
        *self = Self::default();
    }

    /// Counts a cycle off the wait. `true` if the wait was already over.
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
        size.saturating_sub(self.live_bytes().unwrap_or(size / GUESSED_LIVE_PARTS))
    }

    /// Works out the runway that leaves mutators their share of a window. Only long marking needs
    /// one; short marking is best done in one go.
    pub fn add_period(&mut self, period: &Period) {
        self.breathing_room =
            Some(self.breathing_room_for(period.marking, period.allocated, period.running));
    }

    /// The same before any cycle, for one of `expected` work, from what the program has `allocated` in
    /// its `running` time so far.
    pub fn guess_period(&mut self, expected: Work, allocated: usize, running: Nanos) {
        if self.breathing_room.is_none() {
            let room =
                self.breathing_room_for(self.model.step_rate().time(expected), allocated, running);
            self.breathing_room = Some(room.min(self.spare_bytes() / 4 * FIRST_RUNWAY_QUARTERS));
        }
    }

    fn breathing_room_for(&self, marking: Nanos, allocated: usize, running: Nanos) -> usize {
        let window = scale(self.tuning.goal, WINDOW_GOALS, 1);
        let is_long = marking > window / 100 * LONG_MARKING_PERCENT;
        let mut share = if is_long { marking / 100 * MUTATOR_PERCENT } else { 0 };
        if feature::SPACING.is_set() && self.tuning.interval != 0 {
            // With a pause interval, the runway must last one interval for each stall.
            let stalls = STALLING_PHASES * (marking / self.tuning.goal.max(1) + 1);
            share = scale(narrow(self.tuning.interval), stalls, 1);
        } else if marking / SPREAD_WINDOWS > window {
            return scale(allocated, share, running).min(self.spare_bytes() / TOKEN_RUNWAY_PARTS);
        }
        scale(allocated, share, running)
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
        let breathing_room = match self.breathing_room {
            Some(room) if tuning.interval != 0 => room.min(spare / MOST_RUNWAY_PARTS),
            Some(room) if room > spare / BREATHING_PARTS && live.is_some() => {
                spare / TOKEN_RUNWAY_PARTS
            }
            Some(room) => room,
            None => spare / 4 * FIRST_RUNWAY_QUARTERS,
        };
        Pacing {
            spare,
            reserve: scale(size, tuning.reserve_percent.into(), 1000).min(spare / RESERVE_PARTS),
            runway: match is_fixed {
                true => scale(size, 100 - usize::from(tuning.initiating_percent), 100),
                false => headroom.max(breathing_room),
            },
            is_fixed,
            is_guess: !is_fixed && self.breathing_room.is_none(),
            is_spaced: tuning.interval != 0,
            beyond_size: tuning.max_regions as usize * tuning.region_bytes as usize - size,
            expected,
            assist_work,
        }
    }

    /// Which old regions to evacuate while there is no young generation. Holes are then as good as
    /// free regions. So a cycle compacts only once the holes that are too small to use have cost as
    /// much, by making cycles start early, as compacting would.
    pub fn selection_for_old(
        &mut self,
        pacing: &Pacing,
        demand: &Demand,
        period: &Period,
    ) -> Selection {
        let lost = scale(
            period.unused.saturating_sub(pacing.spare / UNAVOIDABLE_PARTS),
            CYCLE,
            period.allocated,
        );
        self.wasted = (self.wasted + lost).saturating_sub(TOLERATED_WASTE).min(LONGEST);
        let wanted = (WANTED_ROOM_FACTOR * pacing.least_room(demand))
            .min(pacing.spare / 3 * MOST_WANTED_THIRDS);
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
