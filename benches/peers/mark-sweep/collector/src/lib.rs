//! A stop-the-world mark and sweep that moves nothing: the yardstick for g1gc's speed.
//!
//! It has the part of g1gc's API that `benches/programs` uses, and the same object sizes. It is
//! for one thread on a 32-bit target, so it needs no barriers and no atomics.

#![no_std]

mod ephemeron;
mod fill;
mod holes;
mod mark;
mod memory;
mod mutator;
mod roots;
mod sweep;

// The API that the peers share.
#[doc(hidden)]
#[path = "../../../api/derive.rs"]
pub mod __derive;
#[path = "../../../api/array.rs"]
mod array;
#[path = "../../../api/gc.rs"]
mod gc;
#[path = "../../../api/object.rs"]
mod object;
#[path = "../../../api/requests.rs"]
mod requests;
#[path = "../../../api/stack.rs"]
mod stack;
#[path = "../../../api/stored.rs"]
mod stored;
#[path = "../../../api/trace.rs"]
mod trace;
#[path = "../../../api/value.rs"]
mod value;

pub use array::Array;
pub use ephemeron::Ephemeron;
pub use g1gc_derive::Trace;
pub use gc::{Any, Gc};
pub use mutator::{Mutator, Stats};
pub use object::Object;
pub use requests::{Collection, Error};
pub use roots::Ref;
pub use stack::ValueStack;
pub use stored::Stored;
pub use trace::{Field, Trace};
pub use value::{Int, Slot, Value};

const _: () = assert!(usize::BITS == 32, "an address must fit a slot");
