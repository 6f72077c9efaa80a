//! Whether an access to a value or a collection needs a lock.

use super::{addr::Addr, company::Shared, locals::ThreadLocals};
use crate::base::{
    feature,
    seqlock::{Held, SeqLock},
};

impl ThreadLocals {
    /// `false` only if no access needs a lock. It is the one test that a lone mutator makes.
    #[inline(always)]
    pub fn may_have_company(&self) -> bool {
        cfg!(loom) || (self.company.is_likely() && feature::SHARING.is_set())
    }

    /// Whether this access to `what` needs its lock. If so, every other mutator takes that too.
    #[inline(always)]
    pub fn must_lock(&self, what: Shared) -> bool {
        cfg!(loom) || (self.may_have_company() && self.company.heed(what, self.memory.port))
    }

    /// Locks the values in the object at `at`, unless this mutator is alone.
    #[inline(always)]
    pub fn lock_value(&self, at: Addr) -> Option<Held<'static>> {
        self.must_lock(Shared::Values).then(|| SeqLock::of(at.0).lock(self.memory.port))
    }
}
