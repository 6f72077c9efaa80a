//! The heap's lists of references that are being processed, and the state that goes with them.

use super::{
    block::{BumpAllocator, Dimensions},
    locals::ThreadLocals,
    reference::{Discovered, SoftState},
    waiting::Waiting,
};
use crate::base::{
    feature,
    lock::Lock,
    sync::{Hook, Switch, ThreadCell},
};

/// One step of taking dead entries out of weak maps. `true` if it made any garbage.
pub type Tidy = fn(&ThreadLocals) -> bool;

pub struct References {
    /// Found by marking.
    pub marked: Discovered,
    pub waiting: Waiting,
    pub soft: SoftState,
    /// Guards the lists that start at the global roots, and every reference queue. It counts the
    /// finalizers that are due.
    pub lists: Lock<usize>,
    /// The first weak map installs it.
    pub tidy: Hook<Tidy>,
    /// Hints: whether a round of tidying is under way, and whether a reference has been cleared
    /// since the last one began.
    pub is_tidying: Switch,
    /// The bytes that mutators had taken at the last such step. Only under `lists`.
    pub tidied_at: ThreadCell<u32>,
    pub has_cleared: Switch,
}

impl References {
    pub fn new(block: &mut BumpAllocator, size: &Dimensions) -> Self {
        Self {
            marked: Discovered::default(),
            waiting: Waiting::new(block, size),
            soft: SoftState::default(),
            lists: block.lock(0),
            tidy: Hook::empty(),
            is_tidying: Switch::default(),
            tidied_at: ThreadCell::default(),
            has_cleared: Switch::default(),
        }
    }

    pub fn due_finalizers(&self) -> usize {
        if feature::REFERENCES.is_set() { *self.lists.lock() } else { 0 }
    }

    /// The next step, if weak maps may have dead entries.
    #[inline(always)]
    pub fn due_tidying(&self) -> Option<&'static Tidy> {
        let is_due =
            feature::REFERENCES.is_set() && (self.has_cleared.is_on() || self.is_tidying.is_on());
        if is_due { self.tidy.get() } else { None }
    }
}

/// These are for a running mutator that is at a safepoint.
impl ThreadLocals {
    /// Takes a few dead entries out of weak maps.
    #[inline(always)]
    pub fn tidy_a_little(&self) {
        self.memory.references.due_tidying().map(|step| step(self));
    }

    /// Takes them all out. `true` if another collection would now free more.
    pub fn tidy(&self) -> bool {
        let steps = core::iter::from_fn(|| self.memory.references.due_tidying());
        steps.fold(false, |has_dropped, step| step(self) | has_dropped)
    }
}
