//! The threads that use a heap: stopping them, and sharing a pause's work among them.

pub mod gang;
pub mod safepoints;
pub mod workers;
