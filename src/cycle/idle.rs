//! The work that a mutator offers to do when it has time to spare.

use super::{
    allocate::Caller,
    assist,
    concurrent::{self, Step},
    pause::Pause,
    phase::Phase,
    worker::safepoint,
    young,
};
use crate::{
    base::{
        event::Cause,
        time::{Nanos, elapsed},
        work::Work,
    },
    policy::plan::MIN_QUANTUM,
};

/// About the work of a remark or a cleanup.
const SHORT_PAUSE: Work = 4 * MIN_QUANTUM;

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
        let Self { runtime, seat, .. } = *self;
        let start = runtime.now();
        let mut is_young_due = self.is_due_before_next_call(budget);
        loop {
            safepoint(runtime, seat);
            let left = budget.saturating_sub(elapsed(start, runtime.now()));
            let (allowance, eden_cost) = {
                let eden = runtime.eden.lock();
                (eden.allowance, eden.cost(runtime.memory))
            };
            let fits = |work| {
                allowance.pause_time(work) < usable(left) && allowance.may_pause(|| runtime.now())
            };
            let phase = runtime.progress.phase();
            // Short pauses that all passed a candidate over would keep off the one that can take it.
            let is_useful = (is_young_due && fits(eden_cost.max(allowance.next_candidate)))
                || (phase == Phase::Mixed && fits(eden_cost + allowance.next_candidate));
            if is_useful && !runtime.progress.delays_next_pause() {
                self.pause_within(left, collect_young);
                is_young_due = false;
            } else if phase.awaits_pause() && fits(SHORT_PAUSE) {
                self.pause_within(left, concurrent::pause_for_cycle);
            } else if phase.is_concurrent() || concurrent::has_chores(runtime) {
                let Some((quantum, time)) = allowance.quantum_within(left) else { return true };
                assist::work(runtime, seat, quantum, runtime.now(), left - time, || false);
                runtime.journal.deliver(runtime);
            } else {
                return is_young_due || phase != Phase::Idle;
            }
        }
    }

    /// Whether, by the next idle call, eden would be full or too much for a budget like this one.
    fn is_due_before_next_call(&self, budget: Nanos) -> bool {
        let memory = self.runtime.memory;
        let mut eden = self.runtime.eden.lock();
        eden.report(self.context);
        let (cost, bytes) = (eden.cost(memory), eden.filled.bytes);
        let (last_cost, last_bytes) = core::mem::replace(&mut eden.at_last_idle, (cost, bytes));
        // The program will likely do as much again. Allow for half more.
        let ahead = |now: usize, last: usize| now + now.saturating_sub(last) / 2 * 3;
        let (allowance, next_cost) = (&eden.allowance, ahead(cost, last_cost));
        let eden_bytes = allowance.eden_regions as usize * memory.regions.region_bytes() as usize;
        bytes > 0
            && (next_cost > allowance.work
                || ahead(bytes, last_bytes) > eden_bytes
                || allowance.pause_time(next_cost) > usable(budget))
    }

    fn pause_within(&self, time: Nanos, collect: impl FnOnce(&mut Pause<'_>)) {
        if let Some(pause) = &mut Pause::begin(self.runtime, self.seat) {
            pause.goal = pause.goal.min(time);
            collect(pause);
        }
    }
}

fn collect_young(pause: &mut Pause<'_>) {
    let was_passed_over = pause.director.was_passed_over;
    young::collect(pause, Cause::Idle, false);
    if was_passed_over && pause.director.was_passed_over && pause.is_shortened() {
        // The best candidate needs more than this, whatever the plan expected.
        let allowance = &mut pause.runtime.eden.lock().allowance;
        allowance.next_candidate = allowance.next_candidate.max(allowance.rate.work_in(pause.goal));
    }
}

/// The part of a budget that a pause may be predicted to take.
fn usable(time: Nanos) -> Nanos {
    time / 4 * 3
}
