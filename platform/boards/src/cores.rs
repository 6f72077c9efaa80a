//! The cores beyond the first: each waits for a job, which is a mutator or a collector's worker.

use crate::{
    board::{Board, Cores, MAX_CORES},
    lock::CoreLock,
    sleep::{self, News},
};
use core::{
    cell::UnsafeCell,
    mem,
    sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst},
};
use g1gc::port::Worker;

type Body<'a> = &'a (dyn Fn(usize) + Sync);

enum Job {
    Work(Worker),
    Call(Body<'static>),
}

struct Mailbox {
    /// Set by the sender once `job` is filled, and cleared by the core once it is done.
    busy: AtomicBool,
    job: UnsafeCell<Option<Job>>,
}

// SAFETY: `job` belongs to the holder of `SENDING` while `busy` is clear, and to the mailbox's
// core while it is set. A `Job` is `Send`.
unsafe impl Sync for Mailbox {}

static MAILBOXES: [Mailbox; MAX_CORES] =
    [const { Mailbox { busy: AtomicBool::new(false), job: UnsafeCell::new(None) } }; MAX_CORES];
static SENDING: CoreLock = CoreLock::new();
static STARTED: AtomicUsize = AtomicUsize::new(1);
static RESERVED: AtomicUsize = AtomicUsize::new(1);

/// The cores that run.
pub fn count() -> usize {
    STARTED.load(SeqCst)
}

/// Starts cores until `total` run. The machine must have that many.
///
/// # Panics
///
/// If the board cannot have that many.
pub fn start(total: usize) {
    assert!(total <= MAX_CORES, "this board has at most {MAX_CORES} cores");
    exclusively(|| {
        for core in count()..total {
            // SAFETY: the count only grows, under the lock, so that each core starts once.
            unsafe { Board::start_core(core) };
            STARTED.store(core + 1, SeqCst);
        }
    });
}

/// Waits until all cores are idle, then keeps workers off the first `mutators` of them.
///
/// Call it before `Heap::new`, if [`run`] is to follow.
pub fn reserve(mutators: usize) {
    (1..count()).for_each(join);
    RESERVED.store(mutators.max(1), SeqCst);
}

/// Has each of the first `cores` cores call `body` with its number, and waits for them all.
///
/// # Panics
///
/// If they are not [reserved](reserve), or this is not core 0.
pub fn run(cores: usize, body: Body<'_>) {
    assert!(Board::core() == 0 && cores <= RESERVED.load(SeqCst).min(count()), "too few cores");
    // SAFETY: every call of `body` ends before this function does, and a panic never unwinds.
    let lent = unsafe { mem::transmute::<Body<'_>, Body<'static>>(body) };
    for core in 1..cores {
        exclusively(|| {
            assert!(is_idle(core), "core {core} is busy");
            // SAFETY: the lock is held, and the core is idle.
            unsafe { send(core, Job::Call(lent)) };
        });
    }
    body(0);
    (1..cores).for_each(join);
}

/// Sleeps until another core rouses this one, as a pause does that waits for it. It may end early.
pub fn halt() {
    crate::without_interrupts(|| Board::doze(None));
}

/// Gives `worker` to an idle core that is not reserved, if there is one.
pub(crate) fn employ(worker: Worker) -> Result<(), Worker> {
    exclusively(|| {
        let mut spare = RESERVED.load(SeqCst)..count();
        let Some(core) = spare.find(|&core| is_idle(core)) else { return Err(worker) };
        // SAFETY: the lock is held, and the core is idle.
        unsafe { send(core, Job::Work(worker)) };
        Ok(())
    })
}

/// The life of every core but the first.
pub(crate) fn serve() -> ! {
    let core = Board::core();
    let mailbox = &MAILBOXES[core];
    loop {
        sleep::until(News::Mail, &|| mailbox.busy.load(SeqCst));
        // SAFETY: `busy` is set, and this is the mailbox's core.
        match unsafe { (*mailbox.job.get()).take() }.expect("a busy mailbox holds a job") {
            Job::Work(worker) => worker.run(),
            Job::Call(body) => body(core),
        }
        mailbox.busy.store(false, SeqCst);
        sleep::announce(News::Mail);
    }
}

fn exclusively<T>(body: impl FnOnce() -> T) -> T {
    assert!(SENDING.acquire(), "an interrupt handler hands out a job");
    let result = body();
    SENDING.release();
    result
}

/// # Safety
///
/// The caller holds `SENDING`, and `core` is idle.
unsafe fn send(core: usize, job: Job) {
    let mailbox = &MAILBOXES[core];
    // SAFETY: the caller's promises make `job` its own.
    unsafe { *mailbox.job.get() = Some(job) };
    mailbox.busy.store(true, SeqCst);
    sleep::announce(News::Mail);
}

fn is_idle(core: usize) -> bool {
    !MAILBOXES[core].busy.load(SeqCst)
}

fn join(core: usize) {
    sleep::until(News::Mail, &|| is_idle(core));
}
