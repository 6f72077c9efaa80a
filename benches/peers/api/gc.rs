//! Bare references.

use crate::{Error, Field, Ref, Stored, Trace, memory::Word};
use core::marker::PhantomData;

/// An object of any type.
pub enum Any {}

/// An object, for as long as the mutator is borrowed.
pub struct Gc<'m, T> {
    pub(crate) at: Word,
    _types: PhantomData<(&'m (), *mut T)>,
}

impl<T> Gc<'_, T> {
    /// # Safety
    ///
    /// A `T` must be there, and no collection may run while this lives.
    #[inline(always)]
    pub(crate) unsafe fn new(at: Word) -> Self {
        Self { at, _types: PhantomData }
    }

    /// Roots the object.
    #[inline(always)]
    pub fn hold(self) -> Result<Ref<T>, Error> {
        Ref::new(self)
    }
}

impl<'m, T: Trace> Gc<'m, T> {
    /// Reads a field.
    #[inline(always)]
    pub fn get<V: Stored>(self, field: Field<T, V>) -> V::View<'m> {
        // SAFETY: a `T` has a `V` there.
        unsafe { V::read(self.at + field.offset()) }
    }

    /// Writes a field.
    #[inline(always)]
    pub fn set<V: Stored>(self, field: Field<T, V>, value: V::View<'_>) {
        // SAFETY: a `T` has a `V` there.
        unsafe { V::write(self.at + field.offset(), value) }
    }
}

impl<T> Clone for Gc<'_, T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Gc<'_, T> {}

impl<T> PartialEq for Gc<'_, T> {
    fn eq(&self, other: &Self) -> bool {
        self.at == other.at
    }
}
