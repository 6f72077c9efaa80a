//! What lasts between pauses.

pub mod allocator;
pub mod details;
pub mod director;
pub mod eden;
pub mod journal;
pub mod phase;
pub mod queue;
