//! The micro:bit: one Cortex-M0 in an nRF51. QEMU's model has a SysTick, which the real chip lacks.

use super::cortex_m::Counter;
use crate::{
    board::{Board, Cores},
    register::registers,
};

registers! {
    TIMER_START = 0x4000_8000;
    TIMER_CAPTURE = 0x4000_8040;
    TIMER_WIDTH = 0x4000_8508;
    TIMER_PRESCALER = 0x4000_8510;
    TIMER_CAPTURED = 0x4000_8540;
}
const WIDTH_32_BITS: u32 = 3;

impl Counter for Board {
    const HZ: u32 = 8_000_000;
    #[cfg(feature = "ticker")]
    const CYCLES_PER_COUNT: u32 = 2;

    fn start_counter() {
        TIMER_WIDTH.write(WIDTH_32_BITS);
        TIMER_PRESCALER.write(1);
        TIMER_START.write(1);
    }

    #[inline]
    fn counter() -> u32 {
        TIMER_CAPTURE.write(1);
        TIMER_CAPTURED.read()
    }
}

impl Cores for Board {}
