//! The events that wait for the listener, and what listening has cost.

use crate::base::{
    event::{Event, SerialPhase},
    time::{Moment, between},
};
use core::{cell::UnsafeCell, sync::atomic::Ordering::SeqCst};
use heapless::{Deque, deque::DequeView};
use portable_atomic::AtomicBool;

/// The queue of undelivered events. It lives in the block of a heap that has a listener, or else in
/// a [`Lender`].
pub struct Queue<Ring: ?Sized = DequeView<Event>> {
    pub costs: Costs,
    dropped: u32,
    /// The newest `Pause` belongs to a stop of the world that has not ended, so it may yet grow.
    is_open: bool,
    ring: Ring,
}

/// A queue of the program's own, which one heap at a time may have.
pub struct Lender<Q: ?Sized = Queue> {
    is_lent: AtomicBool,
    queue: UnsafeCell<Q>,
}

// SAFETY: the flag lets only one borrower reach the queue.
unsafe impl<Q: ?Sized + Send> Sync for Lender<Q> {}

impl<Q> Lender<Q> {
    pub const fn new(queue: Q) -> Self {
        Self { is_lent: AtomicBool::new(false), queue: UnsafeCell::new(queue) }
    }
}

impl Lender {
    /// The queue, emptied, unless another heap has it.
    #[allow(clippy::mut_from_ref, reason = "the flag makes the reference unique")]
    pub fn lend(&'static self) -> Option<&'static mut Queue> {
        // SAFETY: only one caller finds the flag clear.
        let queue =
            (!self.is_lent.swap(true, SeqCst)).then(|| unsafe { &mut *self.queue.get() })?;
        queue.ring.clear();
        (queue.costs, queue.dropped, queue.is_open) = (Costs::NONE, 0, false);
        Some(queue)
    }

    /// # Safety
    ///
    /// The caller has borrowed the queue, and nothing will use that reference again.
    pub unsafe fn take_back(&self) {
        self.is_lent.store(false, SeqCst);
    }
}

/// Time that would not be spent without details and region maps.
#[derive(Clone, Copy)]
pub struct Costs {
    /// Delivering events, since the listener was last told.
    pub listener: u64,
    /// Queueing details inside pauses, over the same time.
    pub in_pauses: u64,
    /// Sending region maps, ever.
    pub maps: u64,
}

impl Costs {
    const NONE: Self = Self { listener: 0, in_pauses: 0, maps: 0 };
}

impl<const N: usize> Queue<Deque<Event, N>> {
    pub const fn new() -> Self {
        Self { costs: Costs::NONE, dropped: 0, is_open: false, ring: Deque::new() }
    }
}

impl Queue {
    /// Adds an event. A full queue drops it, and counts it.
    pub fn push(&mut self, event: &Event) {
        let fits = self.ring.push_back(*event).is_ok();
        self.dropped = self.dropped.saturating_add(u32::from(!fits));
        if let Event::Pause(_) = event {
            self.is_open = fits;
        }
    }

    /// The oldest event, or `None` while a pause's length may still change.
    pub fn pop(&mut self) -> Option<Event> {
        if self.is_open {
            return None;
        }
        let dropped = &mut self.dropped;
        let lost = || (*dropped > 0).then(|| Event::Dropped { count: core::mem::take(dropped) });
        self.ring.pop_front().or_else(lost)
    }

    /// Makes the open pause last until `end`, and gives the extra time to its `Other` phase.
    pub fn lengthen(&mut self, end: Moment) {
        if !self.is_open {
            return;
        }
        let mut other = None;
        for event in self.ring.iter_mut().rev() {
            match event {
                Event::SerialPhase { phase: SerialPhase::Other, duration } => {
                    other = Some(duration)
                }
                Event::Pause(pause) => {
                    let extra = between(pause.at, end).saturating_sub(pause.duration);
                    for duration in other.into_iter().chain([&mut pause.duration]) {
                        *duration = duration.saturating_add(extra);
                    }
                    return;
                }
                _ => {}
            }
        }
    }

    /// Records that mutators resumed at `end`, and extends the stop's last `Pause` event to then.
    pub fn end_stop(&mut self, end: Moment) {
        self.lengthen(end);
        self.is_open = false;
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    use super::*;
    use crate::base::event::{Cause, Change, Pause, PauseKind};
    use std::vec::Vec;

    fn pause(at: u64, duration: u64) -> Event {
        Event::Pause(Pause {
            at,
            duration,
            kind: PauseKind::Young,
            cause: Cause::EdenFull,
            initial_mark: false,
            evacuation_failed: false,
            used: Change::default(),
            capacity: 0,
        })
    }

    fn drain(queue: &mut Queue) -> Vec<Event> {
        core::iter::from_fn(|| queue.pop()).collect()
    }

    #[test]
    fn a_full_ring_keeps_the_oldest_and_counts_the_rest() {
        let queue: &mut Queue = &mut Queue::<Deque<Event, 4>>::new();
        let events = (0..).map(|at| Event::MarkAbort { at });
        events.clone().take(9).for_each(|event| queue.push(&event));
        let expected = events.take(4).chain([Event::Dropped { count: 5 }]);
        assert_eq!(drain(queue), expected.collect::<Vec<_>>());
    }

    #[test]
    fn a_stops_last_entry_is_held_back_and_takes_the_rest_of_its_time() {
        let queue: &mut Queue = &mut Queue::<Deque<Event, 4>>::new();
        let other = |duration| Event::SerialPhase { phase: SerialPhase::Other, duration };
        [pause(0, 10), pause(10, 5), other(2)].iter().for_each(|event| queue.push(event));
        assert_eq!(queue.pop(), None);
        queue.end_stop(20);
        assert_eq!(drain(queue), [pause(0, 10), pause(10, 10), other(7)]);
    }

    #[test]
    fn a_dropped_pause_lengthens_no_other() {
        let queue: &mut Queue = &mut Queue::<Deque<Event, 1>>::new();
        [pause(0, 10), pause(10, 5)].iter().for_each(|event| queue.push(event));
        queue.end_stop(20);
        assert_eq!(drain(queue), [pause(0, 10), Event::Dropped { count: 1 }]);
    }
}
