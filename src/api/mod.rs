//! The safe surface of the collector.
//!
//! Imports run one way, down this table. A type that is declared low may get methods higher up:
//! `Mutator` is in `heap`, and its `alloc` is in `objects`.
//!
//! | module | holds |
//! | --- | --- |
//! | `raw` | the unsafe interface for other languages |
//! | `inspection` | the census and the heap snapshot |
//! | `collections` | strings, vectors and maps |
//! | `lifetime` | pins, weak references and finalizers |
//! | `objects` | objects, references and roots |
//! | `heap` | the heap and its mutators |
//! | `config` | the builder, HotSpot's options, and the sizes that follow from them |
//! | `listeners` | the log, defmt frames and the pause recorder |
//! | `error` | what can go wrong |

pub mod collections;
pub mod config;
pub mod error;
pub mod heap;
pub mod inspection;
pub mod lifetime;
pub mod listeners;
pub mod objects;
#[cfg(loom)]
pub mod probe;
#[cfg(feature = "raw")]
pub mod raw;
#[cfg(all(test, not(loom)))]
mod tests;
