//! A port for tests: time passes, and things fail, only when the test says so.

use crate::StdPort;
use g1gc::port::{Channel, Port, Straggler, ThreadId, Worker};
use std::{
    ptr::NonNull,
    sync::{
        Mutex, PoisonError,
        atomic::{AtomicU64, AtomicUsize, Ordering::SeqCst},
    },
    time::Duration,
};

/// Counts calls, and fails a chosen range of them.
#[derive(Debug, Default)]
struct Fault {
    calls: AtomicUsize,
    failing: Mutex<std::ops::Range<usize>>,
}

impl Fault {
    fn strikes(&self) -> bool {
        let call = self.calls.fetch_add(1, SeqCst);
        self.failing.lock().unwrap_or_else(PoisonError::into_inner).contains(&call)
    }

    fn set(&self, calls: std::ops::Range<usize>) {
        *self.failing.lock().unwrap_or_else(PoisonError::into_inner) = calls;
    }
}

/// A port with one core and a clock that is advanced by hand, so that a run repeats exactly.
///
/// It has real threads, and starts workers if the options ask for them.
#[derive(Debug, Default)]
pub struct MockPort {
    now: AtomicU64,
    tick: AtomicU64,
    commits: Fault,
    worker_starts: Fault,
    released: AtomicUsize,
    work_wakes: AtomicUsize,
    stragglers: Mutex<Vec<&'static str>>,
}

impl MockPort {
    /// A new port, which lives for ever as a heap needs. Its clock stands at zero.
    pub fn leak() -> &'static Self {
        Box::leak(Box::default())
    }

    /// Moves the clock on.
    pub fn advance(&self, time: Duration) {
        self.now.fetch_add(time.as_nanos() as u64, SeqCst);
    }

    /// Sets the clock, backwards too.
    pub fn set_now(&self, nanos: u64) {
        self.now.store(nanos, SeqCst);
    }

    /// Makes the clock also move on by `time` whenever it is read.
    pub fn set_tick(&self, time: Duration) {
        self.tick.store(time.as_nanos() as u64, SeqCst);
    }

    /// Refuses these calls to `commit`, counted from 0 over the port's life.
    pub fn fail_commits(&self, calls: std::ops::Range<usize>) {
        self.commits.set(calls);
    }

    /// Refuses these calls to `start_worker`, counted from 0 over the port's life.
    pub fn fail_worker_starts(&self, calls: std::ops::Range<usize>) {
        self.worker_starts.set(calls);
    }

    /// The calls to `commit` so far.
    pub fn commits(&self) -> usize {
        self.commits.calls.load(SeqCst)
    }

    /// The calls to `start_worker` so far.
    pub fn worker_starts(&self) -> usize {
        self.worker_starts.calls.load(SeqCst)
    }

    /// The bytes released so far.
    pub fn released_bytes(&self) -> usize {
        self.released.load(SeqCst)
    }

    /// How often idle workers were woken.
    pub fn worker_wakes(&self) -> usize {
        self.work_wakes.load(SeqCst)
    }

    /// The names of the mutators reported for holding up a pause.
    pub fn stragglers(&self) -> Vec<&'static str> {
        self.stragglers.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }
}

// SAFETY: threads are `StdPort`'s, and `release` writes only its own range.
unsafe impl Port for MockPort {
    fn now(&self) -> u64 {
        self.now.fetch_add(self.tick.load(SeqCst), SeqCst)
    }

    fn thread(&self) -> ThreadId {
        StdPort.thread()
    }

    /// A time-out comes early, since the mock's clock may have jumped past it.
    fn wait(&self, channel: Channel, timeout: Option<Duration>, ready: &dyn Fn() -> bool) {
        StdPort.wait(channel, timeout.map(|_| Duration::from_micros(200)), ready);
    }

    fn wake(&self, channel: Channel) {
        self.work_wakes.fetch_add(usize::from(channel == Channel::Work), SeqCst);
        StdPort.wake(channel);
    }

    fn relax(&self, attempt: u32) {
        StdPort.relax(attempt);
    }

    fn start_worker(&self, worker: Worker) -> Result<(), Worker> {
        if self.worker_starts.strikes() { Err(worker) } else { StdPort.start_worker(worker) }
    }

    fn commit(&self, _: NonNull<[u8]>) -> bool {
        !self.commits.strikes()
    }

    unsafe fn release(&self, range: NonNull<[u8]>) {
        self.released.fetch_add(range.len(), SeqCst);
        // SAFETY: the caller owns the range. Scribbling shows up any use of its old contents.
        unsafe { range.cast::<u8>().write_bytes(0xA5, range.len()) };
    }

    fn report_straggler(&self, straggler: &Straggler) {
        self.stragglers.lock().unwrap_or_else(PoisonError::into_inner).push(straggler.name);
    }
}
