//! Attaching threads, and safepoints.

use crate::{
    CHECKED,
    heap::{Heap, Seal},
    status::{Outcome, Status, answer, attempt, ensure},
};
use core::{
    cell::Cell,
    mem::{ManuallyDrop, MaybeUninit, offset_of},
    ops::{Deref, DerefMut},
    ptr,
    sync::atomic::Ordering::SeqCst,
};
use g1gc::{port::Port, raw};
use portable_atomic::AtomicUsize;

/// One thread's right to use a heap.
// Only the thread that `thread` names touches the cells.
pub struct Mutator {
    seal: Seal,
    /// Zero while the seat is vacant.
    thread: AtomicUsize,
    holder: Cell<MaybeUninit<(&'static Heap, g1gc::Mutator)>>,
    is_blocking: Cell<bool>,
    /// Finalizers under way, whose callers still need the mutator.
    pub(crate) finalizing: Cell<u32>,
}

impl Default for Mutator {
    fn default() -> Self {
        Self {
            seal: Seal::default(),
            thread: AtomicUsize::new(0),
            holder: Cell::new(MaybeUninit::uninit()),
            is_blocking: Cell::new(false),
            finalizing: Cell::new(0),
        }
    }
}

impl Mutator {
    const KEY: usize = 0x6731_4d74;

    /// The seat of the calling thread, if it has one.
    pub(crate) fn find(heap: &Heap) -> Option<&'static Self> {
        let thread = heap.port.thread().0.get();
        heap.seats.iter().find(|seat| seat.thread.load(SeqCst) == thread)
    }

    /// Gives the calling thread a seat for `core`. There are as many seats as mutators.
    pub(crate) fn seat(heap: &'static Heap, core: g1gc::Mutator) -> Outcome<&'static Self> {
        let thread = heap.port.thread().0.get();
        let takes = |seat: &&Self| seat.thread.compare_exchange(0, thread, SeqCst, SeqCst).is_ok();
        // A pass can miss a seat that is freed behind it, but one is free at every moment.
        let seat = heap.seats.iter().cycle().find(takes).ok_or(Status::TooManyMutators)?;
        seat.holder.set(MaybeUninit::new((heap, core)));
        seat.is_blocking.set(false);
        seat.seal.set(Self::KEY);
        Ok(seat)
    }

    pub(crate) fn vacate(&self) {
        self.seal.clear();
        self.thread.store(0, SeqCst);
    }

    /// Ends a stretch of blocking, if one was begun.
    pub(crate) fn unblock(&self, core: &mut g1gc::Mutator) -> bool {
        self.is_blocking.replace(false).then(|| raw::end_blocking(core)).is_some()
    }
}

/// A mutator for the length of one call. It is a copy, so that a finalizer can make calls too.
pub(crate) struct Call {
    pub(crate) heap: &'static Heap,
    seat: &'static Mutator,
    core: ManuallyDrop<g1gc::Mutator>,
}

impl Call {
    /// # Safety
    ///
    /// The contract.
    #[inline(always)]
    pub(crate) unsafe fn new(mutator: *mut Mutator) -> Outcome<Self> {
        // SAFETY: the caller's promise.
        let call = unsafe { Self::even_if_blocking(mutator) }?;
        ensure(!call.seat.is_blocking.get(), Status::Blocking)?;
        Ok(call)
    }

    #[inline(always)]
    unsafe fn even_if_blocking(mutator: *mut Mutator) -> Outcome<Self> {
        // SAFETY: the caller's promise.
        let seat = unsafe { Seal::open(mutator, offset_of!(Mutator, seal), Mutator::KEY) }?;
        // SAFETY: a sealed seat has a holder, which is plain pointers and is dropped only at detach.
        let (heap, core) = unsafe { (*seat.holder.as_ptr()).assume_init_read() };
        let call = Self { heap, seat, core: ManuallyDrop::new(core) };
        let is_own = || seat.thread.load(SeqCst) == heap.port.thread().0.get();
        ensure(!CHECKED || is_own(), Status::WrongThread)?;
        Ok(call)
    }
}

impl Deref for Call {
    type Target = g1gc::Mutator;

    fn deref(&self) -> &Self::Target {
        &self.core
    }
}

impl DerefMut for Call {
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.core
    }
}

/// Makes the calling thread a mutator. It waits if a pause is under way.
///
/// From now on every pause waits for this thread to allocate, poll, block or detach.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn g1gc_attach(heap: *mut Heap, mutator: *mut *mut Mutator) -> Status {
    // SAFETY: the contract.
    unsafe {
        answer(mutator, || {
            let heap = Heap::open(heap)?;
            Ok(ptr::from_ref(Mutator::seat(heap, heap.core.attach()?)?).cast_mut())
        })
    }
}

/// Ends a mutator, and with it its value stack. Roots stay. A thread must detach before it ends.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn g1gc_detach(mutator: *mut Mutator) -> Status {
    attempt(|| {
        // SAFETY: the contract.
        let Call { seat, core, .. } = unsafe { Call::new(mutator) }?;
        ensure(seat.finalizing.get() == 0, Status::Busy)?;
        // The seat goes first, since the heap may close as soon as the mutator has gone.
        seat.vacate();
        drop(ManuallyDrop::into_inner(core));
        Ok(())
    })
}

/// Lets a pending pause run. Call it in long loops that do not allocate. May collect.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn g1gc_poll(mutator: *mut Mutator) -> Status {
    // SAFETY: the contract.
    attempt(|| unsafe { Call::new(mutator) }.map(|mut m| m.poll()))
}

/// Promises not to touch the heap, so that pauses need not wait. Call it before anything that may
/// sleep. Pinned bytes stay usable, and `g1gc_release` works. May collect.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn g1gc_begin_blocking(mutator: *mut Mutator) -> Status {
    attempt(|| {
        // SAFETY: the contract.
        let mut m = unsafe { Call::new(mutator) }?;
        m.seat.is_blocking.set(true);
        // SAFETY: every other call now refuses this mutator.
        unsafe { raw::begin_blocking(&mut m) };
        Ok(())
    })
}

/// Ends what `g1gc_begin_blocking` began. It waits if a pause is under way.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn g1gc_end_blocking(mutator: *mut Mutator) -> Status {
    attempt(|| {
        // SAFETY: the contract.
        let mut m = unsafe { Call::even_if_blocking(mutator) }?;
        ensure(m.seat.unblock(&mut m), Status::Blocking)
    })
}
