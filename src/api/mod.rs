//! The safe surface: heap, mutator, typed references, roots and configuration.

pub mod array;
pub mod block;
pub mod buffer_pool;
pub mod census;
pub mod collections;
pub mod compound;
pub mod config;
pub mod constant;
pub mod contents;
pub mod data;
pub mod dynamic;
pub mod error;
pub mod event_queue;
pub mod finalize;
pub mod frames;
pub mod gc;
pub mod geometry;
pub mod handle;
pub mod heap;
pub mod log;
pub mod mutator;
pub mod native;
pub mod object;
mod opaque;
pub mod options;
pub mod pin;
pub mod place;
#[cfg(loom)]
pub mod probe;
#[cfg(feature = "raw")]
pub mod raw;
pub mod recorder;
pub mod reference;
pub mod snapshot;
pub mod stack;
pub mod stats;
pub mod stored;
pub mod string;
#[cfg(all(test, not(loom)))]
mod tests;
pub mod trace;
pub mod value;
