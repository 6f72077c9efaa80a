//! QEMU's Arm `virt` machine, at EL1 with the MMU and caches on, and a GICv2.

use crate::{
    board::{Board, Clock, Cores, Interrupts, MAX_CORES},
    cores,
    register::registers,
};
use aarch64_cpu::{
    asm::{barrier, wfi},
    registers::{
        CNTFRQ_EL0, CNTP_CTL_EL0, CNTP_TVAL_EL0, CNTVCT_EL0, DAIF, ESR_EL1, FAR_EL1, MPIDR_EL1,
        Readable, Writeable,
    },
};
use aarch64_rt::{ExceptionHandlers, InitialPagetable, RegisterStateRef, Stack};
use core::{
    arch::asm,
    sync::atomic::{AtomicU64, Ordering::SeqCst},
};

registers! {
    DISTRIBUTOR_CONTROL = 0x0800_0000;
    ENABLE = 0x0800_0100;
    SEND_SOFTWARE_INTERRUPT = 0x0800_0f00;
    CPU_CONTROL = 0x0801_0000;
    PRIORITY_MASK = 0x0801_0004;
    ACKNOWLEDGE = 0x0801_000c;
    END_OF_INTERRUPT = 0x0801_0010;
}
const ROUSE_INTERRUPT: u32 = 0;
const TIMER_INTERRUPT: u32 = 27;
const ALARM_INTERRUPT: u32 = 30;
const NO_INTERRUPT: u32 = 1023;

// Blocks of 1 GiB, mapped one to one. Exclusive loads and stores need cached, shared memory.
const BLOCK: usize = 1 | 1 << 10;
const DEVICES: usize = BLOCK | 3 << 53;
const CACHED_AND_SHARED: usize = BLOCK | 1 << 2 | 3 << 8;
aarch64_rt::initial_pagetable!({
    let mut table = [0; 512];
    table[0] = DEVICES;
    table[1] = CACHED_AND_SHARED | 0x4000_0000;
    InitialPagetable(table)
});

const STACK_PAGES: usize = 64;
aarch64_rt::entry!(boot, STACK_PAGES);
aarch64_rt::exception_handlers!(Board);

fn boot(_: u64, _: u64, _: u64, _: u64) -> ! {
    unsafe extern "C" {
        safe fn main() -> !;
    }
    DISTRIBUTOR_CONTROL.write(1);
    listen();
    main()
}

/// Connects this core to the interrupt controller.
fn listen() {
    ENABLE.write(1 << ROUSE_INTERRUPT | 1 << TIMER_INTERRUPT | 1 << ALARM_INTERRUPT);
    PRIORITY_MASK.write(0xff);
    CPU_CONTROL.write(1);
}

/// Takes the pending interrupt, if any, and tells `handle` its number.
fn acknowledge(handle: impl FnOnce(u32)) {
    let interrupt = ACKNOWLEDGE.read();
    if interrupt != NO_INTERRUPT {
        handle(interrupt);
        END_OF_INTERRUPT.write(interrupt);
    }
}

impl ExceptionHandlers for Board {
    extern "C" fn sync_current(state: RegisterStateRef<'_>) {
        let (syndrome, address) = (ESR_EL1.get(), FAR_EL1.get());
        panic!("exception {syndrome:#x} at {:#x}, with address {address:#x}", state.elr);
    }

    #[cfg(feature = "ticker")]
    extern "C" fn irq_current(_: RegisterStateRef<'_>) {
        acknowledge(|interrupt| {
            if interrupt == TIMER_INTERRUPT {
                crate::ticker::tick();
            }
        });
    }
}

/// Nanoseconds a count, with 32 bits of fraction.
static SCALE: AtomicU64 = AtomicU64::new(0);

impl Clock for Board {
    fn start_clock() {
        SCALE.store((1_000_000_000 << 32) / CNTFRQ_EL0.get(), SeqCst);
    }

    #[inline]
    fn counts() -> u64 {
        barrier::isb(barrier::SY);
        CNTVCT_EL0.get()
    }

    #[inline]
    fn nanos(counts: u64) -> u64 {
        ((u128::from(counts) * u128::from(SCALE.load(SeqCst))) >> 32) as u64
    }
}

impl Interrupts for Board {
    fn unmasked() -> bool {
        !DAIF.is_set(DAIF::I)
    }

    fn mask() {
        // SAFETY: it only masks interrupts.
        unsafe { asm!("msr daifset, #2", options(nostack)) };
    }

    unsafe fn unmask() {
        // SAFETY: the caller is in no critical section.
        unsafe { asm!("msr daifclr, #2", options(nostack)) };
    }
}

impl Cores for Board {
    const MAX: usize = 4;

    fn core() -> usize {
        MPIDR_EL1.read(MPIDR_EL1::Aff0) as usize
    }

    unsafe fn start_core(core: usize) {
        #[unsafe(link_section = ".stack.spare_cores")]
        static mut STACKS: [Stack<STACK_PAGES>; MAX_CORES - 1] = [const { Stack::new() }; _];
        let life = || {
            listen();
            cores::serve()
        };
        // SAFETY: each core has a stack of its own, and starts once.
        unsafe {
            aarch64_rt::start_core::<smccc::Hvc, _, _>(core as u64, &raw mut STACKS[core - 1], life)
        }
        .expect("the machine has this core");
    }

    fn doze(micros: Option<u16>) {
        if let Some(micros) = micros {
            CNTP_TVAL_EL0.set(u64::from(micros) * CNTFRQ_EL0.get() / 1_000_000);
            CNTP_CTL_EL0.write(CNTP_CTL_EL0::ENABLE::SET);
        }
        wfi();
        CNTP_CTL_EL0.set(0);
        // The timer's interrupt is a level, so that taking it here does not lose it.
        acknowledge(drop);
        barrier::dsb(barrier::SY);
    }

    fn rouse(core: usize) {
        barrier::dsb(barrier::SY);
        SEND_SOFTWARE_INTERRUPT.write(1 << (16 + core) | ROUSE_INTERRUPT);
    }
}

#[cfg(feature = "ticker")]
mod timer {
    use super::{Board, Clock};
    use crate::board::Timer;
    use aarch64_cpu::registers::{CNTFRQ_EL0, CNTV_CTL_EL0, CNTV_CVAL_EL0, Readable, Writeable};

    impl Timer for Board {
        fn frequency() -> u32 {
            CNTFRQ_EL0.get() as u32
        }

        fn start_timer(period: u32) -> u64 {
            let due = Self::counts() + u64::from(period);
            Self::continue_timer(due);
            CNTV_CTL_EL0.write(CNTV_CTL_EL0::ENABLE::SET);
            due
        }

        fn continue_timer(due: u64) {
            CNTV_CVAL_EL0.set(due);
        }

        fn stop_timer() {
            CNTV_CTL_EL0.set(0);
        }
    }
}
