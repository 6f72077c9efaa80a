//! Pacing without a young generation: when marking starts, what work mutators owe to it, and when
//! to compact.
//!
//! *Room* here is free space that is large enough for the program's largest objects. Each object
//! takes the smallest hole that fits, so no other free space lasts longer.
//!
//! What is allocated during a cycle outlives it, dead or not. So a cycle starts as late as it can,
//! and runs in assists that follow each other closely, over a short *runway* of room. Under the
//! runway lies a *reserve*, for one more large object.

mod compaction;
mod demand;
mod runway;

pub use demand::Demand;

use super::{
    plan::{MAX_TLAB, MIN_TLAB},
    scale,
};
use crate::base::{
    time::{LONGEST, Nanos},
    work::Work,
};

/// The room that is kept for a second cycle is at least one part in this many of the spare space.
/// With less, a first cycle that outlasts its forecast leaves it none; with more, cycles come
/// early.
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
/// Objects below this size share a TLAB, so a visit is planned to take at least this much room,
/// however small its object.
const SMALL_BYTES: u32 = 256;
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
/// stalls come close to the next marking; with less, its first stalls come close to the marking
/// before it.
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
pub enum Stage {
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
    /// The time for which mutators ran, outside stalls. It may be far longer than a [`Nanos`] holds.
    pub running: u64,
    /// The time for which the later cycle's marking stalled mutators.
    pub marking: Nanos,
    /// The bytes of holes that were left over, too small for the program's largest objects.
    pub unused: usize,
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

    /// How to pace a stage of the cycle with `room` left, for an object of `bytes`. Gives the
    /// room below which every visit must assist, and the room over which to spread the work.
    pub fn spread(&self, stage: Stage, demand: &Demand, room: usize, bytes: u32) -> (usize, usize) {
        match stage {
            // The sweep makes room as it goes, so there is no hurry once the program has enough.
            Stage::Sweeping if self.is_spaced || self.expected / LONG_CYCLE > self.assist_work => (
                self.reserve(demand) + self.room_for_visits(demand),
                room.max(self.spare / SWEEP_PARTS),
            ),
            // Finish a short sweep at once: until it ends, objects cannot take the best-fitting
            // hole.
            Stage::Sweeping => (LONGEST, room),
            // While the reserve is intact, count the holes too, since small objects can use them
            // all.
            Stage::Compacting { hole_bytes }
                if bytes < SMALL_BYTES && room >= self.reserve(demand) =>
            {
                (self.reserve(demand), room.max(hole_bytes as usize) / COMPACTING_ROOM_PARTS)
            }
            Stage::Calm => (self.threshold(demand), room),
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
        stage: Stage,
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
        let weight = match stage {
            Stage::Compacting { .. } => COMPACTING_WEIGHT,
            Stage::Sweeping => SWEEPING_WEIGHT,
            _ => BUSY_WEIGHT,
        };
        (scale(remaining, bytes as usize, runway), self.tlab_size(most, weight))
    }

    fn tlab_size(&self, most: usize, weight: Work) -> u32 {
        most.min(self.assist_work / weight).clamp(MIN_TLAB, MAX_TLAB) as u32 & !3
    }
}
