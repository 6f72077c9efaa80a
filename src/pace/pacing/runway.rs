//! How long a cycle's runway is, from the space that is spare and the time that marking takes.

use super::{MOST_RUNWAY_PARTS, Pacing, Period};
use crate::{
    base::{
        feature,
        time::{Nanos, narrow},
        work::Work,
    },
    pace::{Policy, scale},
};

/// Mutators should get over a quarter of any *window*: a stretch of this many pause goals.
const WINDOW_GOALS: usize = 10;
/// Marking is long if it stalls mutators for more than this share of a window. Together with the
/// start of the sweep, it would then leave them too little.
const LONG_MARKING_PERCENT: usize = 60;
/// Marking of more than this many windows gets only a short, *token* runway. Spreading it all out
/// would cost a quarter more time, which a program can ask for with a pause interval.
const SPREAD_WINDOWS: usize = 2;
/// A token runway is one part in this many of the spare space. With more, cycles come sooner and
/// the barriers are on for longer; with less, the program all but stands still during marking.
const TOKEN_RUNWAY_PARTS: usize = 24;
/// To spread long marking out, the runway may take one part in this many of the spare space, which
/// causes half as many cycles again. If even that is too short, it gets a token runway.
const MMU_RUNWAY_PARTS: usize = 3;
/// The reserve is at most one part in this many of the spare space, so that it shrinks in a heap
/// that is nearly full.
const RESERVE_PARTS: usize = 4;
/// During long marking, mutators should run for this percentage of the time that it stalls them.
/// More takes a longer runway and so more cycles; less leaves them too little of the window.
const MUTATOR_PERCENT: usize = 55;
/// Marking and the sweep, which are taken to need equally many stalls.
const STALLING_PHASES: usize = 2;
/// Before any cycle, one part in this many of the heap is assumed to be live. With more, the first
/// runway is short and its assists dense; with less, the first cycle starts early.
const GUESSED_LIVE_PARTS: usize = 2;
/// The first cycle's runway is at most this many quarters of the space that is assumed spare. With
/// more, that cycle frees little; with fewer, a program that allocates fast has too little time
/// meanwhile.
const FIRST_RUNWAY_QUARTERS: usize = 3;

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
        self.mmu_runway =
            Some(self.mmu_runway_for(period.marking, period.allocated as u64, period.running));
    }

    /// The same before any cycle, for one of `expected` work, from what the program has `allocated`
    /// in its `running` time so far.
    pub fn guess_period(&mut self, expected: Work, allocated: u64, running: u64) {
        if self.mmu_runway.is_none() {
            let room =
                self.mmu_runway_for(self.model.step_rate().time(expected), allocated, running);
            self.mmu_runway = Some(room.min(self.spare_bytes() / 4 * FIRST_RUNWAY_QUARTERS));
        }
    }

    fn mmu_runway_for(&self, marking: Nanos, allocated: u64, running: u64) -> usize {
        let (allocated, running) = narrow_ratio(allocated, running);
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
        let mmu_runway = match self.mmu_runway {
            Some(room) if tuning.interval != 0 => room.min(spare / MOST_RUNWAY_PARTS),
            Some(room) if room > spare / MMU_RUNWAY_PARTS && live.is_some() => {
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
                false => headroom.max(mmu_runway),
            },
            is_fixed,
            is_guess: !is_fixed && self.mmu_runway.is_none(),
            is_spaced: tuning.interval != 0,
            beyond_size: tuning.max_regions as usize * tuning.region_bytes as usize - size,
            expected,
            assist_work,
        }
    }
}

/// Two numbers in the same ratio that a 32-bit machine can [`scale`] by. Narrowing each by itself
/// would cut a minute between cycles to a second, and overstate the allocation rate as much.
fn narrow_ratio(mut bytes: u64, mut time: u64) -> (usize, Nanos) {
    while (bytes | time) > u32::MAX.into() {
        (bytes, time) = (bytes / 2, time / 2);
    }
    (bytes as usize, time as Nanos)
}

#[test]
fn a_rate_survives_narrowing() {
    const SECOND: u64 = 1_000_000_000;
    for (seconds, rate) in [(1, 50_000), (60, 50_000), (3600, 50_000), (60, 8 * SECOND)] {
        let (bytes, time) = narrow_ratio(seconds * rate, seconds * SECOND);
        let (bytes, time) = (u32::try_from(bytes).unwrap(), u32::try_from(time).unwrap());
        assert!((u64::from(bytes) * SECOND / u64::from(time)).abs_diff(rate) <= rate / 1000);
    }
}
