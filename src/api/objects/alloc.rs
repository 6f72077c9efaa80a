//! Allocating an object: the inlined fast path, and the way into the slow one.

use super::{gc::wrong_heap, handle::Ref, object::Object};
use crate::{
    api::{error::Error, heap::mutator::Mutator},
    heap::{
        addr::{Addr, Span},
        locals::ThreadLocals,
        object::Header,
    },
    run::drivers::last_resort::Refusal,
};

/// Due finalizers are to blame for a full heap if they hold one part in this many of it. With less,
/// it is the live objects that fill it.
const FINALIZABLE_PARTS: u32 = 4;

/// Whether the inlined code moves on to the next hole by itself. That call makes it keep the value's
/// fields in saved registers, which pays in a small heap, where most TLABs are holes of a few objects.
const INLINES_HOLES: bool = usize::BITS <= 32;

impl Mutator {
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
        if INLINES_HOLES {
            return self.alloc_quickly(value, ThreadLocals::allocate, Self::alloc_slowly);
        }
        self.alloc_quickly(value, |locals, bytes| locals.tlab.bump(bytes), Self::alloc_in_hole)
    }

    #[cold]
    #[inline(never)]
    fn alloc_in_hole<T: Object>(&mut self, value: T) -> Result<Ref<T>, Error> {
        self.alloc_quickly(value, ThreadLocals::allocate, Self::alloc_slowly)
    }

    /// Puts `value` in the room that `take` finds, with no safepoint, or else hands it on.
    #[inline(always)]
    fn alloc_quickly<T: Object>(
        &mut self,
        value: T,
        take: impl Fn(&ThreadLocals, u32) -> Option<Addr>,
        otherwise: impl Fn(&mut Self, T) -> Result<Ref<T>, Error>,
    ) -> Result<Ref<T>, Error> {
        let locals = self.thread.locals;
        if value.belongs_to(self)
            && let Some(header) = Header::within(locals.reach, T::SHAPE)
            && let Some(bytes) = value.extent()
        {
            if const { T::SHAPE.has_slots() } {
                if let Some(at) = take(locals, bytes) {
                    return initialise(locals, at, header, value);
                }
            } else if let Some(free) = locals.roots.ready()
                && let Some(at) = take(locals, bytes)
            {
                // The value brings no root cell to reuse, so one is found first. That leaves the
                // inlined code a single way to fail.
                let words = locals.words;
                let spare = value.write(locals, at);
                debug_assert!(spare.is_none());
                words.write(at, header.0);
                let cell = locals.roots.occupy(free, locals, words.reference(at));
                // SAFETY: a `T` has just been written there, and the cell is this mutator's.
                return Ok(unsafe { Ref::from_cell(cell) });
            }
        }
        otherwise(self, value)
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
    #[inline(never)]
    pub(crate) fn reserve(&mut self, bytes: u32) -> Result<Addr, Error> {
        self.locals().tidy_a_little();
        let allocate = || self.thread.allocate(bytes);
        allocate()
            .or_else(|refusal| if self.locals().tidy() { allocate() } else { Err(refusal) })
            .map_err(|refusal| self.explain(refusal, bytes))
    }

    #[cold]
    #[inline(never)]
    fn explain(&self, refusal: Refusal, bytes: u32) -> Error {
        self.thread.deliver_events();
        let regions = &self.locals().memory.regions;
        let capacity = regions.count() * regions.region_bytes();
        match refusal {
            Refusal::OverheadLimit => Error::OverheadLimit,
            Refusal::Deadlock => Error::Deadlock,
            Refusal::Finalizable(held) if held >= bytes.max(capacity / FINALIZABLE_PARTS) => {
                Error::FinalizersDue
            }
            _ if !regions.could_hold(bytes) => Error::TooLarge,
            _ => Error::OutOfMemory,
        }
    }

    #[inline(always)]
    pub(crate) fn commit(&self, at: Addr, bytes: u32) {
        self.locals().commit(Span::new(at, bytes));
    }
}

/// `at` is room that the mutator of `locals` has reserved for `value`.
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
    let new = words.reference(at);
    // SAFETY: a `T` has just been written there, and a spare cell is this mutator's.
    unsafe { spare.map_or_else(|| Ref::new(locals, new), |cell| Ok(Ref::in_cell(cell, new))) }
}
