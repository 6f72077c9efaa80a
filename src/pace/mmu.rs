//! The minimum mutator utilisation (MMU) tracker: in any window as long as the pause interval,
//! pauses may add up to at most the pause goal.

use super::Tuning;
use crate::base::time::{Moment, Nanos, between, narrow};

/// The pauses that are remembered. With fewer, more are merged and the next pause waits longer than
/// it needs to; more take memory in every heap.
const HISTORY: usize = 4;

// Packed, since a small heap has no metadata to spare.
#[derive(Clone, Copy)]
#[repr(C, packed(4))]
struct Past {
    end: Moment,
    length: Nanos,
}

#[derive(Default)]
pub struct MmuTracker(heapless::Deque<Past, HISTORY>);

impl MmuTracker {
    /// Records a pause. `true` if it started too soon after the earlier ones.
    pub fn add(&mut self, tuning: &Tuning, start: Moment, length: u64) -> bool {
        if tuning.interval == 0 {
            return false;
        }
        let too_soon = self.opens(tuning, start, length).is_some();
        // When the history is full, merge the oldest pause into the one after it. That can only
        // delay the next pause, so it errs on the safe side.
        if self.0.is_full()
            && let Some(oldest) = self.0.pop_front()
            && let Some(next) = self.0.front_mut()
            && between(oldest.end, start) < tuning.interval
        {
            next.length = next.length.saturating_add(oldest.length).min(tuning.goal);
        }
        let _ = self.0.push_back(Past { end: start.wrapping_add(length), length: narrow(length) });
        too_soon
    }

    /// When a pause of `length` may start, or `None` if it may now.
    #[inline(never)]
    pub fn opens(&self, tuning: &Tuning, now: Moment, length: u64) -> Option<Moment> {
        let mut spare = (tuning.goal as u64).saturating_sub(length);
        for past in self.0.iter().rev() {
            if past.length as u64 > spare {
                // The window that ends with the new pause may overlap `past` by at most `spare`.
                let wait = tuning.interval.saturating_sub(length + spare);
                let left = wait.saturating_sub(between(past.end, now));
                return (left > 0).then_some(now.wrapping_add(left));
            }
            spare -= past.length as u64;
        }
        None
    }
}
