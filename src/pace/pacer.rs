//! The pacer: when a cycle starts, and how much of its work each allocated byte pays for.
//!
//! *Room* is the bytes that the program can still allocate, and a cycle's *yield* is the room that
//! its sweep makes. Marking is expected to take `M` work, and is spread over a *runway* of that room.
//! The sweep, which takes `S`, goes on at the same rate:
//!
//! ```text
//! M      = max(the last marking's work, 7/8 of the last M) + half of the last rise
//! even   = 3/4 * the mean of the last two yields * M / (M + S)
//! runway = min(even, max(M / LEAST_RATE, what the pause interval needs))
//! ```
//!
//! Marking starts when the room has fallen to the runway. From then on each byte adds to one debt,
//! at a rate that is revised at every step:
//!
//! ```text
//! remaining = if owed < M { 5/4 M - owed } else { owed }
//! owed     += bytes * remaining / room
//! ```
//!
//! So the rate is constant while the forecast holds, and marking ends with a fifth of the runway
//! left. Once the forecast is passed, marking is taken to be half done, however far it has come.
//!
//! Work that background threads or idle time have done counts against the debt. A mutator does only
//! what is left, a step at a time.

use super::Initiating;
use crate::base::{
    scale::scale,
    work::{self, Work},
};

/// Marking is never spread more thinly than this much work for a byte. What is stored while it runs
/// lives through the cycle, so a longer runway would cost more and gain little.
pub const LEAST_RATE: Work = 2;
/// The work of marking a byte of small objects. It is assumed for bytes that no cycle has told of.
const DENSE: Work = 3;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Stage {
    Idle,
    Marking,
    Sweeping,
}

#[derive(Debug)]
pub struct Pacer {
    stage: Stage,
    initiating: Initiating,
    /// The slowly falling maximum of marking's work. Zero until a cycle has been measured.
    marking: Work,
    /// By how much the last marking exceeded that.
    growth: Work,
    runway: usize,
    /// The runway that would keep the pause interval.
    spaced_runway: usize,
    last_yield: usize,
    /// The bytes allocated since the last plan, and those of them that this sweep has made room for.
    allocated: usize,
    swept: usize,
    /// The work that marking is expected to take, and the part of it that only this cycle has.
    expected: Work,
    extra: Work,
    /// The work of a sweep that finds no hole.
    least_sweeping: Work,
    /// The work of this stage that should be done by now.
    owed: Work,
    /// The work that marking did ahead of its debt, which counts for the sweep.
    credit: Work,
}

/// What a mutator must do about its allocation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Review {
    /// The work that is due. Between cycles, any work means that one must start.
    pub debt: Work,
    /// The bytes that may be allocated before the next review.
    pub next: usize,
}

impl Pacer {
    pub fn new(initiating: Initiating) -> Self {
        Self {
            stage: Stage::Idle,
            initiating,
            marking: 0,
            growth: 0,
            runway: 0,
            spaced_runway: 0,
            last_yield: 0,
            allocated: 0,
            swept: 0,
            expected: 0,
            extra: 0,
            least_sweeping: 0,
            owed: 0,
            credit: 0,
        }
    }

    /// The work of marking, as far as cycles have shown it.
    pub fn marking(&self) -> Work {
        self.marking
    }

    /// The room at which the next cycle starts.
    pub fn runway(&self) -> usize {
        self.runway
    }

    /// The work that the next marking is expected to take.
    pub fn forecast(&self) -> Work {
        self.expected
    }

    /// The occupancy in percent at which the options have the next cycle start, if they do.
    pub fn initiating_percent(&self) -> Option<u8> {
        match self.initiating {
            Initiating::First(_) if self.marking > 0 => None,
            Initiating::First(percent) | Initiating::Always(percent) => Some(percent),
        }
    }

