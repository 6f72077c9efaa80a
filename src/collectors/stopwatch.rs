//! Timing the phases of a pause, when a listener wants them.

use crate::base::{
    feature,
    port::Port,
    time::{Moment, Nanos, elapsed},
};

pub struct Stopwatch {
    /// `None` if nobody is interested, which saves reading the clock.
    clock: Option<&'static dyn Port>,
    last: Moment,
}

impl Stopwatch {
    pub fn start(port: &'static dyn Port, is_on: bool) -> Self {
        let is_on = feature::DETAILS.is_set() && is_on;
        Self { clock: is_on.then_some(port), last: if is_on { port.now() } else { 0 } }
    }

    /// The clock's reading at the last lap.
    pub fn reading(&self) -> Moment {
        self.last
    }

    /// Adds the time since the last lap to `total`.
    #[inline(always)]
    pub fn lap(&mut self, total: &mut Lap) {
        if feature::DETAILS.is_set()
            && let Some(clock) = self.clock
        {
            self.read(clock, total);
        }
    }

    #[inline(never)]
    fn read(&mut self, clock: &dyn Port, total: &mut Lap) {
        let now = clock.now();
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
