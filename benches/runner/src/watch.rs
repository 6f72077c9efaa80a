//! The listener: pause percentiles, and the log if one is asked for.

use core::fmt;
use g1gc::{
    Log, Recorder,
    event::{Event, Listener},
};
use spin::mutex::SpinMutex;

/// Listens to one heap after another. It is a `static`, as every listener must be.
pub struct Watch<W> {
    recorder: SpinMutex<Recorder>,
    log: SpinMutex<Option<Log<W>>>,
}

impl<W> Watch<W> {
    /// One that has heard nothing.
    #[expect(clippy::new_without_default, reason = "only a constant is of use")]
    pub const fn new() -> Self {
        Self { recorder: SpinMutex::new(Recorder::new()), log: SpinMutex::new(None) }
    }

    pub(crate) fn start_log(&self, log: Log<W>) {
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

impl<W: fmt::Write + Send> Listener for Watch<W> {
    fn event(&self, event: &Event) {
        self.recorder.lock().event(event);
        self.log.lock().event(event);
    }
}
