//! Builds, runs, tests and measures g1gc.

fn main() {}
