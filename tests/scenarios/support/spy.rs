//! Ways to watch the collector, and to act in the middle of its work.

use g1gc::{
    event::{Event, Listener, Pause},
    port::{Channel, Port, ThreadId},
};
use g1gc_std::MockPort;
use std::{ptr::NonNull, sync::Mutex};

/// Keeps every event.
#[derive(Default)]
pub struct Events(Mutex<Vec<Event>>);

impl Events {
    pub fn leak() -> &'static Self {
        Box::leak(Box::default())
    }

    /// Those since the last call.
    pub fn take(&self) -> Vec<Event> {
        std::mem::take(&mut self.0.lock().unwrap())
    }

    /// The pauses among those since the last call.
    pub fn take_pauses(&self) -> Vec<Pause> {
        let as_pause = |event| if let Event::Pause(pause) = event { Some(pause) } else { None };
        self.take().into_iter().filter_map(as_pause).collect()
    }
}

impl Listener for Events {
    fn event(&self, event: &Event) {
        self.0.lock().unwrap().push(*event);
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Call {
    Now,
    Commit,
    /// A lock of the collector's is being let go.
    LeaveCritical,
    WakeWorkers,
}

/// A port for one thread, which runs a hook inside the collector's calls.
pub struct Spy<F>(&'static MockPort, F);

impl<F: Fn(Call) + Sync> Spy<F> {
    pub fn leak(port: &'static MockPort, hook: F) -> &'static Self {
        Box::leak(Box::new(Self(port, hook)))
    }
}

#[allow(unsafe_code)]
// SAFETY: threads and memory are the mock's, and no hook panics or calls into the heap.
unsafe impl<F: Fn(Call) + Sync> Port for Spy<F> {
    fn now(&self) -> u64 {
        self.1(Call::Now);
        self.0.now()
    }

    fn thread(&self) -> ThreadId {
        self.0.thread()
    }

    fn wake(&self, channel: Channel) {
        if channel == Channel::Work {
            self.1(Call::WakeWorkers);
        }
    }

    unsafe fn leave_critical(&self, _: usize) {
        self.1(Call::LeaveCritical);
    }

    fn commit(&self, range: NonNull<[u8]>) -> bool {
        self.1(Call::Commit);
        self.0.commit(range)
    }
}
