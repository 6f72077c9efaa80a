//! Objects, the references to them, and what their fields can hold.

pub mod alloc;
pub mod array;
pub mod bits;
pub mod compound;
pub mod constant;
pub mod contents;
pub mod data;
pub mod dynamic;
pub mod fields;
pub mod gc;
pub mod handle;
mod mistakes;
pub mod object;
pub mod opaque;
pub mod pieces;
pub mod place;
pub mod stack;
#[cfg(not(loom))] // Loom's atomics are not words of memory.
pub mod stacks;
pub mod stored;
pub mod trace;
mod try_alloc;
pub mod value;
