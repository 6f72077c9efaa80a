//! What every other layer stands on: the port, events, and the sync facade.

pub mod event;
pub mod port;
