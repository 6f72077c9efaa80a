//! Background threads: they mark and refine between pauses, and help in them.

use super::{
    Runtime,
    concurrent::{self, Step},
    gang::{Help, Job},
    pause::Pause,
    phase::Phase,
    world::Seat,
};
use crate::{
    base::{
        port::{Channel, Employer, Worker},
        sync::{AtomicBool, AtomicUsize, SeqCst},
        time::between,
    },
    collectors::WORKERS,
};
use core::time::Duration;

/// How long a worker leaves a remark or cleanup to the mutators. One that leads it need not sleep.
const DEFERENCE: Duration = Duration::from_millis(2);

pub struct Workers {
    /// The first this many work between pauses.
    markers: usize,
    living: AtomicUsize,
    is_closing: AtomicBool,
}

impl Workers {
    pub fn new(markers: usize) -> Self {
        Self { markers, living: AtomicUsize::new(0), is_closing: AtomicBool::new(false) }
    }

    /// Whether some thread does concurrent work unasked.
    pub fn has_markers(&self) -> bool {
        WORKERS && self.markers > 0 && self.living.load(SeqCst) > 0
    }
}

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

/// Returns once no worker will touch the heap again. `false` if that was so already.
pub fn dismiss(runtime: &Runtime) -> bool {
    let (port, workers) = (runtime.memory.port, &runtime.workers);
    let was_open = !workers.is_closing.swap(true, SeqCst);
    port.wake(Channel::Work);
    let all_gone = || workers.living.load(SeqCst) == 0;
    while WORKERS && !all_gone() {
        port.wait(Channel::Safepoint, None, &all_gone);
    }
    was_open
}

/// Wakes the markers, if they have something to do.
pub fn rouse(runtime: &Runtime) {
    if runtime.workers.has_markers() && has_work(runtime, 0) {
        runtime.memory.port.wake(Channel::Work);
    }
}

/// Only marking itself can use more than one thread.
fn has_work(runtime: &Runtime, index: usize) -> bool {
    let phase = runtime.progress.phase();
    index < runtime.workers.markers
        && if index == 0 {
            phase.is_marking() || concurrent::has_chores(runtime)
        } else {
            phase == Phase::Mark
        }
}

impl Job for Runtime {
    fn work(&self, index: usize) {
        if WORKERS {
            self.evacuation.work(self.memory, index);
        }
    }
}

/// Waits out any pause that is pending, and leaves `seat` running.
pub fn safepoint(runtime: &Runtime, seat: &Seat) {
    runtime.world.enter(seat, Help { gang: &runtime.gang, job: runtime });
}

impl Employer for Runtime {
    fn employ(&'static self, index: usize) {
        let (port, seat) = (self.memory.port, self.world.seat_worker(index));
        let is_closing = || self.workers.is_closing.load(SeqCst);
        let mut fruitless = 0u32;
        while !is_closing() {
            self.gang.serve(self);
            if !has_work(self, index) {
                let is_needed = || is_closing() || self.gang.is_hiring() || has_work(self, index);
                port.wait(Channel::Work, None, &is_needed);
                continue;
            }
            let leads = self.progress.phase().awaits_pause();
            if leads && !defer(self) {
                continue;
            }
            safepoint(self, seat);
            let has_worked = if leads { Pause::for_cycle(self, seat) } else { work(self, seat) };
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
    let quantum = runtime.eden.lock().allowance.quantum;
    let mut has_worked = false;
    while !runtime.world.is_stopping() && concurrent::step(runtime, quantum) == Step::Worked {
        has_worked = true;
        // A mutator that wanted the baton may have lent its priority.
        runtime.world.restore_priority(seat);
    }
    runtime.journal.deliver(runtime);
    has_worked
}
