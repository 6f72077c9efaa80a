//! References that may be held across an allocation.

use crate::{Any, Error, Gc, Mutator, memory::Word};
use std::{marker::PhantomData, num::NonZero};

/// A bare pointer. It keeps its object alive from the stack or a register.
pub struct Ref<T> {
    at: NonZero<Word>,
    _type: PhantomData<*mut T>,
}

impl<T> Ref<T> {
    #[inline(always)]
    pub(crate) fn new(object: Gc<'_, T>) -> Result<Self, Error> {
        Ok(Self::to(object))
    }

    #[inline(always)]
    fn to(object: Gc<'_, T>) -> Self {
        // SAFETY: no object lies at address 0.
        Self { at: unsafe { NonZero::new_unchecked(object.at) }, _type: PhantomData }
    }

    #[inline(always)]
    pub(crate) fn word(&self) -> Word {
        self.at.get()
    }

    #[inline(always)]
    pub(crate) fn into_any(self) -> Ref<Any> {
        Ref { at: self.at, _type: PhantomData }
    }

    /// The object.
    #[inline(always)]
    pub fn get<'m>(&self, _: &'m Mutator) -> Gc<'m, T> {
        // SAFETY: a `T` is there, and the mutator is borrowed.
        unsafe { Gc::new(self.word()) }
    }

    /// Holds another object instead.
    #[inline(always)]
    pub fn set(&mut self, object: Gc<'_, T>) {
        *self = Self::to(object);
    }
}
