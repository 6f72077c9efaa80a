//! The pacer: when a cycle starts, and how much of its work each allocated byte pays for.
//!
//! *Room* is the bytes that the program can still allocate, and a cycle's *yield* is the room that
//! its sweep makes. Marking is expected to take `M` work, and the sweep `S`. Marking starts when the
//! room has fallen to the *runway*. It is *spread* over the first part of that, and the rest is for
//! a forecast that proves too low:
//!
//! ```text
//! M      = max(the last marking's work, 7/8 of the last M) + half of the last rise
//! even   = 3/4 yield * M / (M + S)
//! spread = min(4/5 even, max(M / LEAST_RATE, what the pause interval needs))
//! runway = min(even, spread + max(spread / 4, yield / 8))
//! ```
//!
//! During the cycle each byte adds to one debt, at a rate that is revised at every step:
//!
//! ```text
//! remaining = if owed < M { M * runway / spread - owed } else { owed }
//! owed     += bytes * remaining / room
//! ```
//!
//! So the rate is `M / spread` while the forecast holds. Once that is passed, marking is taken to be
//! half done, however far it has come. The sweep goes on at about the same rate.
//!
//! Work that background threads or idle time have done counts against the debt. A mutator does only
//! what is left, a step at a time. If they finish marking early, the next cycle starts later.

use super::Initiating;
use crate::base::{
    scale::scale,
    work::{self, Work},
};

/// Marking is never spread more thinly than this much work for a byte. What is stored while it runs
/// lives through the cycle, so a longer runway would cost more and gain little.
pub const LEAST_RATE: Work = 2;
/// The work of marking a byte of small objects. It is assumed for bytes that no cycle has told of.
pub const DENSE: Work = 3;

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
    past: Past,
    plan: Plan,
    /// The work of this stage that should be done by now.
    owed: Work,
    /// The work that marking did ahead of its debt, which counts for the sweep.
    credit: Work,
}

/// What the cycles so far have shown.
#[derive(Debug, Default)]
struct Past {
    /// The slowly falling maximum of marking's work. Zero until a cycle has been measured.
    marking: Work,
    /// By how much the last marking exceeded that.
    rise: Work,
    last_yield: usize,
    /// The bytes allocated since the last plan, and those of them that this sweep has made room for.
    allocated: usize,
    swept: usize,
    /// The part of its spread that the last marking took, if others finished it ahead of its debt.
    used_spread: Option<usize>,
}

