//! What loom is told about a load of a reference, which on a small core has no fence.
//!
//! Arm and RISC-V order only those accesses after a load whose addresses are computed from it. A
//! compiler can break even that, if it finds that the reference equals one that the thread had
//! before; but then that one has given the order. Either way the thread sees all that came before the
//! object's *debut*, the first store of a reference to it, and perhaps nothing else.
//!
//! Loom knows nothing of dependencies. So a model loads the slot with no order, and then acquires
//! from the debut alone. That a store releases in the first place has a model of its own.

use crate::base::sync::SeqCst;
use loom::sync::atomic::AtomicBool;
use std::sync::atomic::AtomicBool as Unmodelled;

/// One for each word at which an object can start.
pub struct Debut {
    /// Only the order that it gives matters. Loom lets a `SeqCst` load see no store but the latest,
    /// if all of them are `SeqCst`.
    order: AtomicBool,
    is_past: Unmodelled,
}

impl Default for Debut {
    fn default() -> Self {
        let order = AtomicBool::new(false);
        order.store(false, SeqCst);
        Self { order, is_past: Unmodelled::new(false) }
    }
}

impl Debut {
    /// The word is being initialised, so an object here is a new one.
    pub fn forget(&self) {
        self.is_past.store(false, SeqCst);
    }

    /// Comes before each store of a reference to the object.
    pub fn release(&self) {
        if !self.is_past.swap(true, SeqCst) {
            self.order.store(true, SeqCst);
        }
    }

    /// Follows each load of a reference to the object.
    pub fn acquire(&self) {
        if self.is_past.load(SeqCst) {
            self.order.load(SeqCst);
        }
    }
}
