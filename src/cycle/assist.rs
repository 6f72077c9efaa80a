//! The concurrent work that a mutator owes for allocating.

use super::{
    Runtime,
    concurrent::{self, Step},
    eden::Eden,
    pause::Pause,
    worker,
    world::Seat,
};
use crate::{
    base::{
        event::{MissReason, StallKind},
        sync::SeqCst,
        time::{Moment, Nanos, between, elapsed, narrow},
        work::Work,
    },
    collectors::WORKERS,
};

/// Bounds the wait for a busy baton on a clock that stands still.
const MAX_ATTEMPTS: u32 = 256;

/// What a mutator must do before it goes on.
pub enum Duty {
    RouseMarkers,
    /// A remark or a cleanup.
    Pause,
    Assist {
        until_done: isize,
        quantum: Work,
        quantum_time: Nanos,
    },
}

impl Duty {
    pub fn of(runtime: &Runtime, eden: &Eden) -> Option<Self> {
        let Runtime { memory, progress, workers, .. } = runtime;
        let (phase, allowance) = (progress.phase(), &eden.allowance);
        if phase.awaits_pause() && allowance.may_pause(|| runtime.now()) {
            return Some(Self::Pause);
        }
        let has_markers = workers.has_markers();
        let is_urgent = progress.delays_next_pause()
            && (!has_markers || eden.cost(memory) > allowance.work / 2);
        let is_behind = phase.is_concurrent() && eden.owed > progress.done() as isize;
        if WORKERS && is_behind {
            progress.was_assisted.store(true, SeqCst);
        }
        if !is_urgent && !is_behind {
            if !concurrent::has_chores(runtime) {
                return None;
            } else if has_markers && memory.cards.backlog() < 2 * allowance.backlog {
                return Some(Self::RouseMarkers);
            }
        }
        Some(Self::Assist {
            // Getting a little ahead spreads the cost of starting.
            until_done: eden.owed.saturating_add_unsigned(4 * allowance.quantum),
            quantum: allowance.quantum,
            quantum_time: allowance.quantum_time,
        })
    }

    pub fn perform(self, runtime: &Runtime, seat: &Seat) {
        match self {
            Self::RouseMarkers => worker::rouse(runtime),
            Self::Pause => drop(Pause::for_cycle(runtime, seat)),
            Self::Assist { until_done, quantum, quantum_time } => {
                let Runtime { progress, journal, .. } = runtime;
                let is_paid = || {
                    let phase = progress.phase();
                    !progress.delays_next_pause()
                        && (!phase.is_concurrent() || progress.done() as isize >= until_done)
                        && !concurrent::wants_refinement(runtime)
                };
                let (start, goal) = (runtime.now(), narrow(journal.goal));
                let slice = goal - goal / 8;
                work(runtime, seat, quantum, start, slice.saturating_sub(quantum_time), is_paid);
                let is_coarse = quantum_time > goal;
                let reason =
                    if is_coarse { MissReason::GoalTooSmall } else { MissReason::Misprediction };
                journal.stall(
                    StallKind::Assist,
                    start,
                    between(start, runtime.now()),
                    reason,
                    false,
                );
                journal.deliver(runtime);
            }
        }
    }
}

/// Takes one step, and more while no more than `time` has passed since `start`.
pub fn work(
    runtime: &Runtime,
    seat: &Seat,
    quantum: Work,
    start: Moment,
    time: Nanos,
    is_enough: impl Fn() -> bool,
) {
    let mut attempts = 0;
    loop {
        match concurrent::step(runtime, quantum) {
            Step::Worked => attempts = 0,
            Step::Busy if attempts < MAX_ATTEMPTS => {
                if attempts == 0 {
                    runtime.world.lend_priority(seat);
                }
                // Always a first attempt: a later one may sleep, which the goal has no time for.
                runtime.memory.port.relax(0);
                attempts += 1;
            }
            _ => break,
        }
        if runtime.world.is_stopping() || is_enough() || elapsed(start, runtime.now()) > time {
            break;
        }
    }
    // Another thread that wanted the baton may have lent its priority.
    runtime.world.restore_priority(seat);
}
