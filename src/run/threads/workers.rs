//! How many background threads a heap has, and whether they should go on.

use crate::{
    base::sync::{AtomicBool, AtomicUsize, SeqCst},
    trace::WORKERS,
};

pub struct Workers {
    /// How many of the workers, counted from the first, also do concurrent work between pauses.
    pub markers: usize,
    pub living: AtomicUsize,
    /// A worker is calling the listener, which may never return.
    pub is_delivering: AtomicBool,
    pub is_closing: AtomicBool,
}

impl Workers {
    pub fn new(markers: usize) -> Self {
        Self {
            markers,
            living: AtomicUsize::new(0),
            is_delivering: AtomicBool::new(false),
            is_closing: AtomicBool::new(false),
        }
    }

    /// Whether any background thread does concurrent work.
    pub fn has_markers(&self) -> bool {
        WORKERS && self.markers > 0 && self.living.load(SeqCst) > 0
    }
}
