//! What all Cortex-M boards share: a clock from a 32-bit counter, PRIMASK and SysTick.

use crate::board::{Board, Clock, Interrupts};
use core::{
    arch::naked_asm,
    sync::atomic::{AtomicU32, Ordering::SeqCst},
};
use cortex_m::{interrupt, register::primask};
use cortex_m_rt::ExceptionFrame;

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

/// Reports from the top of the stack if it has overflowed, since nothing more can be pushed.
#[unsafe(naked)]
#[unsafe(export_name = "HardFault")]
extern "C" fn hard_fault() -> ! {
    naked_asm!(
        "mov r0, sp
        ldr r1, =_stack_end
        cmp r0, r1
        bhs 1f
        ldr r1, =_stack_start
        mov sp, r1
        bl {overflowed}
    1:  mov r1, lr
        lsls r1, #29
        bpl 2f
        mrs r0, psp
    2:  bl {faulted}
        .ltorg",
        overflowed = sym overflowed,
        faulted = sym faulted,
    )
}

extern "C" fn overflowed() -> ! {
    panic!("the stack overflowed")
}

extern "C" fn faulted(frame: &ExceptionFrame) -> ! {
    panic!("hard fault at {:#x}", frame.pc())
}

#[cfg(feature = "ticker")]
mod timer {
    use super::{Board, Clock, Counter};
    use crate::board::Timer;
    use cortex_m::peripheral::{Peripherals, SCB, SYST, syst::SystClkSource};
    use cortex_m_rt::exception;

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
