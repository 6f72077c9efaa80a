//! What every other layer stands on: the port, events, and the sync facade.

#[cfg(all(not(loom), feature = "critical-section"))]
mod emulated;
pub mod event;
pub mod feature;
pub mod hint;
pub mod lock;
#[cfg(loom)]
mod model;
pub mod port;
pub mod scale;
pub mod seqlock;
pub mod sync;
pub mod time;
pub mod waiters;
pub mod work;
