//! The port of a machine with one thread: a clock.

use core::{cell::Cell, num::NonZeroUsize};
use cortex_m::{
    interrupt::{self, Mutex},
    peripheral::{SYST, syst::SystClkSource},
};
use g1gc::port::{Port, ThreadId};

/// The core runs at 25 MHz.
const NANOS_PER_TICK: u64 = 40;
const COUNTER_MASK: u32 = (1 << 24) - 1;

/// SysTick, widened to 64 bits at each reading. A turn that passes unread costs only timing.
static TICKS: Mutex<Cell<u64>> = Mutex::new(Cell::new(0));

pub struct MainLoop(());

impl MainLoop {
    pub fn start(mut systick: SYST) -> &'static Self {
        systick.set_clock_source(SystClkSource::Core);
        systick.set_reload(COUNTER_MASK);
        systick.clear_current();
        systick.enable_counter();
        &Self(())
    }
}

// SAFETY: only the main loop attaches to the heap, so there is one thread.
unsafe impl Port for MainLoop {
    fn now(&self) -> u64 {
        interrupt::free(|section| {
            let ticks = TICKS.borrow(section);
            let counted_up = SYST::get_current().wrapping_neg();
            let passed = counted_up.wrapping_sub(ticks.get() as u32) & COUNTER_MASK;
            ticks.set(ticks.get() + u64::from(passed));
            ticks.get() * NANOS_PER_TICK
        })
    }

    fn thread(&self) -> ThreadId {
        ThreadId(NonZeroUsize::MIN)
    }
}
