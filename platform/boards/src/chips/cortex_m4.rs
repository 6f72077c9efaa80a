//! Arm's MPS2 with the AN386 image: one Cortex-M4.

use super::cortex_m::Counter;
use crate::{
    board::{Board, Cores},
    register::registers,
};

registers! {
    TIMER_CONTROL = 0x4000_0000;
    TIMER_VALUE = 0x4000_0004;
    TIMER_RELOAD = 0x4000_0008;
}

impl Counter for Board {
    const HZ: u32 = 25_000_000;

    fn start_counter() {
        TIMER_RELOAD.write(u32::MAX);
        TIMER_CONTROL.write(1);
    }

    #[inline]
    fn counter() -> u32 {
        !TIMER_VALUE.read()
    }
}

impl Cores for Board {}
