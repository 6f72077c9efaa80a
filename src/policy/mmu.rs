//! Keeps pauses to at most the goal in any stretch as long as the interval.

use super::Tuning;
use crate::base::time::{Moment, between};

#[derive(Clone, Copy)]
struct Past {
    end: Moment,
    length: u64,
}

#[derive(Default)]
pub struct MmuTracker(heapless::Deque<Past, 4>);

impl MmuTracker {
    /// Whether this pause broke the rule.
    pub fn add(&mut self, tuning: &Tuning, start: Moment, length: u64) -> bool {
        if tuning.interval == 0 {
            return false;
        }
        let too_soon = self.opens(tuning, start, length).is_some();
        // With no room, the oldest pause counts as part of the next, which errs on the safe side.
        if self.0.is_full()
            && let Some(oldest) = self.0.pop_front()
            && let Some(next) = self.0.front_mut()
            && between(oldest.end, start) < tuning.interval
        {
            next.length = next.length.saturating_add(oldest.length).min(tuning.goal as u64);
        }
        let _ = self.0.push_back(Past { end: start.wrapping_add(length), length });
        too_soon
    }

    /// When a pause of `length` may start, or `None` if it may now.
    #[inline(never)]
    pub fn opens(&self, tuning: &Tuning, now: Moment, length: u64) -> Option<Moment> {
        let mut spare = (tuning.goal as u64).saturating_sub(length);
        for past in self.0.iter().rev() {
            if past.length > spare {
                // The window that ends with the new pause may take in `spare` of this one.
                let wait = tuning.interval.saturating_sub(length + spare);
                let left = wait.saturating_sub(between(past.end, now));
                return (left > 0).then_some(now.wrapping_add(left));
            }
            spare -= past.length;
        }
        None
    }
}
