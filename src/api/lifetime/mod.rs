//! Control over an object's moves and its death: pins, weak references and finalizers.

pub mod buffer_pool;
pub mod finalize;
pub mod native;
pub mod pin;
pub mod reference;
