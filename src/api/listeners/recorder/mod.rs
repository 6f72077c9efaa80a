//! Pause statistics in fixed space.

mod histogram;
mod window;

use crate::base::event::{Event, Listener, StallKind};
use core::time::Duration;
use histogram::Histogram;
use portable_atomic::{AtomicU32, Ordering::SeqCst};
use spin::mutex::SpinMutex;
use window::Window;

/// A [`Listener`] that keeps pause percentiles, overruns and minimum mutator utilisation in 2 KiB.
///
/// Reading takes no lock, so any task or interrupt handler may do it at any time.
/// Give each heap its own.
///
/// ```
/// static STATS: g1gc::Recorder = g1gc::Recorder::new();
/// let config = g1gc::Config::new().listener(&STATS);
/// // ... run ...
/// println!("99% of pauses took at most {} ns", STATS.percentile(99));
/// ```
#[derive(Debug)]
pub struct Recorder {
    pauses: Histogram,
    overruns: AtomicU32,
    dropped: AtomicU32,
    /// The most that stalls took of any window, in percent.
    worst_load: AtomicU32,
    // Never contended: a heap delivers events from one thread at a time.
    writer: SpinMutex<Writer>,
}

#[derive(Debug)]
struct Writer {
    goal: u64,
    window: Window,
}

impl Recorder {
    /// Measures utilisation over windows of 10 ms.
    pub const fn new() -> Self {
        Self::with_window(Duration::from_millis(10))
    }

    /// Measures utilisation over windows of this length, which is brought within 1 µs to 4 minutes.
    pub const fn with_window(window: Duration) -> Self {
        Self {
            pauses: Histogram::new(),
            overruns: AtomicU32::new(0),
            dropped: AtomicU32::new(0),
            worst_load: AtomicU32::new(0),
            writer: SpinMutex::new(Writer { goal: u64::MAX, window: Window::new(window) }),
        }
    }

    /// The nanoseconds that `percent` of the pauses did not exceed, or 0 before the first pause.
    ///
    /// It is within 3.2% or 16 ns of the truth, up to 17 s. `percentile(100)` is the longest pause,
    /// exact up to 4 s.
    pub fn percentile(&self, percent: u32) -> u64 {
        self.pauses.percentile(percent)
    }

    /// The pauses seen. Collections done back to back are one pause.
    pub fn pauses(&self) -> u64 {
        self.pauses.count()
    }

    /// The pauses and assists that took longer than the goal.
    pub fn overruns(&self) -> u32 {
        self.overruns.load(SeqCst)
    }

    /// Minimum mutator utilisation: the percentage of the worst window that was free of pauses and
    /// of any mutator's assists. It errs low, by under 3 points.
    pub fn utilisation(&self) -> u32 {
        100 - self.worst_load.load(SeqCst)
    }

    /// The events that a full event queue lost. Unless it is 0, the other figures may miss stalls.
    pub fn dropped(&self) -> u32 {
        self.dropped.load(SeqCst)
    }
}

impl Default for Recorder {
    fn default() -> Self {
        Self::new()
    }
}

impl Listener for Recorder {
    fn event(&self, event: &Event) {
        match *event {
            Event::Start { goal, .. } => self.writer.lock().goal = goal,
            Event::Stall { at, duration, kind } => {
                let mut writer = self.writer.lock();
                if kind == StallKind::Pause {
                    self.pauses.record(duration);
                }
                if duration > writer.goal {
                    add(&self.overruns, 1);
                }
                if let Some(load) = writer.window.stall(at, duration) {
                    self.worst_load.store(load, SeqCst);
                }
            }
            Event::Dropped { count } => add(&self.dropped, count),
            _ => {}
        }
    }
}

/// Adds to a counter that has one writer.
fn add(counter: &AtomicU32, amount: u32) {
    counter.store(counter.load(SeqCst).saturating_add(amount), SeqCst);
}