    /// Plans the next cycle, for a heap of `size` bytes that has this much `room` now. The last sweep
    /// has taken `sweeping` work.
    pub fn plan(&mut self, [size, room]: [usize; 2], sweeping: Work, spaced_runway: usize) {
        self.least_sweeping = work::bitmap(size as u32);
        let this_yield = room + core::mem::take(&mut self.swept);
        // A cycle that came long before the heap was full says little of what it will hold then.
        let untold =
            this_yield.saturating_sub(core::mem::take(&mut self.allocated).saturating_mul(3));
        self.expected = self.marking + self.growth / 2 + scale(untold, DENSE, 1);

        // What a long runway has kept alive is missing from one yield, and is back in the next.
        // The last quarter of an even runway would cost many cycles, and lower the rate very little.
        let mean = this_yield.midpoint(core::mem::replace(&mut self.last_yield, this_yield));
        let even = scale(mean - mean / 4, self.expected, self.expected + sweeping);
        self.runway = match self.initiating_percent() {
            Some(percent) => scale(size, 100 - usize::from(percent), 100),
            None => (self.expected / LEAST_RATE).max(spaced_runway).min(even).min(room),
        };
        (self.stage, self.spaced_runway) = (Stage::Idle, spaced_runway);
    }

    /// Forgets what the cycles so far have shown.
    pub fn forget(&mut self) {
        *self = Self::new(self.initiating);
    }

    /// A cycle has started, and has this much `extra` to do beside its marking.
    pub fn start_marking(&mut self, extra: Work) {
        (self.stage, self.expected, self.extra) = (Stage::Marking, self.expected + extra, extra);
        (self.owed, self.credit) = (0, 0);
    }

    /// Marking has taken `work`, and the count of the work that is done starts again from zero.
    pub fn end_marking(&mut self, work: Work, step: Work) {
        (self.stage, self.credit, self.owed) =
            (Stage::Sweeping, work.saturating_sub(self.owed + step), 0);
        let work = work.saturating_sub(self.extra);
        self.growth = work.saturating_sub(self.marking);
        self.marking = work.max(self.marking - self.marking / 8).max(1);
    }

    /// Accounts for `bytes` of allocation, which have left this much `room`. `done` is the work of
    /// this stage so far. A debt is paid in steps of `step` work, and never exceeds `most`.
    pub fn review(
        &mut self,
        bytes: usize,
        room: usize,
        done: Work,
        [step, most]: [Work; 2],
    ) -> Review {
        self.allocated = self.allocated.saturating_add(bytes);
        let (work, over) = match self.stage {
            Stage::Idle if room <= self.runway => return Review { debt: step, next: 0 },
            // The room is a forecast, which a change of sizes can shorten.
            Stage::Idle => {
                return Review { debt: 0, next: (room - self.runway + room / 64).min(room / 2) };
            }
            Stage::Marking => (self.remaining(), room),
            // However slow the plan, a step comes before the room that is listed so far is gone.
            Stage::Sweeping => {
                self.swept = self.swept.saturating_add(bytes);
                let unswept = self.least_sweeping.saturating_sub(done) + 2 * step;
                (scale(self.expected, room, self.runway).max(unswept), room)
            }
        };
        let done = done + self.credit;
        // What one stall cannot pay is spread over the rest of the runway.
        self.owed = (self.owed + scale(work, bytes, over + bytes)).min(done.saturating_add(most));
        // A mutator pays one step ahead, and is reviewed again when that credit is used up.
        let debt = if self.owed > done { (self.owed - done + step).min(most) } else { 0 };
        let next = scale((done + debt).saturating_sub(self.owed), over, work);
        Review { debt, next: next.min(room / 2) }
    }

    fn remaining(&self) -> Work {
        let (expected, owed) = (self.expected, self.owed);
        if owed < expected { expected + expected / 4 - owed } else { owed }
    }

    /// Whether the cycle would end in time if it ran only as often as the pause interval allows.
    pub fn can_wait(&self, room: usize) -> bool {
        self.stage != Stage::Marking
            || scale(self.spaced_runway, self.remaining(), self.expected) < room
    }
}
