//! The port on threads, condition variables and `Instant`.

use g1gc::port::{Channel, CpuTime, Port, Straggler, ThreadId, Worker};
use std::{
    panic::catch_unwind,
    ptr::NonNull,
    sync::{
        Arc, Condvar, LazyLock, Mutex, PoisonError,
        atomic::{AtomicUsize, Ordering::SeqCst, fence},
    },
    thread,
    time::{Duration, Instant},
};

/// Most pauses end, and most mutators stop, sooner than a sleeping thread wakes.
const SPIN: Duration = Duration::from_micros(100);
const SPINS_BEFORE_YIELDING: u32 = 128;
/// Yielding does not help a thread of lower real-time priority, so in the end a waiter sleeps.
const YIELDS_BEFORE_SLEEPING: u32 = 4096;

/// The port for any host that has the standard library. Any number of heaps can share it.
///
/// On Unix it returns released pages to the system, and knows processor time. It reports a
/// mutator that holds up a pause on standard error.
#[derive(Clone, Copy, Debug, Default)]
pub struct StdPort;

struct Sleepers {
    count: AtomicUsize,
    lock: Mutex<()>,
    signal: Condvar,
}

fn sleepers(channel: Channel) -> &'static Sleepers {
    static CHANNELS: [Sleepers; 2] = [const {
        Sleepers { count: AtomicUsize::new(0), lock: Mutex::new(()), signal: Condvar::new() }
    }; 2];
    &CHANNELS[channel as usize]
}

// SAFETY: living threads have their thread-locals at different addresses, workers get new threads,
// released pages come back on use, and nothing here panics or touches a heap.
unsafe impl Port for StdPort {
    fn now(&self) -> u64 {
        static EPOCH: LazyLock<Instant> = LazyLock::new(Instant::now);
        EPOCH.elapsed().as_nanos() as u64
    }

    fn thread(&self) -> ThreadId {
        thread_local!(static MARK: u8 = const { 0 });
        MARK.with(|mark| ThreadId(NonNull::from(mark).addr()))
    }

    fn wait(&self, channel: Channel, timeout: Option<Duration>, ready: &dyn Fn() -> bool) {
        let start = Instant::now();
        for attempt in 0..YIELDS_BEFORE_SLEEPING {
            if ready() {
                return;
            } else if channel == Channel::Work || start.elapsed() > SPIN {
                break;
            }
            self.relax(attempt);
        }
        let Sleepers { count, lock, signal } = sleepers(channel);
        let guard = lock.lock().unwrap_or_else(PoisonError::into_inner);
        count.fetch_add(1, SeqCst);
        // Pairs with the fence in `wake`: we see the change, or the waker sees us.
        fence(SeqCst);
        match timeout {
            _ if ready() => {}
            Some(timeout) => drop(signal.wait_timeout(guard, timeout)),
            None => drop(signal.wait(guard)),
        }
        count.fetch_sub(1, SeqCst);
    }

    fn wake(&self, channel: Channel) {
        let Sleepers { count, lock, signal } = sleepers(channel);
        fence(SeqCst);
        if count.load(SeqCst) > 0 {
            drop(lock.lock());
            signal.notify_all();
        }
    }

    fn relax(&self, attempt: u32) {
        match attempt {
            ..SPINS_BEFORE_YIELDING => std::hint::spin_loop(),
            SPINS_BEFORE_YIELDING..YIELDS_BEFORE_SLEEPING => thread::yield_now(),
            _ => thread::sleep(Duration::from_micros(50)),
        }
    }

    fn cores(&self) -> usize {
        thread::available_parallelism().map_or(1, usize::from)
    }

    fn wake_latency(&self) -> Duration {
        Duration::from_micros(50)
    }

    fn start_worker(&self, worker: Worker) -> Result<(), Worker> {
        // A thread that fails to start drops its closure, so the worker waits outside it.
        let waiting = Arc::new(Mutex::new(Some(worker)));
        let take = move || waiting.lock().unwrap_or_else(PoisonError::into_inner).take();
        let take_back = take.clone();
        let body = move || {
            // Mutators would wait for ever for a worker that had died.
            if catch_unwind(|| take().map(Worker::run)).is_err() {
                std::process::abort();
            }
        };
        let started = thread::Builder::new().name("g1gc worker".into()).spawn(body);
        started.map(drop).or_else(|_| take_back().map_or(Ok(()), Err))
    }

    fn commit(&self, range: NonNull<[u8]>) -> bool {
        crate::os::reuse(range);
        true
    }

    fn page_size(&self) -> usize {
        crate::os::page_size()
    }

    unsafe fn release(&self, range: NonNull<[u8]>) {
        // SAFETY: the caller owns the range.
        unsafe { crate::os::release(range) }
    }

    fn report_straggler(&self, straggler: &Straggler) {
        // The straggler may hold the lock on standard error, and be about to wait for this pause.
        crate::os::write_error_unlocked(&format!("g1gc: {straggler}\n"));
    }

    fn cpu_time(&self) -> Option<CpuTime> {
        crate::os::cpu_time()
    }
}
