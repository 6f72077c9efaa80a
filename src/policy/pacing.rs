//! While mutators allocate old: when marking starts, what they owe to it, and when to compact.
//!
//! What is allocated during a cycle outlives it, dead or not. So a cycle starts as late as it can,
//! and runs in assists that follow each other closely, over a short *runway* of free space. Under
//! the runway lies a *reserve*, which small objects leave whole for a large one.

use super::{
    Policy,
    plan::{MAX_BUFFER, MIN_BUFFER, Selection},
    scale,
};
use crate::base::work::Work;

/// The runway is one part in this many of the room that live data leaves. With a shorter one each
/// cycle frees more, but leaves the program a smaller share of the time while it runs.
const RUNWAY_PARTS: usize = 14;
/// The reserve gives way in a heap that is nearly full, to one part in this many of that room.
const RESERVE_PARTS: usize = 4;
/// Visits to the slow path that a cycle needs beside its assists: to notice, to begin and to end.
const OTHER_VISITS: usize = 3;
/// The most work, for each of its bytes, of telling the cards about a buffer, with a margin of four.
const BUFFER_WEIGHT: Work = 16;

/// The policy's terms, until the next pause or the end of the cycle.
#[derive(Clone, Copy, Debug, Default)]
pub struct Pacing {
    /// The room that live data leaves.
    spare: usize,
    reserve: usize,
    runway: usize,
    /// Whether the options fix the room at which marking starts, as `runway`.
    is_fixed: bool,
    /// The part of the block that the heap has not grown into.
    pub beyond_size: usize,
    /// The work of the cycle that is under way, or else of the next.
    pub expected: Work,
    pub assist_work: Work,
}

/// What the program has been asking for.
#[derive(Clone, Copy, Debug, Default)]
pub struct Demand {
    /// The largest object of late.
    pub largest: u32,
    /// The size of the objects that come to the slow path.
    typical: u32,
    /// Bytes taken from gaps since the last cycle, although holes had room to spare.
    unfit: usize,
}

impl Demand {
    /// Whether the object is so much larger than others that the gaps must be measured again.
    pub fn add(&mut self, bytes: u32) -> bool {
        self.typical = self.typical - self.typical / 8 + bytes / 8;
        let is_new = bytes > self.largest + self.largest / 4;
        self.largest = self.largest.max(bytes);
        is_new
    }

    pub fn add_gap(&mut self, pacing: &Pacing, bytes: u32, hole_bytes: usize) {
        if hole_bytes > pacing.runway {
            self.unfit = self.unfit.saturating_add(bytes as usize);
        }
    }

    pub fn has_unfit(&self) -> bool {
        self.unfit > 0
    }

    /// A large object is forgotten slowly: making room for the next one takes a cycle or more.
    pub fn end_cycle(&mut self) {
        (self.largest, self.unfit) = (self.largest - self.largest / 16, 0);
    }
}

impl Pacing {
    /// The room at which marking starts.
    pub fn threshold(&self, demand: &Demand) -> usize {
        if self.is_fixed {
            return self.runway;
        }
        // A mutator assists once a visit, so large objects need a longer runway.
        let visits = self.expected / self.assist_work.max(1) + OTHER_VISITS;
        let for_visits = visits.saturating_mul(demand.typical as usize).min(self.spare / 2);
        self.reserve.max(demand.largest as usize) + self.runway.max(for_visits)
    }

    /// The work owed for taking `bytes` out of `room`, when `owed` is so far, and the size of the
    /// next buffer. A cycle that outlasts its forecast goes on at a fair pace.
    pub fn charge(&self, bytes: u32, room: usize, owed: Work) -> (Work, u32) {
        let remaining = self.expected.saturating_sub(owed).max(self.expected / 4);
        let runway = room.saturating_sub(self.reserve).max(room / 2) + bytes as usize;
        // A buffer must not run up more debt than half an assist can pay.
        let buffer = scale(self.assist_work / 2, runway, remaining).min(runway / 4);
        (scale(remaining, bytes as usize, runway), self.buffer_bytes(buffer))
    }

    pub fn buffer_bytes(&self, most: usize) -> u32 {
        most.min(self.assist_work / BUFFER_WEIGHT).clamp(MIN_BUFFER, MAX_BUFFER) as u32 & !3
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
    const WAITS: [u8; 3] = [3, 15, 63];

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
        self.threshold.live().map(|regions| regions as usize * self.tuning.region_bytes as usize)
    }

    #[inline(never)]
    pub fn pacing(&self, expected: Work, has_markers: bool) -> Pacing {
        let (tuning, size) = (&self.tuning, self.size_bytes());
        let live = self.live_bytes();
        let spare = size.saturating_sub(live.unwrap_or(size / 2));
        let is_fixed =
            live.is_none() || !tuning.adaptive_threshold || tuning.initiating_percent == 0;
        let lead = if has_markers { self.threshold.lead(spare) } else { 0 };
        Pacing {
            spare,
            reserve: scale(size, tuning.reserve_percent.into(), 300).min(spare / RESERVE_PARTS),
            runway: match is_fixed {
                true => scale(size, 100 - usize::from(tuning.initiating_percent), 100),
                false => lead.max(spare / RUNWAY_PARTS),
            },
            is_fixed,
            beyond_size: tuning.max_regions as usize * tuning.region_bytes as usize - size,
            expected,
            assist_work: self.assist_work(),
        }
    }

    /// Without a young generation, holes are as good as regions. So a cycle compacts only if the
    /// gaps, which have `room` for the program's largest objects, fall well short: of the reserve,
    /// or of what objects that fit no hole have been taking.
    pub fn selection_for_old(
        &mut self,
        pacing: &Pacing,
        demand: &Demand,
        room: usize,
    ) -> Selection {
        let Pacing { spare, reserve, .. } = *pacing;
        let for_unfit = match demand.unfit {
            0 => 0,
            // Twice as much, since it was the lack of room that ended their run.
            unfit => spare / RUNWAY_PARTS + unfit.saturating_mul(2).max(demand.largest as usize),
        };
        let needed =
            reserve.max(demand.largest as usize).saturating_add(for_unfit).min(spare / 3 * 2);
        let is_short = room < needed / 3 * 2 && self.backoff.is_due();
        Selection {
            wanted: if is_short { needed - room } else { 0 },
            waste: 0,
            block_regions: demand.largest.div_ceil(self.tuning.region_bytes).max(1),
            max_live_percent: self.tuning.mixed_live_percent.into(),
        }
    }
}
