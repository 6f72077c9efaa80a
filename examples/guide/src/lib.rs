//! Tally, a stack language whose values live in a g1gc heap.

#![no_std]
#![forbid(unsafe_code)]

mod error;
mod machine;
mod reader;
mod value;
mod words;

pub use error::Error;
pub use machine::Machine;

#[cfg(doctest)]
#[doc = include_str!("../../../docs/guide.md")]
struct Guide;
