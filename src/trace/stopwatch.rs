//! Timing the phases of a pause, when a listener wants them.

use crate::base::{
    feature,
    lock::{Held, TryLock},
    port::Port,
    time::{Moment, Nanos, elapsed},
};

/// Where one worker's time went in one pause.
#[derive(Clone, Copy, Default)]
pub struct Times {
    /// When the worker started and ended, if it took part.
    pub span: Option<(Moment, Moment)>,
    pub roots: Lap,
    pub cards: Lap,
    pub copying: Lap,
    pub termination: Lap,
    pub attempts: u32,
}

/// A stopwatch for one worker. It is off if nobody is interested, which saves reading the clock.
pub struct WorkerWatch(Option<(Stopwatch, Held<'static, Times>)>);

impl WorkerWatch {
    pub fn start(port: &'static dyn Port, times: Option<&'static TryLock<Times>>) -> Self {
        let times = times.filter(|_| feature::DETAILS.is_set());
        Self(times.map(|times| (Stopwatch::start(port), times.take())))
    }

    /// Adds the time since the last lap to a `phase`.
    #[inline(always)]
    pub fn lap(&mut self, phase: impl FnOnce(&mut Times) -> &mut Lap) {
        self.note(|watch, times| watch.lap(phase(times)));
    }

    /// Calls `write`, if it is on.
    #[inline(always)]
    pub fn note(&mut self, write: impl FnOnce(&mut Stopwatch, &mut Times)) {
        if let Some((watch, times)) = self.0.as_mut().filter(|_| feature::DETAILS.is_set()) {
            write(watch, times);
        }
    }
}

pub struct Stopwatch {
    clock: &'static dyn Port,
    last: Moment,
}

impl Stopwatch {
    pub fn start(clock: &'static dyn Port) -> Self {
        Self { clock, last: clock.now() }
    }

    /// The clock's reading at the last lap.
    pub fn reading(&self) -> Moment {
        self.last
    }

    /// Adds the time since the last lap to `total`.
    #[inline(never)]
    pub fn lap(&mut self, total: &mut Lap) {
        let now = self.clock.now();
        let time = elapsed(core::mem::replace(&mut self.last, now), now);
        total.0 = total.0.saturating_add(time);
    }
}

/// The time spent on one phase.
#[derive(Clone, Copy, Default)]
pub struct Lap(Nanos);

impl Lap {
    pub fn nanos(self) -> u64 {
        self.0 as u64
    }
}
