//! What the collector needs from the machine.

use core::{fmt, num::NonZeroUsize, ptr::NonNull, time::Duration};

/// A machine, as the collector sees it: a clock, a way to wait, and optionally threads and paging.
///
/// A *thread* is any context that uses the heap: an OS thread, an RTOS task, a bare core.
/// A machine with one such thread needs only [`now`](Self::now) and [`thread`](Self::thread).
///
/// # Safety
///
/// 1. [`thread`](Self::thread) must give different values to any two threads that are alive at the
///    same time, and the same value to one thread for all its life.
/// 2. [`start_worker`](Self::start_worker) must not run the worker on the calling thread.
/// 3. After [`commit`](Self::commit) returns `true`, the range must be readable and writable until
///    it is released. Both must leave memory outside their range as it is, although it may share a
///    page with the range.
/// 4. No method may unwind or call into the heap.
///
/// The other duties, stated on each method, protect progress and the pause goal, not memory.
///
/// # Example
///
/// ```
/// # use g1gc::{Block, Collection, Config, Heap, port::{Port, ThreadId}};
/// # use core::num::NonZeroUsize;
/// # fn timer_micros() -> u64 { std::time::UNIX_EPOCH.elapsed().unwrap().as_micros() as u64 }
/// struct MainLoop;
///
/// // SAFETY: only one thread ever uses the heap.
/// unsafe impl Port for MainLoop {
///     fn now(&self) -> u64 {
///         timer_micros() * 1000
///     }
///
///     fn thread(&self) -> ThreadId {
///         ThreadId(NonZeroUsize::MIN)
///     }
/// }
///
/// static BLOCK: Block<{ 16 * 1024 }> = Block::new();
/// let heap = Heap::new(BLOCK.take().unwrap(), &MainLoop, &Config::new())?;
/// heap.attach()?.collect(Collection::Young);
/// assert_eq!(heap.stats().pauses.count, 1);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub unsafe trait Port: Sync {
    /// Nanoseconds since any fixed moment. A clock that stalls, jumps or wraps costs only timing.
    fn now(&self) -> u64;

    /// Identifies the calling thread.
    fn thread(&self) -> ThreadId;

    /// Blocks until `ready()` holds or `timeout` has passed. It may return early.
    ///
    /// It must not miss a [`wake`](Self::wake) on `channel` that follows a change to `ready()`, and
    /// must work with interrupts masked if a mutator may call with them masked. The default spins,
    /// which suits one thread a core. Threads that share a core must really block.
    fn wait(&self, channel: Channel, timeout: Option<Duration>, ready: &dyn Fn() -> bool) {
        let _ = (channel, timeout, ready);
        core::hint::spin_loop();
    }

    /// Makes every thread that waits on `channel` test its condition again.
    fn wake(&self, channel: Channel) {
        let _ = channel;
    }

    /// Keeps other threads off this core for a few hundred instructions, while a lock is held.
    ///
    /// Interrupts can stay on: handlers take no lock. Sections nest. The result is passed to
    /// [`leave_critical`](Self::leave_critical). A port that cannot stop preemption must instead
    /// let the lock's holder run in [`relax`](Self::relax).
    fn enter_critical(&self) -> usize {
        0
    }

    /// Ends the innermost critical section.
    ///
    /// # Safety
    ///
    /// `token` is what the matching [`enter_critical`](Self::enter_critical) gave this thread.
    unsafe fn leave_critical(&self, token: usize) {
        let _ = token;
    }

    /// Passes a moment while another thread finishes something short. `attempt` counts from 0.
    fn relax(&self, attempt: u32) {
        let _ = attempt;
        core::hint::spin_loop();
    }

    /// The cores that the collector may use. It sets the default thread counts.
    fn cores(&self) -> usize {
        1
    }

    /// Roughly how long a woken thread takes to run. A pause not far longer than this wakes none.
    fn wake_latency(&self) -> Duration {
        Duration::from_micros(1)
    }

    /// Has a new thread or a spare core call [`Worker::run`], or gives the worker back.
    /// The collector then makes do without it.
    fn start_worker(&self, worker: Worker) -> Result<(), Worker> {
        Err(worker)
    }

    /// Backs a range of the block with memory, or returns `false`. May be called in a critical
    /// section. The heap touches no byte of its block before this.
    ///
    /// A range need not be whole pages, so its first and last may be backed already.
    fn commit(&self, range: NonNull<[u8]>) -> bool {
        let _ = range;
        true
    }

    /// The unit in which the port can [`release`](Self::release) memory, a power of two.
    fn page_size(&self) -> usize {
        1
    }

    /// Takes back the memory behind the whole pages in a range of the block.
    ///
    /// To complete a page, the range may include bytes that are not committed.
    ///
    /// # Safety
    ///
    /// The caller owns `range`, and commits it before using it again.
    unsafe fn release(&self, range: NonNull<[u8]>) {
        let _ = range;
    }

    /// Raises `thread`, which the caller is about to wait for, to the caller's priority if that is
    /// higher. Called in a critical section.
    ///
    /// Safe code can forget a mutator and let its thread end. On a system whose threads can end,
    /// either this must tolerate a `thread` that has ended, or the program must rule that out.
    ///
    /// # Safety
    ///
    /// `thread` is a worker that has not returned, or has a mutator attached.
    unsafe fn lend_priority(&self, thread: ThreadId) {
        let _ = thread;
    }

    /// Gives back any priority lent to the calling thread, which now holds nobody up. It may be
    /// called in a critical section.
    fn restore_priority(&self) {}

    /// Makes `thread`, which holds up a pause, come to a poll soon. A kernel would interrupt that
    /// processor. It is called as the wait begins and then every millisecond, in a critical section.
    fn hurry(&self, thread: ThreadId) {
        let _ = thread;
    }

    /// Reports a mutator that has held up a pause for a second. The pause waits for this call, so
    /// it must take no lock that a mutator may hold, as that of a shared console.
    fn report_straggler(&self, straggler: &Straggler) {
        let _ = straggler;
    }

    /// The processor time that the whole program has used, where the machine knows it.
    fn cpu_time(&self) -> Option<CpuTime> {
        None
    }
}

/// Tells one living thread from another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ThreadId(pub NonZeroUsize);

/// Groups waiting threads, so that ending a pause does not wake idle workers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Channel {
    /// Threads that wait for a pause to begin or to end.
    Safepoint,
    /// Workers with nothing to do.
    Work,
}

/// Processor time, summed over all cores.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct CpuTime {
    /// Time in the program.
    pub user: Duration,
    /// Time in the kernel on its behalf.
    pub system: Duration,
}

/// A mutator that neither allocates, polls nor declares that it blocks.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Straggler {
    /// The name given with `Mutator::set_name`, or "unnamed".
    pub name: &'static str,
    /// The thread it runs on.
    pub thread: ThreadId,
}

impl fmt::Display for Straggler {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "mutator '{}' (thread {:#x}) holds up a pause: it must call poll() in long loops \
             and wrap waits in blocking()",
            self.name, self.thread.0
        )
    }
}

/// The body of one background thread.
#[must_use = "a heap cannot close until its workers have run"]
pub struct Worker {
    pub(crate) heap: &'static dyn WorkerEntry,
    pub(crate) index: usize,
}

pub(crate) trait WorkerEntry: Sync {
    fn run_worker(&'static self, index: usize);
}

impl Worker {
    /// Works for the collector, and returns when the heap closes.
    pub fn run(self) {
        self.heap.run_worker(self.index);
    }
}

impl fmt::Debug for Worker {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Worker").field(&self.index).finish()
    }
}
