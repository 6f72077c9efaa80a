//! The methods of a bare reference to a collection.

use super::gc::Gc;
use core::ops::Deref;

/// What a [`Gc`] to a collection or a run-time type dereferences to, and so where its methods are.
///
/// They are not on `Gc` itself so that a path such as `Gc::len` names one function: an array's.
#[derive(Debug)]
#[repr(transparent)]
pub struct Contents<'m, T>(pub(super) Gc<'m, T>);

/// The types that have [`Contents`].
pub trait Container {}

impl<'m, T: Container> Deref for Gc<'m, T> {
    type Target = Contents<'m, T>;

    #[inline(always)]
    fn deref(&self) -> &Contents<'m, T> {
        // SAFETY: it is a transparent wrapper.
        unsafe { &*core::ptr::from_ref(self).cast() }
    }
}

impl<T> Clone for Contents<'_, T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Contents<'_, T> {}