/// The plan for the next cycle, or for the one under way.
#[derive(Debug, Default)]
struct Plan {
    /// The work that marking is expected to take, and the part of it that only this cycle has.
    expected: Work,
    extra: Work,
    /// The work that the sweep may do before it finds a useful hole.
    barren: Work,
    runway: usize,
    spread: usize,
    /// The spread that would keep the pause interval.
    spaced: usize,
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
        let (past, plan) = Default::default();
        Self { stage: Stage::Idle, initiating, past, plan, owed: 0, credit: 0 }
    }

    /// The work of marking, as far as cycles have shown it.
    pub fn marking(&self) -> Work {
        self.past.marking
    }

    /// The work that the next marking is expected to take.
    pub fn forecast(&self) -> Work {
        self.plan.expected
    }

    /// The room at which the next cycle starts.
    pub fn runway(&self) -> usize {
        self.plan.runway
    }

    /// The occupancy in percent at which the options have the next cycle start, if they do.
    pub fn initiating_percent(&self) -> Option<u8> {
        match self.initiating {
            Initiating::First(_) if self.past.marking > 0 => None,
            Initiating::First(percent) | Initiating::Always(percent) => Some(percent),
        }
    }

    /// Plans the next cycle, for a heap of `size` bytes that has this much `room` now. The last sweep
    /// has taken `sweeping` work, and the pause interval needs a spread of `spaced`.
    pub fn plan(&mut self, [size, room]: [usize; 2], sweeping: Work, spaced: usize) {
        let (percent, past) = (self.initiating_percent(), &mut self.past);
        let this_yield = room + core::mem::take(&mut past.swept);
        // A cycle that came long before the heap was full says little of what it will hold then.
        let untold =
            this_yield.saturating_sub(core::mem::take(&mut past.allocated).saturating_mul(3));
        let expected = past.marking + past.rise / 2 + scale(untold, DENSE, 1);

        // What a long runway has kept alive is missing from one yield, and is back in the next.
        let mean = this_yield.midpoint(core::mem::replace(&mut past.last_yield, this_yield));
        // The last quarter would cost many more cycles, and lower the rate very little.
        let even = scale(mean - mean / 4, expected, expected + sweeping);
        let [spread, runway] = match percent {
            Some(percent) => {
                let runway = scale(size, 100 - usize::from(percent), 100).min(room);
                [runway - runway / 5, runway]
            }
            None => {
                let most = even.min(room);
                let alone = (expected / LEAST_RATE).max(spaced).min(most - most / 5);
                // The helpers may stay away this time, so the mutators' rate must not be too high.
                let spread =
                    past.used_spread.map_or(alone, |used| (2 * used).clamp(alone / 4, alone));
                [spread, most.min(spread + (spread / 4).max(mean / 8))]
            }
        };
        let barren = work::bitmap(size as u32).max(sweeping / 2);
        self.plan = Plan { expected, extra: 0, barren, runway, spread, spaced };
        self.stage = Stage::Idle;
    }

    /// Forgets what the cycles so far have shown.
    pub fn forget(&mut self) {
        *self = Self::new(self.initiating);
    }

    /// A cycle has started, and has this much `extra` to do beside its marking.
    pub fn start_marking(&mut self, extra: Work) {
        (self.plan.expected, self.plan.extra) = (self.plan.expected + extra, extra);
        (self.stage, self.owed, self.credit) = (Stage::Marking, 0, 0);
    }

    /// Marking has taken `work`, and the count of the work that is done starts again from zero.
    /// Mutators pay up to a `step` ahead.
    pub fn end_marking(&mut self, work: Work, step: Work) {
        let (past, paid) = (&mut self.past, core::mem::take(&mut self.owed) + step);
        (self.stage, self.credit) = (Stage::Sweeping, work.saturating_sub(paid));
        past.used_spread = (paid < work).then(|| scale(self.plan.spread, paid, work));
        self.plan.expected = self.plan.expected.max(work);
        let work = work.saturating_sub(self.plan.extra);
        past.rise = work.saturating_sub(past.marking);
        past.marking = work.max(past.marking - past.marking / 8).max(1);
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
        let Self { past, plan: Plan { expected, barren, runway, .. }, .. } = self;
        past.allocated = past.allocated.saturating_add(bytes);
        let work = match self.stage {
            Stage::Idle if room <= *runway => return Review { debt: step, next: 0 },
            // The room is a forecast, which a change of sizes can shorten.
            Stage::Idle => {
                return Review { debt: 0, next: (room - *runway + room / 64).min(room / 2) };
            }
            Stage::Marking => self.remaining(),
            // However slow the plan, the sweep must list more room before this is gone.
            Stage::Sweeping => {
                past.swept = past.swept.saturating_add(bytes);
                scale(*expected, room, *runway).max(barren.saturating_sub(done) + 2 * step)
            }
        };
        let done = done + self.credit;
        // What one stall cannot pay is spread over the rest of the runway.
        self.owed = (self.owed + scale(work, bytes, room + bytes)).min(done.saturating_add(most));
        // A mutator pays one step ahead, and is reviewed again when that credit is used up.
        let debt = if self.owed > done { (self.owed - done + step).min(most) } else { 0 };
        let next = scale((done + debt).saturating_sub(self.owed), room, work);
        Review { debt, next: next.min(room / 2) }
    }

    fn remaining(&self) -> Work {
        let (Plan { expected, runway, spread, .. }, owed) = (&self.plan, self.owed);
        if owed < *expected {
            scale(*expected, *runway, *spread).max(expected + expected / 4) - owed
        } else {
            owed
        }
    }

    /// Whether the spread is as long as the pause interval needs. Before the first cycle, that is not
    /// known.
    pub fn has_room_for_interval(&self) -> bool {
        (1..=self.plan.spread).contains(&self.plan.spaced)
    }

    /// Whether the cycle would end in time if it ran only as often as the pause interval allows. If
    /// not, putting a stall off would only make a later frame worse.
    pub fn can_wait(&self, room: usize) -> bool {
        let Plan { spaced, expected, .. } = self.plan;
        self.has_room_for_interval()
            && match self.stage {
                Stage::Marking => scale(spaced, self.remaining(), expected) < room,
                _ => room > spaced / 8,
            }
    }
}
