//! The collectors. Each takes the parts it needs, and none knows when it runs or on which thread.

pub mod barriers;
pub mod candidates;
pub mod compact;
pub mod copy;
pub mod evacuate;
pub mod evacuation_failure;
mod evacuation_worker;

pub mod humongous;
pub mod mark;
pub mod plab;
pub mod processor;
pub mod queue;
pub mod reclaim;
pub mod references;
pub mod refine;
pub mod scrub;
pub mod settle;
pub mod slide;
pub mod steal;
pub mod stopwatch;
pub mod sweep;
pub mod window;

/// Whether this build can use more than the calling thread. Without it that code is left out.
pub const WORKERS: bool = cfg!(feature = "workers");

use crate::base::work::Work;

/// The work that a step may still do. It may overshoot by one object, card or slice.
#[derive(Clone, Copy)]
pub struct Budget {
    limit: isize,
    /// Counting down leaves a hot loop one number to keep.
    left: isize,
}

impl Budget {
    pub fn new(limit: Work) -> Self {
        let limit = limit.min(isize::MAX as Work) as isize;
        Self { limit, left: limit }
    }

    pub fn unlimited() -> Self {
        Self::new(Work::MAX)
    }

    #[inline(always)]
    pub fn charge(&mut self, work: Work) {
        self.left = self.left.wrapping_sub_unsigned(work);
    }

    #[inline(always)]
    pub fn spent(&self) -> Work {
        self.limit.wrapping_sub(self.left) as Work
    }

    pub fn left(&self) -> Work {
        if self.limit == isize::MAX { Work::MAX } else { self.left.max(0) as Work }
    }

    #[inline(always)]
    pub fn is_spent(&self) -> bool {
        // On a 32-bit machine, a large heap has more work than the count can hold.
        self.left < 0 && {
            core::hint::cold_path();
            self.limit != isize::MAX
        }
    }
}

#[test]
fn an_unlimited_budget_is_never_spent() {
    let (mut unlimited, mut limited) = (Budget::unlimited(), Budget::new(Work::MAX / 4));
    for spent in [false, true, true] {
        unlimited.charge(Work::MAX / 4);
        limited.charge(Work::MAX / 4);
        assert_eq!((unlimited.is_spent(), limited.is_spent()), (false, spent));
    }
}
