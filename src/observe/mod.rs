//! What can be seen of the collector: counters, events and the verifier.

pub mod counters;
pub mod details;
pub mod event_log;
pub mod queue;
pub mod verify;
