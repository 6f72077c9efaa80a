//! Background threads: they mark and refine between pauses, and help in them.

use super::assist;
use crate::{
    base::{
        port::{Channel, Employer, Worker},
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
        threads::world::Seat,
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
pub fn dismiss(runtime: &Runtime) -> bool {
    let workers = &runtime.workers;
    let was_open = !workers.is_closing.swap(true, SeqCst);
    runtime.memory.port.wake(Channel::Work);
    wait_until(runtime, &|| {
        workers.living.load(SeqCst) <= workers.is_delivering.load(SeqCst).into()
    });
    was_open
}

/// After [`dismiss`], returns once no worker will touch the heap again.
pub fn join(runtime: &Runtime) {
    wait_until(runtime, &|| runtime.workers.living.load(SeqCst) == 0);
}

fn wait_until(runtime: &Runtime, is_over: &dyn Fn() -> bool) {
    while WORKERS && !is_over() {
        runtime.memory.port.wait(Channel::Safepoint, Some(DEFERENCE), is_over);
    }
}

impl Employer for Runtime {
    fn employ(&'static self, index: usize) {
        let (port, seat) = (self.memory.port, self.world.seat_worker(index));
        let is_closing = || self.workers.is_closing.load(SeqCst);
        let mut fruitless = 0u32;
        while !is_closing() {
            self.gang.serve(self);
            let has_events = index == 0 && self.journal.has_events() && !deliver(self);
            if !self.has_work_for(index) {
                let is_needed =
                    || is_closing() || self.gang.is_hiring() || self.has_work_for(index);
                port.wait(Channel::Work, has_events.then_some(DEFERENCE), &is_needed);
                continue;
            }
            let leads = self.progress.phase().awaits_pause();
            if leads && !defer(self) {
                continue;
            }
            self.safepoint(seat);
            if leads {
                assist::lead(self, seat, None, &mut handshake::run);
            }
            let has_worked = leads || work(self, seat);
            self.world.leave(seat);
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
    if runtime.world.is_any_mutator_running() {
        runtime.world.contexts().iter().for_each(|context| context.tlab.interrupt());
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
            || runtime.gang.is_hiring()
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
fn work(runtime: &Runtime, seat: &Seat) -> bool {
    let (quantum, start) = (runtime.allocator.lock().allowance.quantum.work, runtime.now());
    let mut done = None;
    while !runtime.world.is_stopping()
        && let Step::Worked(work) = concurrent::step(runtime, quantum)
    {
        done = Some(work.saturating_add(done.unwrap_or(0)));
        // A mutator that wanted the baton may have lent its priority.
        runtime.world.restore_priority(seat);
    }
    if let Some(done) = done.filter(|&done| done >= quantum / 2) {
        runtime.learn_steps(elapsed(start, runtime.now()), done);
    }
    done.is_some()
}
