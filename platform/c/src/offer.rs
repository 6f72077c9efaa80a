//! Roots that stay in the program's own memory.

use crate::{
    callback::{RootCallback, RootVisitor, Show},
    handles::{Mutator, Slot},
    mutator::Call,
    status::{Status, attempt},
};
use core::{ffi::c_void, ptr};
use g1gc::raw;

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
