//! Vectors and hash maps that live in the heap.
//!
//! Allocate one like any other object. What may allocate is a method of its [`Ref`](crate::Ref),
//! takes the mutator and owned values, and after an error leaves the collection as it was. What
//! cannot is a method of its [`Gc`](crate::Gc), listed under [`Contents`](crate::Contents), and
//! takes and gives [views](crate::View).
//!
//! They are made of objects of about 256 bytes, and grow by one of those at a time. So growing
//! needs no room in one piece, and copies nothing large.
//!
//! A collection may change while it is iterated, and threads may share one. Each call takes effect
//! whole, except that iterating, `retain`, formatting and appending more than 4 KiB go a piece at a
//! time. A mutator that is alone in its heap takes no lock for that.

mod equivalence;
mod map;
mod roster;
pub(crate) mod string;
mod table;
mod tree;
mod trie;
mod turn;
mod vacancy;
mod vector;
mod weak_map;

pub use equivalence::{ByIdentity, ByValue, Equivalence};
pub use map::{IdentityMap, Map};
pub use string::Writer;
pub use vector::Vector;
pub use weak_map::WeakMap;
