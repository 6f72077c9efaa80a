//! The little of a peripheral access crate that the firmware needs.

use core::time::Duration;
use cortex_m::{
    interrupt::InterruptNumber,
    peripheral::{SYST, syst::SystClkSource},
};

/// The priority bits of the interrupt controller.
pub const NVIC_PRIO_BITS: u8 = 3;

const NS_PER_COUNT: u32 = 40;

/// The interrupts in use. The UART is off, so its two serve to run tasks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(non_camel_case_types, missing_docs, reason = "they are named as their handlers")]
pub enum Interrupt {
    UART0_RX = 0,
    UART0_TX = 1,
    TIMER1 = 9,
}

pub use Interrupt as interrupt;

// SAFETY: each variant is the number of a different interrupt.
unsafe impl InterruptNumber for Interrupt {
    fn number(self) -> u16 {
        self as u16
    }
}

unsafe extern "C" {
    fn UART0_RX();
    fn UART0_TX();
    fn TIMER1();
}

#[unsafe(link_section = ".vector_table.interrupts")]
#[unsafe(no_mangle)]
static __INTERRUPTS: [Option<unsafe extern "C" fn()>; 10] = {
    let mut vectors: [Option<unsafe extern "C" fn()>; _] = [None; _];
    vectors[Interrupt::UART0_RX as usize] = Some(UART0_RX);
    vectors[Interrupt::UART0_TX as usize] = Some(UART0_TX);
    vectors[Interrupt::TIMER1 as usize] = Some(TIMER1);
    vectors
};

/// Rounds up, and cuts short a time that the timers cannot count.
fn counts(time: Duration) -> u32 {
    let time = time.min(Duration::from_millis(500));
    time.subsec_nanos().div_ceil(NS_PER_COUNT).max(1)
}

/// Starts SysTick's interrupt.
pub fn start_systick(mut systick: SYST, period: Duration) {
    systick.set_clock_source(SystClkSource::Core);
    systick.set_reload(counts(period) - 1);
    systick.clear_current();
    systick.enable_interrupt();
    systick.enable_counter();
}

/// The board's second timer.
pub mod timer1 {
    use super::{Duration, counts};

    enum Register {
        Control = 0x4000_1000,
        Reload = 0x4000_1008,
        Acknowledge = 0x4000_100c,
    }

    fn write(register: Register, value: u32) {
        // SAFETY: the timer's registers are there, and nothing else uses them.
        unsafe { (register as usize as *mut u32).write_volatile(value) }
    }

    /// Interrupts after every `period` from now on.
    pub fn start(period: Duration) {
        const ON_AND_INTERRUPTING: u32 = 0b1001;
        write(Register::Reload, counts(period));
        write(Register::Control, ON_AND_INTERRUPTING);
    }

    /// Its handler must call this.
    pub fn acknowledge() {
        write(Register::Acknowledge, 1);
    }
}
