//! The program's root callback, as the collector sees it.

use core::{cell::Cell, ffi::c_void};
use g1gc::raw;

/// What a pause hands to a `g1gc_root_callback`.
// It points to a `Show`.
pub struct RootVisitor(());

/// cbindgen:ignore
pub(crate) type Show<'a> = &'a mut dyn FnMut(*mut [u32]);

/// Shows a pause the program's roots, by calls of `g1gc_visit_roots`. It runs while every mutator is
/// stopped, on any thread, and several times in a pause. Each time it must show the same slots in
/// the same order, and none twice. It must not read them or any object, and makes no other call.
pub type RootCallback =
    Option<unsafe extern "C" fn(context: *mut c_void, visitor: *mut RootVisitor)>;

/// A callback, with its context.
/// cbindgen:ignore
#[derive(Default)]
pub(crate) struct Offer(pub(crate) Cell<Option<(RootCallback, *mut c_void)>>);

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
