//! Roots, in a fixed table of cells.

use crate::{
    Any, Error, Gc, Mutator,
    memory::{address, pointer},
};
use core::{cell::Cell, marker::PhantomData, mem::ManuallyDrop};

/// As many as g1gc has in 128 KiB.
const CELLS: usize = 48;

/// A cell holds an object, or if it is free, the next free cell or 0.
pub struct Roots {
    first_free: Cell<u32>,
    pub cells: [Cell<u32>; CELLS],
}

// SAFETY: whoever makes the mutator promises that there is one thread.
unsafe impl Sync for Roots {}

/// A static, so that a `Ref` is one word and can still give its cell back.
pub static ROOTS: Roots =
    Roots { first_free: Cell::new(0), cells: [const { Cell::new(0) }; CELLS] };

impl Roots {
    #[inline(always)]
    pub fn release(&self, cell: &'static Cell<u32>) {
        cell.set(self.first_free.replace(address(cell)));
    }
}

/// A root: it keeps its object alive.
pub struct Ref<T> {
    cell: &'static Cell<u32>,
    _type: PhantomData<*mut T>,
}

impl<T> Ref<T> {
    #[inline(always)]
    pub(crate) fn new(object: Gc<'_, T>) -> Result<Self, Error> {
        // SAFETY: the list holds only cells of the table.
        let cell = unsafe { pointer::<Cell<u32>>(ROOTS.first_free.get()).as_ref() };
        let cell = cell.ok_or(Error::RootTableFull)?;
        ROOTS.first_free.set(cell.replace(object.at));
        Ok(Self { cell, _type: PhantomData })
    }

    #[inline(always)]
    pub(crate) fn word(&self) -> u32 {
        self.cell.get()
    }

    #[inline(always)]
    pub(crate) fn into_any(self) -> Ref<Any> {
        Ref { cell: ManuallyDrop::new(self).cell, _type: PhantomData }
    }

    /// The object, for as long as nothing can collect.
    #[inline(always)]
    pub fn get<'m>(&self, _: &'m Mutator) -> Gc<'m, T> {
        // SAFETY: the cell holds a `T`, and the mutator is borrowed.
        unsafe { Gc::new(self.word()) }
    }

    /// Holds another object instead.
    #[inline(always)]
    pub fn set(&mut self, object: Gc<'_, T>) {
        self.cell.set(object.at);
    }
}

impl<T> Drop for Ref<T> {
    #[inline(always)]
    fn drop(&mut self) {
        ROOTS.release(self.cell);
    }
}
