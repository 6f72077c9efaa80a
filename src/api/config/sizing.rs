//! From what a program needs to the block that gives it that.

/// Placeholder.
pub struct Sizing;
