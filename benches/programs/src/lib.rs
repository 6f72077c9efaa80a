//! Ordinary programs, timed from outside the collector.
//!
//! Each keeps about a given number of bytes alive, checks its own data, and gives a checksum that
//! depends on no collector. `benches/peers` compiles this same source against a mark and sweep and
//! against libgc, so it may use only the part of g1gc's API that exists there.

#![no_std]
#![forbid(unsafe_code)]

mod driver;
mod fill;
mod fragments;
mod programs;
mod request;
mod timeline;

pub use fragments::FRAGMENTED;
pub use programs::{HOST_PROGRAMS, LEAST_LIVE_BYTES, PROGRAMS, Program};
pub use request::{Outcome, Request, Task};
