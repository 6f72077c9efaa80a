//! What can be allocated.

use super::{
    gc::{Any, Gc},
    handle::Spare,
    trace::{Blank, Trace},
};
use crate::{
    api::heap::mutator::Mutator,
    heap::{
        addr::{Addr, WORD},
        locals::ThreadLocals,
        shape::Shape,
    },
};
use core::any::TypeId;

/// A type that [`Mutator::alloc`] accepts: a [`Trace`] struct, an [`Array`](crate::Array), a
/// [`Reference`](crate::Reference), and so on. It cannot be implemented outside this crate.
pub trait Object: Sized + 'static {
    /// The struct whose fields [`Gc::get`](crate::Gc::get) reads.
    type Head: Trace;

    #[doc(hidden)]
    const SHAPE: &'static Shape;

    /// Where the head's fields begin.
    #[doc(hidden)]
    const HEAD_AT: u32;

    /// Whether an object with this shape is one.
    #[doc(hidden)]
    #[inline(always)]
    fn has_shape(shape: &'static Shape) -> bool {
        // The compiler may emit one shape several times, so another address proves nothing.
        core::ptr::eq(shape, Self::SHAPE) || shape.has_id(TypeId::of::<Self>())
    }

    /// Whether all its roots are this mutator's.
    #[doc(hidden)]
    fn belongs_to(&self, mutator: &Mutator) -> bool;

    /// Its size. `None` if it is too large.
    #[doc(hidden)]
    fn extent(&self) -> Option<u32>;

    /// Writes all but the header, with no barrier.
    #[doc(hidden)]
    fn write(self, locals: &ThreadLocals, at: Addr) -> Spare;
}

impl<T: Trace> Object for T {
    type Head = T;
    const SHAPE: &'static Shape = &T::LAYOUT.shape::<T>(WORD);
    const HEAD_AT: u32 = WORD;

    #[inline(always)]
    fn belongs_to(&self, mutator: &Mutator) -> bool {
        Trace::belongs_to(self, mutator)
    }

    #[inline(always)]
    fn extent(&self) -> Option<u32> {
        const { Some(Self::SHAPE.fixed) }
    }

    #[inline(always)]
    fn write(self, locals: &ThreadLocals, at: Addr) -> Spare {
        Blank::fill(locals, at, WORD, self)
    }
}

impl<'m> Gc<'m, Any> {
    /// The same object as a `T`, if it is one.
    #[inline(always)]
    pub fn downcast<T: Object>(self) -> Option<Gc<'m, T>> {
        let is_one = T::has_shape(self.locals.words.header(self.addr()).shape());
        // SAFETY: only a `T` has a shape that passes that test.
        is_one.then(|| unsafe { self.cast() })
    }
}
