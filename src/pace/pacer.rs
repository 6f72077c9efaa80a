//! The pacer: when a cycle starts, and how much of its work each allocated byte pays for.
//!
//! *Room* is the bytes that the program can still allocate. A cycle's marking is expected to take
//! `M` work, and is spread over a *runway* of that room:
//!
//! ```text
//! M      = max(the last marking's work, 7/8 M)
//! runway = min(max(M / LEAST_RATE, what the pause interval needs), 2/3 of the room after a cycle)
//! rate   = M / runway
//! ```
//!
//! Marking starts when the room has fallen to the runway. From then on each byte adds to one debt,
//! at a rate that is revised at every step:
//!
//! ```text
//! remaining = max(9/8 M - owed, owed / 8)
//! owed     += bytes * remaining / room
//! ```
//!
//! So the rate is constant while the forecast holds, and rises smoothly once it is passed. The sweep
//! makes room instead of racing for it, and goes at the planned rate.
//!
//! Work that background threads or idle time have done counts against the debt. A mutator does only
//! what is left, a step at a time.

use super::Initiating;
use crate::base::{scale::scale, work::Work};

/// Marking is never spread more thinly than this much work for a byte. What is stored while it runs
/// lives through the cycle, so a longer runway would cost more and gain little.
pub const LEAST_RATE: Work = 2;
/// The work of marking a byte of small objects, which is assumed until a cycle has been measured.
const FIRST_GUESS: Work = 4;
const BETA: usize = 8;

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
    /// The forecast of marking's work. Zero until a cycle has been measured.
    marking: Work,
    /// The work of the last marking.
    last_marking: Work,
    runway: usize,
    /// The bytes that the last sweep made room for, and those allocated during this one.
    last_yield: usize,
    swept: usize,
    /// The work that marking did ahead of its debt, which counts for the sweep.
    credit: Work,
    /// The runway that would keep the pause interval.
    spaced_runway: usize,
    /// The work that this stage is expected to take, and how much of it should be done by now.
    expected: Work,
    owed: Work,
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
            last_marking: 0,
            runway: 0,
            last_yield: 0,
            swept: 0,
            credit: 0,
            spaced_runway: 0,
            expected: 0,
            owed: 0,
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
        (self.stage, self.spaced_runway, self.expected) =
            (Stage::Idle, spaced_runway, self.marking);
        // What a long runway has kept alive is missing from one yield, and is back in the next.
        let this_yield = room + core::mem::take(&mut self.swept);
        let last_yield = core::mem::replace(&mut self.last_yield, this_yield);
        let mean = if last_yield == 0 { this_yield } else { this_yield.midpoint(last_yield) };
        let even = scale(mean - mean / BETA, self.marking, self.marking + sweeping);
        self.runway = (self.marking / LEAST_RATE).max(spaced_runway).min(even).min(room);
        if let Some(percent) = self.initiating_percent() {
            self.runway = scale(size, 100 - usize::from(percent), 100);
        }
        if self.marking == 0 {
            // All of the heap may be alive by the time that the first cycle ends.
            self.expected = scale(size, FIRST_GUESS, 1);
        }
    }

    /// Forgets what the cycles so far have shown.
    pub fn forget(&mut self) {
        self.marking = 0;
    }

    /// A cycle has started, and has this much `more` to do than its marking.
    pub fn start_marking(&mut self, more: Work) {
        (self.stage, self.expected) = (Stage::Marking, self.expected + more);
        (self.owed, self.credit) = (0, 0);
    }

    /// Marking has taken `work`, and the count of the work that is done starts again from zero.
    pub fn end_marking(&mut self, work: Work) {
        (self.stage, self.credit, self.owed) = (Stage::Sweeping, work.saturating_sub(self.owed), 0);
        let work = work.saturating_sub(
            self.expected.saturating_sub(self.marking) * usize::from(self.marking > 0),
        );
        let growth = work.saturating_sub(core::mem::replace(&mut self.last_marking, work));
        self.marking = (work + growth / 2).max(self.marking - self.marking / 8).max(1);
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
        let (work, over) = match self.stage {
            Stage::Idle if room <= self.runway => return Review { debt: step, next: 0 },
            // The room is a forecast, which a change of sizes can shorten.
            Stage::Idle => {
                return Review { debt: 0, next: (room - self.runway + room / 32).min(room / 2) };
            }
            Stage::Marking => (self.remaining(), room),
            Stage::Sweeping => {
                self.swept += bytes;
                (self.expected, self.runway)
            }
        };
        let done = done + self.credit;
        // What one stall cannot pay is spread over the rest of the runway.
        self.owed = (self.owed + scale(work, bytes, over + bytes)).min(done.saturating_add(most));
        // A mutator pays one step ahead, and is reviewed again when that credit is used up.
        let debt = if self.owed > done { (self.owed - done + step).min(most) } else { 0 };
        Review {
            debt,
            next: scale((done + debt).saturating_sub(self.owed), over, work).min(room / 2),
        }
    }

    fn remaining(&self) -> Work {
        (self.expected + self.expected / 8).saturating_sub(self.owed).max(self.owed / 4)
    }

    /// Whether the cycle would end in time if it ran only as often as the pause interval allows.
    pub fn can_wait(&self, room: usize) -> bool {
        self.stage != Stage::Marking
            || scale(self.spaced_runway, self.remaining(), self.expected) < room
    }
}
