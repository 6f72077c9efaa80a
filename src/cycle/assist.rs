//! Concurrent work on a mutator's thread: what it owes for allocating, and what it gives when idle.

use super::{
    Runtime,
    allocate::Caller,
    concurrent::{self, Step},
    eden::Eden,
    pause::Pause,
    phase::Phase,
    worker::{self, safepoint},
    world::Seat,
    young,
};
use crate::{
    base::{
        event::{Cause, MissReason, StallKind},
        sync::SeqCst,
        time::{Moment, Nanos, between, elapsed, narrow},
        work::Work,
    },
    collectors::WORKERS,
    policy::plan::MIN_QUANTUM,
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
        // The next pause would have to finish the root regions itself.
        let is_urgent = phase == Phase::RootRegionScan
            && (!has_markers || eden.cost(memory) > allowance.work / 2);
        let is_behind = phase.is_concurrent() && eden.owed > progress.done() as isize;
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
                    phase != Phase::RootRegionScan
                        && (!phase.is_concurrent() || progress.done() as isize >= until_done)
                        && !concurrent::wants_refinement(runtime)
                };
                if WORKERS && progress.phase().is_concurrent() {
                    progress.was_assisted.store(true, SeqCst);
                }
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
fn work(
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

impl Caller {
    /// Does one piece of concurrent work, or a remark or cleanup. `false` if there was none to do.
    pub fn step(&self) -> bool {
        let Self { runtime, seat, .. } = *self;
        safepoint(runtime, seat);
        if runtime.progress.phase().awaits_pause() {
            Pause::for_cycle(runtime, seat);
            return true;
        }
        let quantum = runtime.eden.lock().allowance.quantum;
        let step = concurrent::step(runtime, quantum);
        if step == Step::Busy {
            // The caller will likely ask again at once, and must not starve the baton's holder.
            runtime.world.lend_priority(seat);
            runtime.memory.port.relax(0);
        }
        runtime.journal.deliver(runtime);
        step != Step::Nothing
    }

    /// Spends at most `budget` on what would otherwise interrupt the program later.
    /// `true` if more time could be used.
    pub fn idle(&self, budget: Nanos) -> bool {
        let Self { context, runtime, seat } = *self;
        let (memory, start) = (runtime.memory, runtime.now());
        let mut eden = runtime.eden.lock();
        eden.report(context);
        // The program will likely do as much again before the next call. Allow for half more.
        let filled = (eden.cost(memory), eden.filled.bytes);
        let before = core::mem::replace(&mut eden.at_last_idle, filled);
        let ahead = |now: usize, before: usize| now + now.saturating_sub(before) / 2 * 3;
        let (cost, bytes) = (ahead(filled.0, before.0), ahead(filled.1, before.1));
        let allowance = eden.allowance;
        drop(eden);
        let eden_bytes = allowance.eden_regions as usize * memory.regions.region_bytes() as usize;
        let mut wants_young = filled.1 > 0
            && (cost > allowance.work
                || bytes > eden_bytes
                || allowance.pause_time(cost) > budget / 4 * 3);

        loop {
            safepoint(runtime, seat);
            let left = budget.saturating_sub(elapsed(start, runtime.now()));
            let (allowance, cost) = {
                let eden = runtime.eden.lock();
                (eden.allowance, eden.cost(memory))
            };
            let fits = |work| {
                allowance.pause_time(work) < left / 4 * 3 && allowance.may_pause(|| runtime.now())
            };
            let phase = runtime.progress.phase();
            let wants_pause =
                wants_young || (phase == Phase::Mixed && allowance.next_candidate > 0);
            if wants_pause && fits(cost + if wants_young { 0 } else { allowance.next_candidate }) {
                if let Some(mut pause) = Pause::begin(runtime, seat) {
                    pause.goal = pause.goal.min(left);
                    young::collect(&mut pause, Cause::Idle, false);
                }
                wants_young = false;
            } else if phase == Phase::Mixed && !wants_pause && fits(cost) {
                // The allowance is from before the mixed phase, so try a pause and see.
                wants_young = true;
            } else if phase.awaits_pause() && fits(4 * MIN_QUANTUM) {
                if let Some(mut pause) = Pause::begin(runtime, seat) {
                    pause.goal = pause.goal.min(left);
                    concurrent::pause_for_cycle(&mut pause);
                }
            } else if phase.is_concurrent() || concurrent::has_chores(runtime) {
                let Some((quantum, time)) = allowance.quantum_within(left) else { return true };
                work(runtime, seat, quantum, runtime.now(), left - time, || false);
                runtime.journal.deliver(runtime);
            } else {
                return wants_young || phase != Phase::Idle;
            }
        }
    }
}
