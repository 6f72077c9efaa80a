//! The listener: pause percentiles, and the log if one is asked for.

use g1gc::{
    Recorder,
    event::{Event, Listener},
};
use spin::mutex::SpinMutex;

/// Listens to one heap after another. It is a `static`, as every listener must be.
pub struct Watch<L> {
    recorder: SpinMutex<Recorder>,
    log: SpinMutex<Option<L>>,
}

impl<L> Watch<L> {
    /// One that has heard nothing.
    #[expect(clippy::new_without_default, reason = "only a constant is of use")]
    pub const fn new() -> Self {
        Self { recorder: SpinMutex::new(Recorder::new()), log: SpinMutex::new(None) }
    }

    /// Passes the events on to `log` from now on.
    pub fn start_log(&self, log: L) {
        *self.log.lock() = Some(log);
    }

    /// Out of line, since a `Recorder` is a large part of a small stack.
    #[inline(never)]
    pub(crate) fn forget_pauses(&self) {
        *self.recorder.lock() = const { Recorder::new() };
    }

    /// The median and the 99th percentile.
    pub(crate) fn percentiles(&self) -> [u64; 2] {
        let recorder = self.recorder.lock();
        [50, 99].map(|percent| recorder.percentile(percent))
    }
}

impl<L: Listener + Send> Listener for Watch<L> {
    fn event(&self, event: &Event) {
        self.recorder.lock().event(event);
        self.log.lock().event(event);
    }
}
