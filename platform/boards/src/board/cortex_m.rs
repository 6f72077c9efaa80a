//! What all Cortex-M boards share: a clock from a 32-bit counter, PRIMASK and SysTick.

use super::{Board, Clock, Interrupts};
use core::sync::atomic::{AtomicU32, Ordering::SeqCst};
use cortex_m::{interrupt, register::primask};
use cortex_m_rt::{ExceptionFrame, exception};

/// A free-running counter, driven by the processor's clock.
pub(super) trait Counter {
    /// A count must take a whole number of nanoseconds.
    const HZ: u32;
    #[cfg(feature = "ticker")]
    const CYCLES_PER_COUNT: u32 = 1;

    fn start_counter();

    fn counter() -> u32;
}

/// The counter's half turns so far. The clock loses time unless it is read in each of them, which
/// last over a minute.
static HALF_TURNS: AtomicU32 = AtomicU32::new(0);

impl Clock for Board {
    fn start_clock() {
        Self::start_counter();
    }

    #[inline]
    fn counts() -> u64 {
        // Whoever finds the number stale computes the same new one.
        let mut half_turns = HALF_TURNS.load(SeqCst);
        let counter = Self::counter();
        if half_turns & 1 != counter >> 31 {
            half_turns += 1;
            HALF_TURNS.store(half_turns, SeqCst);
        }
        u64::from(half_turns >> 1) << 32 | u64::from(counter)
    }

    #[inline]
    fn nanos(counts: u64) -> u64 {
        const { assert!(1_000_000_000_u32.is_multiple_of(Self::HZ)) };
        counts * u64::from(1_000_000_000 / Self::HZ)
    }
}

impl Interrupts for Board {
    #[inline]
    fn unmasked() -> bool {
        primask::read().is_active()
    }

    #[inline]
    fn mask() {
        interrupt::disable();
    }

    #[inline]
    unsafe fn unmask() {
        // SAFETY: the caller is in no critical section.
        unsafe { interrupt::enable() };
    }
}

#[exception]
unsafe fn HardFault(frame: &ExceptionFrame) -> ! {
    panic!("hard fault at {:#x}", frame.pc())
}

#[cfg(feature = "ticker")]
mod timer {
    use super::{Board, Clock, Counter, exception};
    use crate::board::Timer;
    use cortex_m::peripheral::{Peripherals, SCB, SYST, syst::SystClkSource};

    fn systick() -> SYST {
        // SAFETY: the `ticker` feature gives SysTick to this module.
        unsafe { Peripherals::steal() }.SYST
    }

    impl Timer for Board {
        fn frequency() -> u32 {
            Self::HZ
        }

        fn start_timer(period: u32) -> u64 {
            let mut systick = systick();
            systick.set_clock_source(SystClkSource::Core);
            systick.set_reload(period * Self::CYCLES_PER_COUNT - 1);
            systick.clear_current();
            systick.enable_interrupt();
            let due = Self::counts() + u64::from(period);
            systick.enable_counter();
            due
        }

        fn stop_timer() {
            systick().disable_counter();
            SCB::clear_pendst();
        }
    }

    #[exception]
    fn SysTick() {
        crate::ticker::tick();
    }
}
