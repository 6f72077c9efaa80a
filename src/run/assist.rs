//! Assists: the steps that a mutator takes to pay for its allocation.

use super::{
    phase::Phase,
    runtime::{Request, Runtime, Step, pause::StopTheWorld},
    threads::safepoints::ThreadState,
};
use crate::base::{
    event::{Cause, StallKind},
    time::{Moment, Nanos, elapsed, narrow},
    work::Work,
};

/// Bounds the wait for a try-lock that another thread holds.
const MAX_ATTEMPTS: u32 = 256;

/// Reviews the debt, and pays it in one stall.
#[inline(never)]
pub fn pay(runtime: &Runtime, thread_state: &ThreadState) {
    let (mut debt, step) =
        if runtime.until_review() == 0 { runtime.review() } else { (0, runtime.limits()[0]) };
    let (phase, has_markers) = (runtime.progress.phase(), runtime.workers.has_markers());
    let request =
        if phase == Phase::Idle && debt > 0 { Request::StartMarking } else { Request::Awaited };
    if runtime.has_chores() || phase == Phase::RootRegionScan {
        // The next pause would have to finish these, whatever the debt.
        runtime.wake_markers();
        debt = debt.max(if has_markers && !runtime.is_swamped() { 0 } else { step });
    }
    // A mutator that leads the pause for the markers need not sleep through it.
    if debt == 0 && !(has_markers && phase.awaits_pause()) {
        return;
    }

    if request == Request::StartMarking {
        runtime.choose_markers();
    }
    let (start, goal) = (runtime.now(), narrow(runtime.event_log.goal));
    let mut done = 0;
    if request == Request::Awaited && !phase.awaits_pause() {
        done = work(runtime, thread_state, [debt, step], start, goal / 2);
    }
    // What is left of the debt goes into the pause that the cycle needs next.
    if request == Request::StartMarking
        || (runtime.progress.phase().awaits_pause() && done <= debt / 2)
    {
        StopTheWorld::lead(runtime, thread_state, start, &mut |pause| {
            runtime.plan.pause(pause, request, Cause::Marking, debt.max(step) - done);
        });
    } else {
        // With background markers, much of the time may have gone into waiting for them.
        runtime.record_stall(StallKind::Assist, start, if has_markers { 0 } else { done }, None);
    }
}

/// Does `amount` of work in steps of about `step`, and takes no more of them once `time` has passed
/// since `start`. Gives the work done.
#[inline(never)]
pub fn work(
    runtime: &Runtime,
    thread_state: &ThreadState,
    [amount, step]: [Work; 2],
    start: Moment,
    time: Nanos,
) -> Work {
    let (mut attempts, mut done) = (0, 0);
    loop {
        match runtime.step((amount - done).min(step + step / 4)) {
            Step::Worked(work) => (attempts, done) = (0, work.saturating_add(done)),
            Step::Busy if attempts < MAX_ATTEMPTS => {
                if attempts == 0 {
                    runtime.safepoints.lend_priority(thread_state);
                }
                // Always pass attempt 0: on later attempts the port may sleep, which would break
                // the goal.
                runtime.memory.port.relax(0);
                attempts += 1;
            }
            _ => break,
        }
        if done >= amount
            || runtime.safepoints.is_stopping()
            || elapsed(start, runtime.now()) > time
        {
            break;
        }
    }
    // Another thread that wanted the try-lock may have lent its priority.
    if thread_state.has_borrowed() {
        runtime.safepoints.restore_priority(thread_state);
    }
    done
}
