//! The heap's lists of references that are being processed, and the state that goes with them.

use super::{
    block::{BumpAllocator, Dimensions},
    reference::{Discovered, SoftState},
    waiting::Waiting,
};
use crate::base::{feature, lock::Lock};

pub struct References {
    /// Found by marking.
    pub marked: Discovered,
    pub waiting: Waiting,
    pub soft: SoftState,
    /// Guards the lists that start at the global roots, and every reference queue. It counts the
    /// finalizers that are due.
    pub lists: Lock<usize>,
}

impl References {
    pub fn new(block: &mut BumpAllocator, size: &Dimensions) -> Self {
        Self {
            marked: Discovered::default(),
            waiting: Waiting::new(block, size),
            soft: SoftState::default(),
            lists: block.lock(0),
        }
    }

    pub fn due_finalizers(&self) -> usize {
        if feature::REFERENCES.is_set() { *self.lists.lock() } else { 0 }
    }
}
