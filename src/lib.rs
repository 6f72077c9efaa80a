//! The Garbage-First collector in one fixed block of memory.

#![no_std]

mod base;

pub use base::{event, port};
