//! The write barriers that the plans install.

pub mod insertion;
pub mod snapshot;
