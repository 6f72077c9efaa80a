//! The work that a mutator offers to do when it has time to spare. It pays the same debt as an
//! assist, ahead of time.

use super::{
    allocate::MutatorThread,
    assist,
    phase::Phase,
    runtime::{Request, Step, pause::StopTheWorld},
};
use crate::{
    base::{
        event::Cause,
        time::{Nanos, elapsed},
    },
    pace::{quiet::Chore, steps::LEAST_STEP},
};

impl MutatorThread {
    /// Does one small piece of the cycle. `false` if there was none to do.
    pub fn step(&self) -> bool {
        let Self { runtime, thread_state, .. } = *self;
        runtime.safepoint(thread_state);
        let work = (runtime.limits()[0] / 8).max(LEAST_STEP);
        if runtime.progress.phase().awaits_pause() {
            self.pause(&mut |pause| {
                runtime.plan.pause(pause, Request::Awaited, Cause::Marking, work)
            });
            return true;
        }
        let step = runtime.step(work);
        if step == Step::Busy {
            // Yield, and lend this thread's priority. The caller will likely ask again at once, and
            // must not starve the thread that has the work.
            runtime.safepoints.lend_priority(thread_state);
            runtime.memory.port.relax(0);
        }
        self.deliver_events();
        step != Step::Nothing
    }

    /// Spends at most `budget` on what would otherwise interrupt the program later. `true` if it got
    /// somewhere, and ran out of time before it ran out of work.
    pub fn idle(&self, budget: Nanos) -> bool {
        let Self { runtime, thread_state, .. } = *self;
        // A quarter of the time is kept for work that takes longer than predicted.
        let (start, time) = (runtime.now(), budget / 4 * 3);
        let (mut due, mut has_worked) = (self.foresee(time), false);
        loop {
            self.deliver_events();
            runtime.safepoint(thread_state);
            let (now, phase) = (runtime.now(), runtime.progress.phase());
            let left = time.saturating_sub(elapsed(start, now));
            let (work, [step, most]) = {
                let steps = &runtime.ledger.lock().steps;
                (steps.rate().work_in(left), steps.limits)
            };
            if phase == Phase::Mixed {
                due = runtime.plan.foresee(runtime, 0, time);
            }
            // A pause that no such call has time for is left to allocation.
            let pause = match due.take().filter(|&(_, length)| length <= time) {
                _ if phase.awaits_pause() => Some((Request::Awaited, 0)),
                // A cycle that is due is asked for only once, so there must be time to start it.
                None if phase == Phase::Idle && !runtime.has_chores() && work >= LEAST_STEP => {
                    self.quiet_chore()
                }
                due => due,
            };
            if pause.is_none() && !phase.is_concurrent() && !runtime.has_chores() {
                return false;
            } else if work < LEAST_STEP || pause.is_some_and(|(_, length)| length > left) {
                return has_worked && (phase != Phase::Idle || runtime.has_chores());
            } else if let Some((request, _)) = pause {
                StopTheWorld::lead(runtime, thread_state, now, &mut |pause| {
                    pause.goal = pause.goal.min(left);
                    runtime.plan.pause(pause, request, Cause::Idle, work.min(most));
                });
            } else {
                let done = assist::work(runtime, thread_state, [work.min(most), step], now, left);
                if done == 0 {
                    // Background threads have all the work, and need no help.
                    return false;
                }
                runtime.ledger.lock().steps.add(elapsed(now, runtime.now()), done);
            }
            has_worked = true;
        }
    }

    /// The pause that should run now, because it would else come before the next idle call.
    fn foresee(&self, time: Nanos) -> Option<(Request, Nanos)> {
        let (runtime, taken) = (self.runtime, self.runtime.memory.taken.get());
        let last = core::mem::replace(&mut runtime.ledger.lock().idled, taken);
        let bytes = (taken.wrapping_sub(last) as i32).max(0) as usize;
        runtime.plan.foresee(runtime, bytes + bytes / 2, time)
    }

    /// A cycle to free what has died since the program fell quiet, if one is due.
    fn quiet_chore(&self) -> Option<(Request, Nanos)> {
        let Self { locals, runtime, .. } = *self;
        let (memory, used) = (runtime.memory, runtime.memory.used_bytes());
        // Hash the counters that show activity: allocation, roots and due finalizers. A plain store
        // changes none of them, and neither does a pause.
        let allocated = memory.taken.get().wrapping_sub(locals.tlab.rest().bytes()) as usize;
        let roots = [memory.roots.lent(), locals.roots.fingerprint(), locals.stack.used().len()];
        let due = memory.references.due_finalizers();
        let activity = roots.into_iter().fold(allocated ^ due, |all, one| all.rotate_left(7) ^ one);
        let chore = runtime.ledger.lock().quiet.chore(activity, used, memory.regions.capacity());
        let size = runtime.size_bytes();
        if chore == Chore::Shrink {
            runtime.resize(|size| size.trim(memory.regions.needed_for(used)));
        }
        // Only a sweep gives up the regions that a smaller heap has no use for.
        let starts = chore == Chore::Cycle || (runtime.size_bytes() < size && !memory.has_young());
        starts.then(|| {
            runtime.ledger.lock().quiet.begin_cycle(used);
            (Request::StartMarking, 0)
        })
    }
}
