//! A stop-the-world mark and sweep that moves nothing: the yardstick for g1gc's speed.
//!
//! It has the part of g1gc's API that `benches/programs` uses, and the same object sizes. It is
//! for one thread on a 32-bit target, so it needs no barriers and no atomics.

#![no_std]

mod array;
mod ephemeron;
mod gc;
mod holes;
mod mark;
mod memory;
mod mutator;
mod roots;
mod stack;
mod stored;
mod sweep;
mod trace;
mod value;

pub use array::Array;
pub use ephemeron::Ephemeron;
pub use g1gc_derive::Trace;
pub use gc::{Any, Gc};
pub use mutator::{Collection, Error, Mutator, Object, Stats};
pub use roots::Ref;
pub use stack::ValueStack;
pub use stored::Stored;
pub use trace::{Field, Trace};
pub use value::{Int, Slot, Value};

/// What `#[derive(Trace)]` expands to.
#[doc(hidden)]
pub mod __derive {
    pub use crate::{
        __no_views as views,
        trace::{Blank, Layout, MustNotImplementDrop, belongs_to},
    };
}

/// The programs store no type inside another.
#[doc(hidden)]
#[macro_export]
macro_rules! __no_views {
    ($($items:tt)*) => {};
}

const _: () = assert!(usize::BITS == 32, "an address must fit a slot");
