//! A thread's door to the heap.

use super::{config::nanos, error::Error, gc::wrong_heap, handle::Ref, object::Object};
use crate::{
    base::{event::Cause, sync::SeqCst, time::narrow},
    collectors::references::Severity,
    cycle::{
        collections::{
            full,
            verify::{self, Corruption},
            young,
        },
        drivers::{allocate::MutatorThread, last_resort::Refusal},
    },
    memory::{
        addr::{Addr, Span},
        locals::ThreadLocals,
        object::Header,
    },
};
use core::{fmt, marker::PhantomData, mem::ManuallyDrop, time::Duration};

/// Due finalizers are to blame for a full heap if they hold one part in this many of it. With less, it
/// is the live objects that fill it.
const FINALIZABLE_PARTS: u32 = 4;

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
    pub(super) thread: MutatorThread,
    /// Its scoped roots share its state without atomics.
    _one_thread: PhantomData<*const ()>,
}

/// A collection to ask for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Collection {
    /// A young pause; a mixed one, if old regions are waiting.
    Young,
    /// A young pause that starts a marking cycle, unless one is under way.
    StartMarking,
    /// Compacts the whole heap, whatever the pause goal.
    Full,
}

impl Mutator {
    pub(super) fn new(thread: MutatorThread) -> Self {
        Self { thread, _one_thread: PhantomData }
    }

    pub(super) fn into_thread(self) -> MutatorThread {
        ManuallyDrop::new(self).thread
    }

    #[inline(always)]
    pub(super) fn locals(&self) -> &ThreadLocals {
        self.thread.locals
    }

    /// Moves `value` into the heap, collecting first if need be.
    ///
    /// # Errors
    ///
    /// Chiefly [`Error::OutOfMemory`], [`Error::TooLarge`] and [`Error::RootTableFull`]. The heap
    /// stays usable.
    ///
    /// # Panics
    ///
    /// If `value` holds a [`Ref`] of another heap.
    #[inline(always)]
    pub fn alloc<T: Object>(&mut self, value: T) -> Result<Ref<T>, Error> {
        let locals = self.thread.locals;
        if value.belongs_to(self)
            && let Some(header) = Header::within(locals.reach, T::SHAPE)
            && let Some(bytes) = value.extent()
            && let Some(at) = locals.allocate(bytes)
        {
            return initialise(locals, at, header, value);
        }
        self.alloc_slowly(value)
    }

    #[inline(never)]
    fn alloc_slowly<T: Object>(&mut self, value: T) -> Result<Ref<T>, Error> {
        // Nothing can fail between reserving the room and filling it.
        if !value.belongs_to(self) {
            wrong_heap();
        }
        let header = Header::new(T::SHAPE).ok_or(Error::OutOfReach)?;
        let bytes = value.extent().ok_or(Error::TooLarge)?;
        let at = self.reserve(bytes)?;
        let object = initialise(self.locals(), at, header, value);
        self.commit(at, bytes);
        self.thread.deliver_events();
        object
    }

    /// The slow path. The caller fills the room and then commits it, with no safepoint between.
    #[inline]
    pub(super) fn reserve(&mut self, bytes: u32) -> Result<Addr, Error> {
        self.thread.allocate(bytes).map_err(|refusal| self.explain(refusal, bytes))
    }

    #[cold]
    #[inline(never)]
    fn explain(&self, refusal: Refusal, bytes: u32) -> Error {
        self.thread.deliver_events();
        let regions = &self.locals().memory.regions;
        let capacity = regions.count() * regions.region_bytes();
        match refusal {
            Refusal::OverheadLimit => Error::OverheadLimit,
            Refusal::Finalizable(held) if held >= bytes.max(capacity / FINALIZABLE_PARTS) => {
                Error::FinalizersDue
            }
            _ if !regions.could_hold(bytes) => Error::TooLarge,
            _ => Error::OutOfMemory,
        }
    }

    #[inline(always)]
    pub(super) fn commit(&self, at: Addr, bytes: u32) {
        self.locals().commit(Span::new(at, bytes));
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
        self.thread.blocking(wait)
    }

    /// Spends at most `budget` on work that would otherwise interrupt the program later: marking,
    /// and pauses that are nearly due. Returns whether more time could be used.
    pub fn idle(&mut self, budget: Duration) -> bool {
        self.thread.idle(narrow(nanos(budget)))
    }

    /// Does the smallest piece of the marking cycle, a fraction of the pause goal, or the short
    /// pause that the cycle is waiting for. Returns whether there was anything to do.
    pub fn step(&mut self) -> bool {
        self.thread.step()
    }

    /// Collects now.
    pub fn collect(&mut self, collection: Collection) {
        if collection == Collection::Full {
            self.thread.send_roots_home();
        }
        self.thread.pause(&mut |pause| match collection {
            Collection::Full => full::collect(pause, Cause::Requested, Severity::KeepSoft),
            _ => young::collect(pause, Cause::Requested, collection == Collection::StartMarking),
        });
        // Very many roots take several pauses to mark from.
        while collection == Collection::StartMarking
            && self.thread.runtime.progress.is_marking_roots.load(SeqCst)
        {
            self.thread.pause(&mut |pause| young::collect(pause, Cause::Requested, false));
        }
        // A program that asks for a full collection expects its memory back at once.
        while collection == Collection::Full && self.thread.runtime.has_surplus() {
            self.step();
        }
    }

    /// Stops the world and checks the whole heap.
    pub fn verify(&mut self) -> Result<(), Corruption> {
        let mut verdict = Ok(());
        self.thread.pause(&mut |pause| verdict = verify::verify(pause));
        verdict
    }

    /// Names this mutator in the report that it gets if it holds up a pause.
    pub fn set_name(&mut self, name: &'static str) {
        self.thread.runtime.safepoints.set_name(self.thread.thread_state, name);
    }
}

/// `at` is room that the context's mutator has reserved for `value`.
#[inline(always)]
fn initialise<T: Object>(
    locals: &ThreadLocals,
    at: Addr,
    header: Header,
    value: T,
) -> Result<Ref<T>, Error> {
    // The header goes last, so that the heap's origin is loaded once.
    let words = locals.words;
    let spare = value.write(locals, at);
    words.write(at, header.0);
    // SAFETY: a `T` has just been written there, and a spare cell is this mutator's.
    unsafe { spare.map_or_else(|| Ref::new(locals, at), |cell| Ok(Ref::in_cell(cell, at))) }
}

impl Drop for Mutator {
    fn drop(&mut self) {
        self.thread.detach();
    }
}

impl fmt::Debug for Mutator {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Mutator").finish_non_exhaustive()
    }
}
