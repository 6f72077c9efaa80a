//! How many background threads a heap has, and whether they should go on.

use crate::{
    base::sync::{AtomicBool, AtomicUsize, SeqCst},
    collectors::WORKERS,
};

pub struct Workers {
    /// The first this many work between pauses.
    pub markers: usize,
    pub living: AtomicUsize,
    /// One of them is calling the listener, which may never return.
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

    /// Whether some thread does concurrent work unasked.
    pub fn has_markers(&self) -> bool {
        WORKERS && self.markers > 0 && self.living.load(SeqCst) > 0
    }
}
