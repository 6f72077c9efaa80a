//! The four workloads, written once for the host and every board.

#![no_std]
#![forbid(unsafe_code)]

mod cache;
mod dice;
mod ring;
mod shuffle;
mod trees;

pub use cache::cache;
pub use dice::Dice;
pub use ring::ring;
pub use shuffle::shuffle;
pub use trees::trees;
