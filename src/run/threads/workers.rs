//! How many background threads a heap has, and whether they should go on.

use crate::{
    base::sync::{AtomicBool, AtomicUsize, SeqCst},
    trace::WORKERS,
};

pub struct Workers {
    /// How many of the workers, counted from the first, also do concurrent work between pauses.
    pub markers: usize,
    /// Whether the options left their number to the collector, which may then rest them for a cycle.
    pub are_optional: bool,
    pub are_resting: AtomicBool,
    pub living: AtomicUsize,
    /// A worker is calling the listener, which may never return.
    pub is_delivering: AtomicBool,
    pub is_closing: AtomicBool,
}

impl Workers {
    pub fn new(markers: usize, are_optional: bool) -> Self {
        Self {
            markers,
            are_optional,
            are_resting: AtomicBool::new(false),
            living: AtomicUsize::new(0),
            is_delivering: AtomicBool::new(false),
            is_closing: AtomicBool::new(false),
        }
    }

    /// Whether any background thread does concurrent work.
    pub fn has_markers(&self) -> bool {
        WORKERS
            && self.markers > 0
            && self.living.load(SeqCst) > 0
            && !self.are_resting.load(SeqCst)
    }
}
