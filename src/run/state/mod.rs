//! What lasts between pauses.

pub mod allocator;
pub mod collector;
pub mod details;
pub mod eden;
pub mod event_log;
pub mod phase;
pub mod queue;
