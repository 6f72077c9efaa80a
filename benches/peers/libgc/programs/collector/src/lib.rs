//! libgc behind the part of g1gc's API that `benches/programs` uses, for one thread.
//!
//! A reference is a bare pointer, which libgc finds on the stack: nothing registers a root.

mod ephemeron;
mod fill;
mod memory;
mod mutator;
mod reference;

// The API that the peers share.
#[doc(hidden)]
#[path = "../../../../api/derive.rs"]
pub mod __derive;
#[path = "../../../../api/array.rs"]
mod array;
#[path = "../../../../api/gc.rs"]
mod gc;
#[path = "../../../../api/object.rs"]
mod object;
#[path = "../../../../api/requests.rs"]
mod requests;
#[expect(dead_code, reason = "libgc scans all of the value stack, not only the part in use")]
#[path = "../../../../api/stack.rs"]
mod stack;
#[path = "../../../../api/stored.rs"]
mod stored;
#[path = "../../../../api/trace.rs"]
mod trace;
#[path = "../../../../api/value.rs"]
mod value;

pub use array::Array;
pub use ephemeron::Ephemeron;
pub use g1gc_derive::Trace;
pub use gc::{Any, Gc};
pub use mutator::Mutator;
pub use object::Object;
pub use reference::Ref;
pub use requests::{Collection, Error};
pub use stack::ValueStack;
pub use stored::Stored;
pub use trace::{Field, Trace};
pub use value::{Int, Slot, Value};
