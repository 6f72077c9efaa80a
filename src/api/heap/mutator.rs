//! A thread's door to the heap.

use crate::{
    api::{config::nanos, error::Error},
    base::{event::Cause, feature, time::narrow},
    heap::{locals::ThreadLocals, roots::Owner},
    observe::verify::Corruption,
    run::{
        allocate::MutatorThread,
        runtime::{Request, Runtime},
        threads::safepoints::Refusal,
    },
    trace::references::Severity,
};
use core::{
    fmt::{self, Debug},
    marker::PhantomData,
    mem::ManuallyDrop,
    time::Duration,
};

/// One thread's right to use a heap. Dropping it detaches the thread.
///
/// Whatever may collect takes `&mut self`, and a bare [`Gc`](crate::Gc) borrows `&self`, so the
/// compiler rules out a reference that a collection has left behind.
///
/// A pause waits until every mutator allocates, [polls](Self::poll), [blocks](Self::blocking) or
/// is dropped. One that is forgotten therefore stops the other threads' pauses for good.
///
/// ```
/// # use g1gc::{Array, Collection};
/// # use std::thread;
/// # let heap = g1gc_std::heap(&g1gc::Config::new().max_heap(1 << 16))?;
/// # let mut m = heap.attach()?;
/// let bytes = m.alloc(Array::new(4, 7u8))?;
/// // Without `blocking`, the other thread's pause and this thread would wait for each other.
/// let collect = || heap.attach().map(|mut other| other.collect(Collection::Full));
/// m.blocking(|| thread::scope(|scope| scope.spawn(collect).join().unwrap()))?;
/// assert_eq!(bytes.get(&m).at(3), 7);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Mutator {
    pub(crate) thread: MutatorThread,
    /// Its scoped roots share its state without atomics.
    _one_thread: PhantomData<*const ()>,
}

/// A collection to ask for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Collection {
    /// A young pause; a mixed one, if old regions are waiting. Without a young generation it is only
    /// the pause that a cycle may be waiting for.
    Young,
    /// The same, and it starts a marking cycle, unless one is under way.
    StartMarking,
    /// Compacts the whole heap, whatever the pause goal.
    Full,
}

impl Mutator {
    pub(super) fn attach(runtime: &'static Runtime) -> Result<Self, Error> {
        let (thread_state, locals) =
            runtime.safepoints.attach().map_err(|refusal| match refusal {
                Refusal::Full => Error::TooManyMutators,
                Refusal::AlreadyAttached => Error::AlreadyAttached,
            })?;
        runtime.tenure.join();
        runtime.safepoint(thread_state);
        locals.refresh();
        runtime.memory.roots.settle_estates(|| owner(locals));
        Ok(Self::new(MutatorThread { locals, runtime, thread_state }))
    }

    pub(crate) fn new(thread: MutatorThread) -> Self {
        Self { thread, _one_thread: PhantomData }
    }

    pub(crate) fn into_thread(self) -> MutatorThread {
        ManuallyDrop::new(self).thread
    }

    #[inline(always)]
    pub(crate) fn locals(&self) -> &ThreadLocals {
        self.thread.locals
    }

    /// Lets a pending pause run. Call it in long loops that do not allocate.
    #[inline(always)]
    pub fn poll(&mut self) {
        if self.locals().tlab.is_interrupted() {
            self.thread.poll();
        }
    }

    /// Runs `wait`, which may block or call foreign code, without holding up any pause.
    pub fn blocking<R>(&mut self, wait: impl FnOnce() -> R) -> R {
        self.thread.return_spare_roots();
        self.thread.blocking(wait)
    }

    /// Spends at most `budget` on work that would otherwise interrupt the program later: marking,
    /// sweeping, and pauses that are nearly due.
    ///
    /// It returns `true` only if it has got somewhere, and another such call will get further. So
    /// `while m.idle(budget) {}` ends, and the program can then sleep. Work that no call with this
    /// budget has time for is left to allocation.
    pub fn idle(&mut self, budget: Duration) -> bool {
        self.thread.idle(narrow(nanos(budget)))
    }

    /// Does the smallest piece of the marking cycle, a fraction of the pause goal, or the short
    /// pause that the cycle is waiting for. Returns whether there was anything to do.
    pub fn step(&mut self) -> bool {
        self.thread.step()
    }

