//! Room for a listener's events, outside the block.

use crate::{
    base::event::Event,
    observe::queue::{Lender, Queue},
};
use core::fmt;
use heapless::Deque;

/// Room for `N` events that wait for the listener, at 40 bytes each. See
/// [`Config::event_queue`](crate::Config::event_queue).
///
/// It serves one heap at a time, until that is [closed](crate::Heap::close).
///
/// ```
/// use g1gc::{Config, EventQueue, Recorder};
///
/// static RECORDER: Recorder = Recorder::new();
/// static QUEUE: EventQueue<64> = EventQueue::new();
/// let config = Config::new().max_heap(1 << 16).listener(&RECORDER).event_queue(&QUEUE);
/// let heap = g1gc_std::heap(&config)?;
/// assert!(g1gc_std::heap(&config).is_err());
/// heap.close().unwrap();
/// assert!(g1gc_std::heap(&config).is_ok());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct EventQueue<const N: usize>(pub(crate) Lender<Queue<Deque<Event, N>>>);

impl<const N: usize> EventQueue<N> {
    /// An empty one, for a `static`.
    pub const fn new() -> Self {
        Self(Lender::new(Queue::new()))
    }
}

impl<const N: usize> Default for EventQueue<N> {
    fn default() -> Self {
        Self::new()
    }
}

impl<const N: usize> fmt::Debug for EventQueue<N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("EventQueue").field("events", &N).finish_non_exhaustive()
    }
}
