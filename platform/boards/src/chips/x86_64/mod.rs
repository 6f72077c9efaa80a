//! QEMU's `microvm`: a small x86-64 kernel with its own page tables, and up to four processors.

mod handlers;
pub mod paging;

use crate::{
    board::{Board, Clock, Cores, Interrupts, MAX_CORES},
    cores,
    register::registers,
};
use core::{
    arch::{asm, global_asm, x86_64::_rdtsc},
    hint::spin_loop,
    mem::MaybeUninit,
    ptr,
    sync::atomic::{AtomicU32, AtomicU64, AtomicUsize, Ordering::SeqCst},
};
use x86::instructions::interrupts;

// The local APIC, of which each processor sees its own.
registers! {
    TASK_PRIORITY = 0xfee0_0080;
    END_OF_INTERRUPT = 0xfee0_00b0;
    APIC_CONTROL = 0xfee0_00f0;
    COMMAND = 0xfee0_0300;
    COMMAND_TARGET = 0xfee0_0310;
    TIMER_VECTOR = 0xfee0_0320;
    TIMER_START = 0xfee0_0380;
    TIMER_COUNT = 0xfee0_0390;
    TIMER_DIVIDER = 0xfee0_03e0;
}
const APIC_ON: u32 = 0x1ff;
const MASKED: u32 = 1 << 16;
/// QEMU's timer then counts nanoseconds.
const UNDIVIDED: u32 = 0b1011;

// A task priority of `TICK` holds that interrupt back, and lets `ROUSE` through.
const TICK: u8 = 0x20;
const ROUSE: u8 = 0x40;

// The commands that are not a vector's number.
const NON_MASKABLE: u32 = 0x400;
const INITIALISE: u32 = 0x4500;
const START_UP: u32 = 0x4600;
const TRAMPOLINE_PAGE: usize = 8;

const STACK_BYTES: usize = 512 << 10;
#[repr(align(16))]
struct Stacks(#[expect(dead_code)] [[MaybeUninit<u8>; STACK_BYTES]; MAX_CORES]);
static mut STACKS: MaybeUninit<Stacks> = MaybeUninit::uninit();

/// The address of what QEMU tells the kernel.
pub(crate) static START_INFO: AtomicU32 = AtomicU32::new(0);
/// The processors that can take interrupts.
static LISTENING: AtomicUsize = AtomicUsize::new(0);

global_asm!(
    include_str!("boot.s"),
    boot = sym boot,
    START_INFO = sym START_INFO,
    STACKS = sym STACKS,
    STACK_BYTES = const STACK_BYTES,
    ENTRIES = sym paging::ENTRIES,
    FRAMES_START = const paging::FRAMES_START,
    WINDOW_BYTES = const paging::WINDOW_BYTES,
    options(att_syntax),
);

extern "C" fn boot() -> ! {
    unsafe extern "C" {
        safe fn main() -> !;
    }
    handlers::install();
    APIC_CONTROL.write(APIC_ON);
    TIMER_DIVIDER.write(UNDIVIDED);
    LISTENING.fetch_add(1, SeqCst);
    if Board::core() == 0 { main() } else { cores::serve() }
}

fn send(core: usize, command: u32) {
    interrupts::without_interrupts(|| {
        COMMAND_TARGET.write((core as u32) << 24);
        COMMAND.write(command);
    });
}

/// Nanoseconds for each count of the time-stamp counter, with 32 bits of fraction.
static SCALE: AtomicU64 = AtomicU64::new(0);

fn time_stamp() -> u64 {
    // SAFETY: every x86-64 processor has the counter.
    unsafe { _rdtsc() }
}

impl Clock for Board {
    /// The time-stamp counter is quick to read, but has the host's rate. So it is timed by the APIC.
    fn start_clock() {
        const CALIBRATION_NS: u32 = 2_000_000;
        // Of a few readings of both, the one that the host has disturbed the least.
        let read_both = || {
            let readings = (0..8).map(|_| (time_stamp(), TIMER_COUNT.read(), time_stamp()));
            readings.min_by_key(|(before, _, after)| after - before).unwrap_or_default()
        };
        TIMER_VECTOR.write(MASKED);
        TIMER_START.write(u32::MAX);
        let (start, first, _) = read_both();
        while first - TIMER_COUNT.read() < CALIBRATION_NS {
            (0..1000).for_each(|_| _ = core::hint::black_box(0));
        }
        let (end, last, _) = read_both();
        TIMER_START.write(0);
        SCALE.store((u64::from(first - last) << 32) / (end - start), SeqCst);
    }

    #[inline]
    fn counts() -> u64 {
        ((u128::from(time_stamp()) * u128::from(SCALE.load(SeqCst))) >> 32) as u64
    }

    #[inline]
    fn nanos(counts: u64) -> u64 {
        counts
    }
}

impl Interrupts for Board {
    fn unmasked() -> bool {
        interrupts::are_enabled()
    }

    fn mask() {
        interrupts::disable();
    }

    unsafe fn unmask() {
        interrupts::enable();
    }
}

impl Cores for Board {
    const MAX: usize = 4;

    #[inline]
    fn core() -> usize {
        let stack: usize;
        // SAFETY: it only reads the stack pointer.
        unsafe { asm!("mov {}, rsp", out(reg) stack, options(nomem, nostack, preserves_flags)) };
        (stack - (&raw const STACKS).addr()) / STACK_BYTES
    }

    unsafe fn start_core(core: usize) {
        unsafe extern "C" {
            static trampoline: u8;
            static trampoline_end: u8;
        }
        let (start, end) = (&raw const trampoline, &raw const trampoline_end);
        let page = ptr::with_exposed_provenance_mut::<u8>(TRAMPOLINE_PAGE * paging::PAGE);
        // SAFETY: nothing uses that page, and the last processor to start has left it.
        unsafe { page.copy_from(start, end.addr() - start.addr()) };
        send(core, INITIALISE);
        // QEMU ignores this one if it comes too soon, or again.
        while LISTENING.load(SeqCst) <= core {
            send(core, START_UP | TRAMPOLINE_PAGE as u32);
            spin_loop();
        }
    }

    fn doze(micros: Option<u16>) {
        if let Some(micros) = micros {
            // The one timer cannot be an alarm while it is the ticker's.
            if TIMER_VECTOR.read() == TICK.into() {
                return spin_loop();
            }
            TIMER_VECTOR.write(ROUSE.into());
            TIMER_START.write(u32::from(micros) * 1000 + 1);
        }
        TASK_PRIORITY.write(TICK.into());
        handlers::halt();
        TASK_PRIORITY.write(0);
        if micros.is_some() {
            TIMER_START.write(0);
        }
    }

    fn rouse(core: usize) {
        send(core, ROUSE.into());
    }
}

#[cfg(feature = "ticker")]
impl crate::board::Timer for Board {
    fn frequency() -> u32 {
        1_000_000_000
    }

    fn start_timer(period: u32) -> u64 {
        let due = Self::counts() + u64::from(period);
        TIMER_VECTOR.write(TICK.into());
        Self::continue_timer(due);
        due
    }

    fn continue_timer(due: u64) {
        TIMER_START.write(due.saturating_sub(Self::counts()).max(1) as u32);
    }

    fn stop_timer() {
        TIMER_VECTOR.write(MASKED);
        TIMER_START.write(0);
    }
}
