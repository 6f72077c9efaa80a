//! What can be allocated.

use super::{mutator::Mutator, trace::Trace};
use crate::memory::{addr::Addr, locals::ThreadLocals, roots::RootCell, shape::Shape};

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

/// The cell of a root that went into a new object, kept to root that object with.
pub type Spare = Option<&'static RootCell>;
