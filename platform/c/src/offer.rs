//! Roots that stay in the program's own memory.

use crate::{
    handles::{Mutator, Slot},
    mutator::Call,
    status::{Status, attempt},
};
use core::{cell::Cell, ffi::c_void, ptr};
use g1gc::raw;

/// What a pause hands to a `g1gc_root_callback`.
// It points to a `Show`.
pub struct RootVisitor(());

type Show<'a> = &'a mut dyn FnMut(*mut [Slot]);

/// Shows a pause the program's roots, by calls of `g1gc_visit_roots`. It runs while every mutator is
/// stopped, on any thread, and several times in a pause. Each time it must show the same slots in
/// the same order, and none twice. It must not read them or any object, and makes no other call.
pub type RootCallback =
    Option<unsafe extern "C" fn(context: *mut c_void, visitor: *mut RootVisitor)>;

/// A callback, with its context.
/// cbindgen:ignore
#[derive(Default)]
pub(crate) struct Offer(Cell<Option<(RootCallback, *mut c_void)>>);

// SAFETY: one running mutator at a time writes it, and only pauses read it.
unsafe impl Sync for Offer {}

// SAFETY: the header asks the same of a callback.
unsafe impl raw::RootSource for Offer {
    fn visit(&self, mut show: Show<'_>) {
        if let Some((Some(callback), context)) = self.0.get() {
            // SAFETY: the contract.
            unsafe { callback(context, (&raw mut show).cast()) }
        }
    }
}

/// Has every pause ask `callback` for roots; null ends that. A heap has one callback, and only one
/// thread at a time may set it.
///
/// The program writes such roots freely, with no barrier. So a pause visits them all, and a few
/// thousand make it miss a short goal. The value stack has no such limit.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn g1gc_offer_roots(
    mutator: *mut Mutator,
    callback: RootCallback,
    context: *mut c_void,
) -> Status {
    attempt(|| {
        // SAFETY: the contract.
        let m = unsafe { Call::new(mutator) }?;
        m.heap.offer.0.set(Some((callback, context)));
        raw::offer_roots(&m, Some(&m.heap.offer));
        Ok(())
    })
}

/// Shows `count` adjacent roots to a pause, which updates those whose objects it moves. Only for a
/// `g1gc_root_callback`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn g1gc_visit_roots(
    visitor: *mut RootVisitor,
    roots: *mut Slot,
    count: usize,
) {
    // SAFETY: by the contract, this is the pointer that `Offer::visit` made.
    if let Some(show) = unsafe { visitor.cast::<Show<'_>>().as_mut() }
        && !roots.is_null()
    {
        show(ptr::slice_from_raw_parts_mut(roots, count));
    }
}
