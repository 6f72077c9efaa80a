//! Arm's MPS2 with the AN521 image: two Cortex-M33, in secure state.

use super::cortex_m::Counter;
use crate::{
    board::{Board, Cores, Interrupts},
    cores,
    register::registers,
};
use core::{mem::MaybeUninit, ptr};
use cortex_m::{asm, peripheral::SCB, register::msp};

registers! {
    TIMER_CONTROL = 0x5000_0000;
    TIMER_VALUE = 0x5000_0004;
    TIMER_RELOAD = 0x5000_0008;
    MESSAGE_SET = 0x5000_3004 + 0x10 * core;
    MESSAGE_CLEAR = 0x5000_3008 + 0x10 * core;
    SECOND_VECTOR_TABLE = 0x5002_1114;
    HELD_CORES = 0x5002_1118;
    SYSTICK_CONTROL = 0xe000_e010;
    SYSTICK_RELOAD = 0xe000_e014;
    SYSTICK_VALUE = 0xe000_e018;
    INTERRUPT_ENABLE = 0xe000_e100;
    INTERRUPT_DISABLE = 0xe000_e180;
    INTERRUPT_UNPEND = 0xe000_e280;
}
const SYSTICK_RUNNING: u32 = 1;
const SYSTICK_INTERRUPTING_ON_CYCLES: u32 = 0b111;
const MESSAGE_INTERRUPT: u32 = 1 << 6;

impl Counter for Board {
    const HZ: u32 = 20_000_000;

    fn start_counter() {
        TIMER_RELOAD.write(u32::MAX);
        TIMER_CONTROL.write(1);
    }

    #[inline]
    fn counter() -> u32 {
        !TIMER_VALUE.read()
    }
}

impl Cores for Board {
    const MAX: usize = 2;

    #[inline]
    fn core() -> usize {
        // The stack tells, and sooner than the identity register would.
        let offset = (msp::read() as usize).wrapping_sub((&raw const SECOND_STACK).addr());
        usize::from(offset <= size_of::<Stack>())
    }

    unsafe fn start_core(_: usize) {
        SECOND_VECTOR_TABLE.write(ptr::from_ref(&SECOND_VECTORS).expose_provenance() as u32);
        asm::dsb();
        HELD_CORES.write(0);
    }

    fn doze(micros: Option<u16>) {
        // If the firmware runs SysTick, its next tick ends the sleep.
        let alarm = micros.filter(|_| SYSTICK_CONTROL.read() & SYSTICK_RUNNING == 0);
        if let Some(micros) = alarm {
            SYSTICK_RELOAD.write(u32::from(micros.max(1)) * (Self::HZ / 1_000_000));
            SYSTICK_VALUE.write(0);
            SYSTICK_CONTROL.write(SYSTICK_INTERRUPTING_ON_CYCLES);
        }
        INTERRUPT_ENABLE.write(MESSAGE_INTERRUPT);
        asm::wfi();
        if alarm.is_some() {
            SYSTICK_CONTROL.write(0);
            SCB::clear_pendst();
        }
        INTERRUPT_DISABLE.write(MESSAGE_INTERRUPT);
        MESSAGE_CLEAR(Self::core()).write(1);
        INTERRUPT_UNPEND.write(MESSAGE_INTERRUPT);
        asm::dsb();
    }

    fn rouse(core: usize) {
        asm::dsb();
        MESSAGE_SET(core).write(1);
    }
}

/// As much of a vector table as a core with masked interrupts can use.
#[repr(C, align(1024))]
struct Vectors {
    stack_top: *mut MaybeUninit<Stack>,
    reset: extern "C" fn() -> !,
    faults: [extern "C" fn() -> !; 2],
}

// SAFETY: only the hardware follows the pointer.
unsafe impl Sync for Vectors {}

type Stack = [u64; 32 * 1024];
#[unsafe(link_section = ".uninit.second_stack")]
static mut SECOND_STACK: MaybeUninit<Stack> = MaybeUninit::uninit();
static SECOND_VECTORS: Vectors =
    Vectors { stack_top: (&raw mut SECOND_STACK).wrapping_add(1), reset, faults: [fault; 2] };

extern "C" fn reset() -> ! {
    Board::mask();
    cores::serve()
}

extern "C" fn fault() -> ! {
    panic!("hard fault on the second core")
}
