//! A port made of C function pointers.

use crate::{
    FULL,
    status::{Status, attempt, ensure},
    time,
};
use core::{
    ffi::c_void,
    hint::spin_loop,
    num::NonZeroUsize,
    ptr::{self, NonNull},
    time::Duration,
};
use g1gc::port::{self, Straggler, ThreadId};

/// The time-out of a wait that has none.
pub const G1GC_FOREVER: u64 = u64::MAX;

/// Groups waiting threads.
#[repr(u32)]
pub enum Channel {
    Safepoint = 0,
    Work,
}

/// Tells a waiting thread whether its condition holds.
pub type Ready = unsafe extern "C" fn(condition: *const c_void) -> bool;

/// The job of one background thread. Copy it to that thread, for `g1gc_worker_run`.
#[repr(C)]
pub struct Worker {
    pub opaque: [*mut c_void; 4],
}

const _: () = assert!(size_of::<port::Worker>() <= size_of::<Worker>());

/// The machine, as the collector sees it. docs/porting.md has the contract of each hook.
///
/// Only `now` and `thread` must be given. The struct must never change or go away, since a worker
/// still uses it just after its heap has closed. Name the fields that you set: more may be added.
#[repr(C)]
pub struct Port {
    /// Passed to every hook.
    pub context: *mut c_void,
    /// Nanoseconds since any fixed moment.
    pub now: Option<unsafe extern "C" fn(context: *mut c_void) -> u64>,
    /// Identifies the calling thread, and is not zero.
    pub thread: Option<unsafe extern "C" fn(context: *mut c_void) -> usize>,
    /// Blocks until `ready(condition)` or the time-out, missing no `wake`. It may return early.
    pub wait: Option<
        unsafe extern "C" fn(
            context: *mut c_void,
            channel: Channel,
            timeout_ns: u64,
            ready: Ready,
            condition: *const c_void,
        ),
    >,
    /// Makes every thread that waits on `channel` test its condition again.
    pub wake: Option<unsafe extern "C" fn(context: *mut c_void, channel: Channel)>,
    /// Keeps other threads off this core. Sections nest, and interrupts can stay on.
    pub enter_critical: Option<unsafe extern "C" fn(context: *mut c_void) -> usize>,
    /// Ends the innermost section, given what `enter_critical` returned.
    pub leave_critical: Option<unsafe extern "C" fn(context: *mut c_void, token: usize)>,
    /// Lets another thread finish something short. `attempt` counts from 0.
    pub relax: Option<unsafe extern "C" fn(context: *mut c_void, attempt: u32)>,
    /// Has a new thread run a copy of `worker`, or returns false.
    pub start_worker:
        Option<unsafe extern "C" fn(context: *mut c_void, worker: *const Worker) -> bool>,
    /// Backs a range of the block with memory, or returns false.
    pub commit:
        Option<unsafe extern "C" fn(context: *mut c_void, start: *mut c_void, size: usize) -> bool>,
    /// Takes back the whole pages in a range of the block. To complete a page of 4 KiB, the range may
    /// include bytes that are not committed.
    pub release:
        Option<unsafe extern "C" fn(context: *mut c_void, start: *mut c_void, size: usize)>,
    /// Raises `thread` to the caller's priority, if that is higher. Called in a critical section.
    pub lend_priority: Option<unsafe extern "C" fn(context: *mut c_void, thread: usize)>,
    /// Gives back any priority that was lent to the calling thread.
    pub restore_priority: Option<unsafe extern "C" fn(context: *mut c_void)>,
    /// Reports a mutator that has held up a pause for a second.
    pub report_straggler: Option<unsafe extern "C" fn(context: *mut c_void, thread: usize)>,
    /// The cores that the collector may use; 0 means 1.
    pub cores: usize,
    /// Roughly how long a woken thread takes to run; 0 means 1000.
    pub wake_latency_ns: u64,
}

/// Works for the collector, and returns when the heap closes. Run each worker once.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn g1gc_worker_run(worker: *const Worker) -> Status {
    attempt(|| {
        ensure(FULL, Status::LeftOut)?;
        let worker = NonNull::new(worker.cast_mut()).ok_or(Status::Null)?;
        // SAFETY: by the contract it is a copy of what `start_worker` wrote.
        unsafe { worker.cast::<port::Worker>().read() }.run();
        Ok(())
    })
}

