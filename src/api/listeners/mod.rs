//! What receives the collector's events: the log, defmt frames and the pause recorder.

pub mod event_queue;
pub mod frames;
pub mod log;
pub mod recorder;
