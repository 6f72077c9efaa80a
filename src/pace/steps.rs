//! How much concurrent work makes a step, and how much fits the pause goal.

use super::estimate::Rate;
use crate::base::{time::Nanos, work::Work};

/// A step of this much work spends about a twentieth of its time on starting and ending. A longer
/// one would gain little, and make frames less even. A host's steps cost more to start, since each
/// begins with cold caches.
const CHEAP_STEP: Work = if usize::BITS > 32 { 32 << 10 } else { 12 << 10 };
/// No step is shorter, whatever the goal: it would be all overhead.
pub const LEAST_STEP: Work = 512;

/// The work of the way into a stall and out of it, with a change of phase.
const AROUND: Work = 1024;

pub struct Steps {
    goal: Nanos,
    /// A small heap needs short steps, or a cycle would be only a few of them.
    longest: Work,
    rate: Option<Rate>,
    /// What has been measured since `rate` was last revised.
    time: Nanos,
    work: Work,
    /// The work of one step, and the most that one stall may do.
    pub limits: [Work; 2],
}

impl Steps {
    pub fn new(goal: Nanos, capacity: usize) -> Self {
        let longest = (capacity / 4).clamp(LEAST_STEP, CHEAP_STEP);
        let mut steps = Self { goal, longest, rate: None, time: 0, work: 0, limits: [0; 2] };
        steps.set_limits();
        steps
    }

    pub fn set_goal(&mut self, goal: Nanos) {
        self.goal = goal;
        self.set_limits();
    }

    pub fn rate(&self) -> Rate {
        self.rate.unwrap_or(Rate::SLOW)
    }

    /// Records that `work` took `time`.
    #[inline]
    pub fn add(&mut self, time: Nanos, work: Work) {
        (self.time, self.work) = (self.time.saturating_add(time), self.work.saturating_add(work));
        if self.work >= if self.rate.is_some() { 4 * self.limits[0] } else { LEAST_STEP } {
            self.revise();
        }
    }

    #[inline(never)]
    fn revise(&mut self) {
        let sample = Rate::of(core::mem::take(&mut self.time), core::mem::take(&mut self.work));
        self.rate = Some(self.rate.map_or(sample, |rate| rate.towards(sample)));
        self.set_limits();
    }

    fn set_limits(&mut self) {
        // The last third is for the kinds of work that take longer than the average.
        let most = self.rate().work_in(self.goal / 3 * 2).saturating_sub(AROUND).max(LEAST_STEP);
        self.limits = [(most / 4 * 3).clamp(LEAST_STEP, self.longest), most];
    }
}