impl Port {
    /// What is wrong with the set of hooks.
    pub(crate) fn flaw(&self) -> Option<&'static str> {
        let rules = [
            (self.now.is_some() && self.thread.is_some(), "the port needs now and thread"),
            (self.wait.is_some() == self.wake.is_some(), "the port needs both wait and wake"),
            (
                self.enter_critical.is_some() == self.leave_critical.is_some(),
                "the port needs both enter_critical and leave_critical",
            ),
            (
                self.lend_priority.is_none() || self.restore_priority.is_some(),
                "the port needs restore_priority with lend_priority",
            ),
        ];
        rules.into_iter().find_map(|(holds, flaw)| (!holds).then_some(flaw))
    }
}

/// Calls a hook with the context and these arguments, or gives `None` if there is no such hook.
macro_rules! call {
    ($port:ident.$hook:ident($($argument:expr),*)) => {
        // SAFETY: the program has promised that its hooks keep the port's contract.
        $port.$hook.map(|hook| unsafe { hook($port.context $(, $argument)*) })
    };
}

fn channel_of(channel: port::Channel) -> Channel {
    match channel {
        port::Channel::Safepoint => Channel::Safepoint,
        port::Channel::Work => Channel::Work,
    }
}

unsafe extern "C" fn is_ready(condition: *const c_void) -> bool {
    // SAFETY: the hook passes on what `wait` gave it, while `wait` runs.
    unsafe { (*condition.cast::<&dyn Fn() -> bool>())() }
}

// SAFETY: the contract has hooks work on any thread, and the struct never changes.
unsafe impl Sync for Port {}

// SAFETY: the program has promised that its hooks keep the port's contract.
unsafe impl port::Port for Port {
    fn now(&self) -> u64 {
        call!(self.now()).unwrap_or_default()
    }

    fn thread(&self) -> ThreadId {
        // A lone thread may well be numbered zero.
        ThreadId(call!(self.thread()).and_then(NonZeroUsize::new).unwrap_or(NonZeroUsize::MAX))
    }

    fn wait(&self, channel: port::Channel, timeout: Option<Duration>, ready: &dyn Fn() -> bool) {
        let timeout = timeout.and_then(|timeout| timeout.as_nanos().try_into().ok());
        let (timeout, condition) = (timeout.unwrap_or(G1GC_FOREVER), ptr::from_ref(&ready).cast());
        call!(self.wait(channel_of(channel), timeout, is_ready, condition))
            .unwrap_or_else(spin_loop);
    }

    fn wake(&self, channel: port::Channel) {
        call!(self.wake(channel_of(channel)));
    }

    fn enter_critical(&self) -> usize {
        call!(self.enter_critical()).unwrap_or_default()
    }

    unsafe fn leave_critical(&self, token: usize) {
        call!(self.leave_critical(token));
    }

    fn relax(&self, attempt: u32) {
        call!(self.relax(attempt)).unwrap_or_else(spin_loop);
    }

    fn cores(&self) -> usize {
        self.cores.max(1)
    }

    fn wake_latency(&self) -> Duration {
        time::duration(if self.wake_latency_ns == 0 { 1000 } else { self.wake_latency_ns })
    }

    fn start_worker(&self, worker: port::Worker) -> Result<(), port::Worker> {
        let mut job = Worker { opaque: [ptr::null_mut(); _] };
        let place = ptr::from_mut(&mut job).cast::<port::Worker>();
        // SAFETY: it fits, and is made of words.
        unsafe { place.write(worker) };
        match call!(self.start_worker(place.cast())) {
            Some(true) => Ok(()),
            // SAFETY: the hook has kept no copy.
            _ => Err(unsafe { place.read() }),
        }
    }

    fn commit(&self, range: NonNull<[u8]>) -> bool {
        call!(self.commit(range.as_ptr().cast(), range.len())).unwrap_or(true)
    }

    fn page_size(&self) -> usize {
        4096
    }

    unsafe fn release(&self, range: NonNull<[u8]>) {
        call!(self.release(range.as_ptr().cast(), range.len()));
    }

    unsafe fn lend_priority(&self, thread: ThreadId) {
        call!(self.lend_priority(thread.0.get()));
    }

    fn restore_priority(&self) {
        call!(self.restore_priority());
    }

    fn report_straggler(&self, straggler: &Straggler) {
        call!(self.report_straggler(straggler.thread.0.get()));
    }
}
