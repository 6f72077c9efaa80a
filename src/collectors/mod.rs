//! The collectors. Each takes the parts it needs, and none knows when it runs or on which thread.

pub mod candidates;
pub mod compact;
pub mod copy;
pub mod evacuate;
pub mod evacuation_failure;
pub mod forecast;
pub mod humongous;
pub mod mark;
pub mod plab;
pub mod processor;
pub mod queue;
pub mod rebuild;
pub mod references;
pub mod refine;
pub mod settle;
pub mod slide;
pub mod steal;
pub mod stopwatch;
pub mod sweep;
pub mod trim;

/// Whether this build can use more than the calling thread. Without it that code is left out.
pub const WORKERS: bool = cfg!(feature = "workers");

use crate::base::work::Work;

/// The work that a step may still do. It may overshoot by one object, card or slice.
#[derive(Clone, Copy)]
pub struct Budget {
    limit: Work,
    pub spent: Work,
}

impl Budget {
    pub fn new(limit: Work) -> Self {
        Self { limit, spent: 0 }
    }

    pub fn unlimited() -> Self {
        Self::new(Work::MAX)
    }

    #[inline(always)]
    pub fn charge(&mut self, work: Work) {
        self.spent = self.spent.wrapping_add(work);
    }

    #[inline(always)]
    pub fn is_spent(&self) -> bool {
        self.spent > self.limit
    }
}
