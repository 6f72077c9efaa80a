//! Background threads: they mark and refine between pauses, and help in them.

use super::{
    runtime::{Request, Runtime, Step, pause::StopTheWorld},
    threads::safepoints::ThreadState,
};
use crate::{
    base::{
        event::Cause,
        port::{Channel, Worker, WorkerEntry},
        sync::SeqCst,
        time::{between, elapsed},
    },
    trace::WORKERS,
};
use core::time::Duration;

/// How long a worker waits for a mutator to lead a remark or cleanup. A mutator that leads the
/// pause need not sleep through it.
const DEFERENCE: Duration = Duration::from_millis(2);
/// Bounds that wait on a clock that stands still. With too few, early wake-ups would cut it short.
const MAX_WAITS: i32 = 1 << 12;

/// Starts `count` workers, or as many as the port allows.
pub fn start(runtime: &'static Runtime, count: usize) {
    for index in 0..count {
        runtime.workers.living.fetch_add(1, SeqCst);
        if runtime.memory.port.start_worker(Worker { heap: runtime, index }).is_err() {
            runtime.workers.living.fetch_sub(1, SeqCst);
            return;
        }
    }
}

/// Tells the workers to end, and waits for all but one that is calling the listener. `false` if
/// they had already been told.
pub fn shut_down(runtime: &Runtime) -> bool {
    let workers = &runtime.workers;
    let was_open = !workers.is_closing.swap(true, SeqCst);
    runtime.memory.port.wake(Channel::Work);
    wait_until(runtime, &|| {
        workers.living.load(SeqCst) <= workers.is_delivering.load(SeqCst).into()
    });
    was_open
}

/// After [`shut_down`], returns once no worker will touch the heap again.
pub fn join(runtime: &Runtime) {
    wait_until(runtime, &|| runtime.workers.living.load(SeqCst) == 0);
}

fn wait_until(runtime: &Runtime, is_over: &dyn Fn() -> bool) {
    while WORKERS && !is_over() {
        runtime.memory.port.wait(Channel::Safepoint, Some(DEFERENCE), is_over);
    }
}

impl WorkerEntry for Runtime {
    fn run_worker(&'static self, index: usize) {
        let (port, thread_state) = (self.memory.port, self.safepoints.attach_worker(index));
        let is_closing = || self.workers.is_closing.load(SeqCst);
        let mut fruitless = 0u32;
        while !is_closing() {
            self.gang.serve(self);
            let has_events = index == 0 && self.event_log.has_events() && !deliver(self);
            if !self.has_work_for(index) {
                let is_needed =
                    || is_closing() || self.gang.has_open_places() || self.has_work_for(index);
                port.wait(Channel::Work, has_events.then_some(DEFERENCE), &is_needed);
                continue;
            }
            let leads = self.progress.phase().awaits_pause();
            if leads && !defer(self) {
                continue;
            }
            self.safepoint(thread_state);
            if leads {
                StopTheWorld::lead(self, thread_state, self.now(), &mut |pause| {
                    self.plan.pause(pause, Request::Awaited, Cause::Marking, pause.most() / 2);
                });
            }
            let has_worked = leads || work(self, thread_state);
            self.safepoints.leave(thread_state);
            fruitless = if has_worked { 0 } else { fruitless.saturating_add(1) };
            if !has_worked {
                port.relax(fruitless);
            }
        }
        // The heap may be freed as soon as another thread sees this decrement.
        self.workers.living.fetch_sub(1, SeqCst);
        port.wake(Channel::Safepoint);
    }
}

/// Delivers the events if no mutator is running, and then gives `true`. Otherwise it interrupts the
/// mutators so that they deliver: one may hold a lock that the listener needs, and that only the
/// same thread can take again.
fn deliver(runtime: &Runtime) -> bool {
    if runtime.safepoints.is_any_mutator_running() {
        runtime.safepoints.all_locals().iter().for_each(|locals| locals.tlab.interrupt());
        return false;
    }
    runtime.workers.is_delivering.store(true, SeqCst);
    runtime.deliver_events();
    runtime.workers.is_delivering.store(false, SeqCst);
    true
}

/// Waits for a mutator to lead the pause that the cycle needs. `true` if none did.
fn defer(runtime: &Runtime) -> bool {
    let is_moot = || {
        !runtime.progress.phase().awaits_pause()
            || runtime.gang.has_open_places()
            || runtime.workers.is_closing.load(SeqCst)
    };
    runtime.review_soon();
    let start = runtime.now();
    for _ in 0..MAX_WAITS {
        if is_moot() || between(start, runtime.now()) >= DEFERENCE.as_nanos() as u64 {
            break;
        }
        runtime.memory.port.wait(Channel::Work, Some(DEFERENCE), &is_moot);
    }
    !is_moot()
}

/// Takes steps until a pause is requested or there is nothing to do.
fn work(runtime: &Runtime, thread_state: &ThreadState) -> bool {
    let (step, start) = (runtime.limits()[0], runtime.now());
    let mut done = None;
    while !runtime.safepoints.is_stopping()
        && let Step::Worked(work) = runtime.step(step)
    {
        done = Some(work.saturating_add(done.unwrap_or(0)));
        // A mutator that wanted the try-lock may have lent its priority.
        runtime.safepoints.restore_priority(thread_state);
    }
    if let Some(done) = done.filter(|&done| done >= step / 2) {
        let time = elapsed(start, runtime.now());
        runtime.ledger.lock().steps.add(time, done);
    }
    done.is_some()
}
