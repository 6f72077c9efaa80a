//! `--overruns`: a port that reads each thread's processor clock beside the wall clock, and a
//! listener that looks up every pause that breaks the goal in those readings.

use crate::{
    timeline::{Overrun, Timeline},
    usage::Usage,
};
use g1gc::{
    event::{Event, Listener, StallKind},
    port::{Channel, CpuTime, Port, Straggler, ThreadId, Worker},
};
use g1gc_std::StdPort;
use std::{
    fmt,
    ptr::NonNull,
    sync::{
        Mutex, MutexGuard, OnceLock, PoisonError,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
    time::Duration,
};

/// It serves one heap.
pub static TRACER: Tracer = Tracer {
    birth: OnceLock::new(),
    goal: AtomicU64::new(u64::MAX),
    timelines: Mutex::new(Vec::new()),
    overruns: Mutex::new(Vec::new()),
};

pub struct Tracer {
    /// The heap's first reading, from which its events count.
    birth: OnceLock<u64>,
    goal: AtomicU64,
    timelines: Mutex<Vec<&'static Mutex<Timeline>>>,
    overruns: Mutex<Vec<Overrun>>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Tracer {
    /// Writes a line for each overrun whose thread was found.
    pub fn write(&self, out: &mut impl fmt::Write) -> fmt::Result {
        lock(&self.overruns).iter().try_for_each(|overrun| {
            let mut buffer = [0; 256];
            let len = serde_json_core::to_slice(overrun, &mut buffer).map_err(|_| fmt::Error)?;
            writeln!(out, "overrun {}", String::from_utf8_lossy(&buffer[..len]))
        })
    }
}

impl Listener for Tracer {
    fn event(&self, event: &Event) {
        match *event {
            Event::Start { goal, .. } => self.goal.store(goal, Relaxed),
            Event::Stall { at, duration, kind: StallKind::Pause, .. }
                if duration > self.goal.load(Relaxed) =>
            {
                let start = self.birth.get().map_or(at, |birth| birth + at);
                let timelines = lock(&self.timelines);
                let found =
                    timelines.iter().find_map(|it| lock(it).explain(start, start + duration));
                lock(&self.overruns).extend(found);
            }
            _ => {}
        }
    }
}

// SAFETY: every duty falls to `StdPort`. The notes that `now` takes neither panic nor touch a heap.
unsafe impl Port for Tracer {
    fn now(&self) -> u64 {
        thread_local!(static TIMELINE: &'static Mutex<Timeline> = {
            let timeline = &*Box::leak(Box::default());
            lock(&TRACER.timelines).push(timeline);
            timeline
        });
        let now = TIMELINE.with(|timeline| lock(timeline).read(|| StdPort.now(), Usage::read));
        self.birth.get_or_init(|| now);
        now
    }

    fn thread(&self) -> ThreadId {
        StdPort.thread()
    }

    fn wait(&self, channel: Channel, timeout: Option<Duration>, ready: &dyn Fn() -> bool) {
        StdPort.wait(channel, timeout, ready);
    }

    fn wake(&self, channel: Channel) {
        StdPort.wake(channel);
    }

    fn relax(&self, attempt: u32) {
        StdPort.relax(attempt);
    }

    fn cores(&self) -> usize {
        StdPort.cores()
    }

    fn wake_latency(&self) -> Duration {
        StdPort.wake_latency()
    }

    fn start_worker(&self, worker: Worker) -> Result<(), Worker> {
        StdPort.start_worker(worker)
    }

    fn commit(&self, range: NonNull<[u8]>) -> bool {
        StdPort.commit(range)
    }

    unsafe fn release(&self, range: NonNull<[u8]>) {
        // SAFETY: the caller makes the same promise.
        unsafe { StdPort.release(range) }
    }

    fn report_straggler(&self, straggler: &Straggler) {
        StdPort.report_straggler(straggler);
    }

    fn cpu_time(&self) -> Option<CpuTime> {
        StdPort.cpu_time()
    }
}