    /// Collects now.
    ///
    /// # Panics
    ///
    /// Where an allocation would give [`Error::Deadlock`].
    pub fn collect(&mut self, collection: Collection) {
        if collection == Collection::Full {
            self.thread.send_roots_home();
        }
        let runtime = self.thread.runtime;
        let request =
            if collection == Collection::Young { Request::Young } else { Request::StartMarking };
        self.thread.pause(&mut |pause| match collection {
            Collection::Full => _ = pause.collect_fully(Cause::Requested, Severity::KeepSoft),
            _ => runtime.plan.pause(pause, request, Cause::Requested, 0),
        });
        // The entries of weak maps that it has found dead are garbage only now.
        if collection == Collection::Full && self.locals().tidy() {
            self.thread
                .pause(&mut |pause| _ = pause.collect_fully(Cause::Requested, Severity::KeepSoft));
        }
        // A program that asks for a full collection expects its memory back at once.
        while collection == Collection::Full && self.thread.runtime.has_surplus() {
            self.step();
        }
    }

    /// Stops the world and checks the whole heap.
    pub fn verify(&mut self) -> Result<(), Corruption> {
        let mut verdict = Ok(());
        feature::CHECKING.set();
        self.thread.pause(&mut |pause| verdict = pause.runtime.plan.verify(pause.runtime));
        verdict
    }

    /// Names this mutator in the report that it gets if it holds up a pause.
    pub fn set_name(&mut self, name: &'static str) {
        self.thread.runtime.safepoints.set_name(self.thread.thread_state, name);
    }
}

fn owner(locals: &ThreadLocals) -> Owner<'_> {
    let address = core::ptr::from_ref(locals).cast_mut().cast();
    Owner { address, stock: &locals.roots, thread: locals.memory.port.thread() }
}

impl Drop for Mutator {
    fn drop(&mut self) {
        let locals = self.locals();
        // A model's cells are not plain memory, so there a root keeps its mutator's place.
        if !cfg!(loom) && feature::SHARING.is_set() && !locals.roots.is_whole() {
            locals.return_roots();
            locals.memory.roots.found_estate(owner(locals), &|| locals.take_root());
        }
        // Unless there is a will, the heap may close as soon as this mutator has detached.
        let will = self.thread.runtime.tenure.leave();
        self.thread.detach();
        if let Some(will) = will {
            (will.end)(self.thread.runtime, will);
        }
    }
}

impl fmt::Debug for Mutator {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Mutator").finish_non_exhaustive()
    }
}

// A thread lends its priority when it finds a try-lock taken. The API cannot stage that race, so
// these tests reach below it.
#[cfg(test)]
mod tests {
    use crate::{
        Config, Heap,
        port::{Port, ThreadId},
        run::threads::safepoints::ThreadState,
    };
    use core::{
        mem::MaybeUninit,
        num::NonZeroUsize,
        sync::atomic::{AtomicBool, Ordering::SeqCst},
    };

    struct Debt(AtomicBool);

    // SAFETY: its one heap stays on one thread.
    unsafe impl Port for Debt {
        fn now(&self) -> u64 {
            0
        }

        fn thread(&self) -> ThreadId {
            ThreadId(NonZeroUsize::MIN)
        }

        unsafe fn lend_priority(&self, _: ThreadId) {
            self.0.store(true, SeqCst);
        }

        fn restore_priority(&self) {
            self.0.store(false, SeqCst);
        }
    }

    #[test]
    fn the_next_poll_gives_a_loan_back() {
        static DEBT: Debt = Debt(AtomicBool::new(false));
        let block = std::vec![MaybeUninit::uninit(); 64 << 10].leak();
        let heap = Heap::new(block, &DEBT, &Config::new()).unwrap();
        let mut m = heap.attach().unwrap();
        for is_in_slow_path in [false, true] {
            m.poll();
            m.thread.runtime.safepoints.lend_priority(&ThreadState::default());
            if is_in_slow_path {
                m.thread.reopen();
            }
            assert!(DEBT.0.load(SeqCst));
            m.poll();
            assert!(!DEBT.0.load(SeqCst), "in the slow path: {is_in_slow_path}");
        }
    }
}
