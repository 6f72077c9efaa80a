//! Allocating an object: the inlined fast path, and the way into the slow one.

use super::{array::MAX_BYTES, gc::wrong_heap, handle::Ref, object::Object};
use crate::{
    api::{error::Error, heap::mutator::Mutator},
    heap::{
        addr::{Addr, Span, WORD},
        locals::ThreadLocals,
        object::Header,
    },
    run::allocate::Refusal,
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
            return self.alloc_quickly::<T, true>(value, Self::alloc_slowly);
        }
        self.alloc_quickly::<T, false>(value, Self::alloc_in_hole)
    }

    /// Makes sure that the next `bytes` of objects are allocated with no stall, as for a section that
    /// must not be interrupted. Any collecting that they would have paid for comes before or after.
    ///
    /// An object takes four bytes and its fields, each rounded up to four, and at least eight in
    /// all; an array takes eight and its elements. Calls do not add up, and in the adaptive plan one
    /// for half a region or more gives up the young generation. The promise ends when this mutator collects or calls [`idle`](Self::idle), and
    /// another thread's pause still stops it at its next allocation.
    ///
    /// ```
    /// # use g1gc::{Array, Config};
    /// # let heap = g1gc_std::heap(&Config::new().max_heap(1 << 16))?;
    /// # let mut m = heap.attach()?;
    /// m.set_aside(100 * (8 + 64))?;
    /// let before = heap.stats();
    /// for _ in 0..100 {
    ///     m.alloc(Array::new(64, 0u8))?;
    /// }
    /// assert_eq!((heap.stats().pauses, heap.stats().assists), (before.pauses, before.assists));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Those of allocating one object of that size. In [`Plan::CLASSIC`](crate::Plan::CLASSIC), half a
    /// region or more is [`Error::TooLarge`].
    pub fn set_aside(&mut self, bytes: usize) -> Result<(), Error> {
        let bytes = u32::try_from(bytes).ok().filter(|&bytes| bytes <= MAX_BYTES);
        let bytes = bytes.ok_or(Error::TooLarge)?.next_multiple_of(WORD);
        self.thread.set_aside(bytes).map_err(|refusal| self.explain(refusal, bytes))
    }

    #[cold]
    #[inline(never)]
    fn alloc_in_hole<T: Object>(&mut self, value: T) -> Result<Ref<T>, Error> {
        self.alloc_quickly::<T, true>(value, Self::alloc_slowly)
    }

    /// Puts `value` in the TLAB, or if `IN_HOLES` in any of this mutator's holes, with no
    /// safepoint, or else hands it on.
    #[inline(always)]
    fn alloc_quickly<T: Object, const IN_HOLES: bool>(
        &mut self,
        value: T,

        otherwise: impl FnOnce(&mut Self, T) -> Result<Ref<T>, Error>,
    ) -> Result<Ref<T>, Error> {
        let locals = self.thread.locals;
        if value.belongs_to(self)
            && let Some(header) = Header::within(locals.reach, T::SHAPE)
            && let Some(bytes) = value.extent()
        {
            if const { T::SHAPE.has_slots() } {
                if let Some(at) = take::<IN_HOLES>(locals, bytes) {
                    return initialise(locals, at, header, value);
                }
            } else if let Some(free) = locals.roots.ready()
                && let Some(at) = take::<IN_HOLES>(locals, bytes)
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
        // Unpacking it here lets the caller skip the test on the quick path.
        let object = otherwise(self, value)?;
        Ok(object)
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
        let capacity = self.locals().memory.regions.capacity();
        match refusal {
            Refusal::Deadlock => Error::Deadlock,
            Refusal::NoRoom { finalizable: held, .. }
                if held >= bytes.max(capacity / FINALIZABLE_PARTS) =>
            {
                Error::FinalizersDue
            }
            Refusal::TooLarge => Error::TooLarge,
            Refusal::NoRoom { is_over_limit: true, .. } => Error::OverheadLimit,
            Refusal::NoRoom { .. } => Error::OutOfMemory,
        }
    }

    #[inline(always)]
    pub(crate) fn commit(&self, at: Addr, bytes: u32) {
        self.locals().commit(Span::new(at, bytes));
    }
}

#[inline(always)]
fn take<const IN_HOLES: bool>(locals: &ThreadLocals, bytes: u32) -> Option<Addr> {
    if IN_HOLES { locals.allocate(bytes) } else { locals.tlab.bump(bytes) }
}

/// `at` is room that the mutator of `locals` has reserved for `value`.
#[inline(always)]
pub(super) fn initialise<T: Object>(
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
