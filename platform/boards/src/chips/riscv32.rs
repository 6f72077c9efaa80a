//! QEMU's RISC-V `virt` machine, in machine mode.

use crate::{
    board::{Board, Clock, Cores, Interrupts},
    register::registers,
};
use core::{
    arch::global_asm,
    sync::atomic::{Ordering::SeqCst, compiler_fence},
};
use riscv::{
    asm,
    register::{mcause, mepc, mhartid, mie, mstatus, mtval, time},
};

const HZ: u32 = 10_000_000;

registers! {
    SOFTWARE_INTERRUPT = 0x0200_0000 + 4 * core;
    COMPARE_LOW = 0x0200_4000 + 8 * core;
    COMPARE_HIGH = 0x0200_4004 + 8 * core;
}

fn set_alarm(due: u64) {
    COMPARE_HIGH(Board::core()).write((due >> 32) as u32);
    COMPARE_LOW(Board::core()).write(due as u32);
}

impl Clock for Board {
    #[inline]
    fn counts() -> u64 {
        time::read64()
    }

    #[inline]
    fn nanos(counts: u64) -> u64 {
        counts * u64::from(1_000_000_000 / HZ)
    }
}

impl Interrupts for Board {
    fn unmasked() -> bool {
        mstatus::read().mie()
    }

    fn mask() {
        riscv::interrupt::disable();
        compiler_fence(SeqCst);
    }

    unsafe fn unmask() {
        compiler_fence(SeqCst);
        // SAFETY: the caller is in no critical section.
        unsafe { riscv::interrupt::enable() };
    }
}

impl Cores for Board {
    const MAX: usize = 4;

    fn core() -> usize {
        mhartid::read()
    }

    unsafe fn start_core(core: usize) {
        Self::rouse(core);
    }

    fn doze(micros: Option<u16>) {
        // If the ticker has the timer, its next tick ends the sleep.
        let alarm = micros.filter(|_| !mie::read().mtimer());
        // SAFETY: interrupts are masked, so that these only end the `wfi`.
        unsafe {
            if let Some(micros) = alarm {
                set_alarm(Self::counts() + u64::from(micros) * u64::from(HZ / 1_000_000));
                mie::set_mtimer();
            }
            mie::set_msoft();
            asm::wfi();
            mie::clear_msoft();
            if alarm.is_some() {
                mie::clear_mtimer();
            }
        }
        SOFTWARE_INTERRUPT(Self::core()).write(0);
        asm::fence();
    }

    fn rouse(core: usize) {
        asm::fence();
        SOFTWARE_INTERRUPT(core).write(1);
    }
}

// Every hart boots. Hart 0 goes on to set up memory; the others reach `main` once roused.
global_asm!(
    ".section .text._mp_hook, \"ax\"
    .global _mp_hook
    _mp_hook:
        beqz a0, 2f
        csrsi mie, {software}
    1:  wfi
        csrr t0, mip
        andi t0, t0, {software}
        beqz t0, 1b
        csrci mie, {software}
        fence
    2:  seqz a0, a0
        ret",
    software = const 1 << 3,
);

#[unsafe(export_name = "ExceptionHandler")]
extern "C" fn fault(_: &riscv_rt::TrapFrame) -> ! {
    let (cause, pc, value) = (mcause::read().bits(), mepc::read(), mtval::read());
    panic!("exception {cause} at {pc:#x}, with mtval {value:#x}")
}

#[cfg(feature = "ticker")]
mod timer {
    use super::{Board, Clock, HZ, mie, set_alarm};
    use crate::board::Timer;
    use riscv::interrupt::Interrupt;

    impl Timer for Board {
        fn frequency() -> u32 {
            HZ
        }

        fn start_timer(period: u32) -> u64 {
            let due = Self::counts() + u64::from(period);
            Self::continue_timer(due);
            // SAFETY: its handler is below.
            unsafe { mie::set_mtimer() };
            due
        }

        fn continue_timer(due: u64) {
            set_alarm(due);
        }

        fn stop_timer() {
            // SAFETY: nothing else relies on this interrupt.
            unsafe { mie::clear_mtimer() };
        }
    }

    #[riscv_rt::core_interrupt(Interrupt::MachineTimer)]
    fn tick() {
        crate::ticker::tick();
    }
}
