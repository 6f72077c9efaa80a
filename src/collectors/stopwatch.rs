//! Timing the phases of a pause, when a listener wants them.

use crate::{
    base::port::Port,
    policy::{Nanos, elapsed},
};

pub struct Stopwatch {
    /// `None` if nobody is interested, which saves reading the clock.
    clock: Option<&'static dyn Port>,
    last: Nanos,
}

impl Stopwatch {
    pub fn start(port: &'static dyn Port, is_on: bool) -> Self {
        Self { clock: is_on.then_some(port), last: if is_on { port.now() } else { 0 } }
    }

    /// The clock's reading at the last lap.
    pub fn reading(&self) -> Nanos {
        self.last
    }

    /// Adds the time since the last lap to `total`.
    #[inline(always)]
    pub fn lap(&mut self, total: &mut Lap) {
        if let Some(clock) = self.clock {
            self.read(clock, total);
        }
    }

    #[inline(never)]
    fn read(&mut self, clock: &dyn Port, total: &mut Lap) {
        let now = clock.now();
        let time = elapsed(core::mem::replace(&mut self.last, now), now);
        total.0 = total.0.saturating_add(time as usize);
    }
}

/// Nanoseconds, in a word: a small machine's pauses are far below four seconds.
#[derive(Clone, Copy, Default)]
pub struct Lap(usize);

impl Lap {
    pub fn nanos(self) -> Nanos {
        self.0 as Nanos
    }
}
