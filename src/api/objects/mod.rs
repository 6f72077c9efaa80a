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
pub mod object;
pub mod opaque;
pub mod place;
pub mod stack;
pub mod stored;
pub mod trace;
mod try_alloc;
pub mod value;
