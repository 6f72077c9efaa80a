//! Listing the live objects, to find leaks.

pub mod census;
pub mod snapshot;
