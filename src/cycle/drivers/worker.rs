//! Background threads: they mark and refine between pauses, and help in them.

use super::assist;
use crate::{
    base::{
        port::{Channel, Worker, WorkerEntry},
        sync::SeqCst,
        time::{between, elapsed},
    },
    collectors::WORKERS,
    cycle::{
        collections::{
            concurrent::{self, Step},
            handshake,
        },
        runtime::Runtime,
        threads::safepoints::ThreadState,
    },
};
use core::time::Duration;

/// How long a worker leaves a remark or cleanup to the mutators. One that leads it need not sleep.
const DEFERENCE: Duration = Duration::from_millis(2);

/// Starts as many as the port will.
pub fn start(runtime: &'static Runtime, count: usize) {
    for index in 0..count {
        runtime.workers.living.fetch_add(1, SeqCst);
        if runtime.memory.port.start_worker(Worker { heap: runtime, index }).is_err() {
            runtime.workers.living.fetch_sub(1, SeqCst);
            return;
        }
    }
}

/// Returns once the workers have ended, but for one that is in the listener. `false` if they had been
/// told to before.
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
                assist::lead(self, thread_state, None, &mut handshake::run);
            }
            let has_worked = leads || work(self, thread_state);
            self.safepoints.leave(thread_state);
            fruitless = if has_worked { 0 } else { fruitless.saturating_add(1) };
            if !has_worked {
                port.relax(fruitless);
            }
        }
        // The heap may be gone as soon as this is seen.
        self.workers.living.fetch_sub(1, SeqCst);
        port.wake(Channel::Safepoint);
    }
}

/// Delivers the events, or has the running mutators do so. The listener may need a lock that one of
/// those holds, which only that thread can take again. `true` if the worker has done it.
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
    let start = runtime.now();
    // The count bounds the wait on a clock that stands still.
    for _ in 0..1 << 12 {
        if is_moot() || between(start, runtime.now()) >= DEFERENCE.as_nanos() as u64 {
            break;
        }
        runtime.memory.port.wait(Channel::Work, Some(DEFERENCE), &is_moot);
    }
    !is_moot()
}

/// Takes steps until a pause is requested or there is nothing to do.
fn work(runtime: &Runtime, thread_state: &ThreadState) -> bool {
    let (quantum, start) = (runtime.allocator.lock().young_target.quantum.work, runtime.now());
    let mut done = None;
    while !runtime.safepoints.is_stopping()
        && let Step::Worked(work) = concurrent::step(runtime, quantum)
    {
        done = Some(work.saturating_add(done.unwrap_or(0)));
        // A mutator that wanted the try-lock may have lent its priority.
        runtime.safepoints.restore_priority(thread_state);
    }
    if let Some(done) = done.filter(|&done| done >= quantum / 2) {
        runtime.learn_steps(elapsed(start, runtime.now()), done);
    }
    done.is_some()
}
