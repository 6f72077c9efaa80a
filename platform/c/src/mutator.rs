//! Attaching threads, and safepoints.

use crate::{
    CHECKED,
    handles::{Heap, Mutator, Seat},
    status::{Outcome, Status, answer, attempt, ensure},
};
use core::{
    mem::ManuallyDrop,
    ops::{Deref, DerefMut},
};
use g1gc::raw;

/// A mutator for the length of one call. It is a copy, so that a finalizer can make calls too.
pub(crate) struct Call {
    pub(crate) heap: &'static Heap,
    pub(crate) seat: &'static Seat,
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

    /// For the header's inline functions, which have made sure of the mutator or never will.
    ///
    /// # Safety
    ///
    /// The mutator is attached. Only its own thread uses the result, and not while blocking.
    #[inline(always)]
    pub(crate) unsafe fn unchecked(mutator: *mut Mutator) -> Self {
        // SAFETY: the caller's promise.
        let seat = unsafe { &*mutator.cast::<Seat>() };
        // SAFETY: a seat in use has a holder, which is plain pointers and is dropped only at detach.
        let (heap, core) = unsafe { (*seat.holder.as_ptr()).assume_init_read() };
        Self { heap, seat, core: ManuallyDrop::new(core) }
    }

    #[inline(always)]
    unsafe fn even_if_blocking(mutator: *mut Mutator) -> Outcome<Self> {
        // SAFETY: the caller's promise, and a seat that opens is in use.
        let call = unsafe { Self::unchecked(Seat::open(mutator)?.handle()) };
        ensure(!CHECKED || call.seat.is_own(call.heap), Status::WrongThread)?;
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
            Ok(Seat::take(heap, heap.core.attach()?)?.handle())
        })
    }
}

/// Ends a mutator, and with it its value stack. Roots stay, but drop its locals first. A thread
/// must detach before it ends.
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
