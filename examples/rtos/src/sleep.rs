//! Shows that the firmware sleeps. At each of its runs, the control task notes whether it has found
//! the processor asleep.

use crate::{QUIET, RUN, control::PERIOD};
use core::sync::atomic::{AtomicBool, AtomicU32, Ordering::SeqCst};
use g1gc_boards::println;

const BUSY_SAMPLES: u32 = (RUN.as_micros() / PERIOD.as_micros()) as u32;
const QUIET_SAMPLES: u32 = (QUIET.as_micros() / PERIOD.as_micros()) as u32;
/// The least share of the samples that must find it asleep, while the tasks work and afterwards.
const LEAST_PERCENT: [u32; 2] = [50, 90];

static IS_ASLEEP: AtomicBool = AtomicBool::new(false);
static SAMPLES: AtomicU32 = AtomicU32::new(0);
static FOUND_ASLEEP: [AtomicU32; 2] = [const { AtomicU32::new(0) }; 2];

/// Says that neither the tasks nor the collector have anything to do.
pub fn begin() {
    IS_ASLEEP.store(true, SeqCst);
}

/// Says that a task is running.
pub fn end() {
    IS_ASLEEP.store(false, SeqCst);
}

/// Sleeps until an interrupt's task calls [`end`].
pub fn until_woken() {
    begin();
    while IS_ASLEEP.load(SeqCst) {
        // A return from an interrupt ends the next `wfe`, so one that comes after the test is not
        // missed. QEMU would also lose timer interrupts in a `wfi` when it counts instructions.
        cortex_m::asm::wfe();
    }
}

/// Whether the tasks should still use the heap.
pub fn is_busy() -> bool {
    SAMPLES.load(SeqCst) < BUSY_SAMPLES
}

/// Whether the quiet time after that has passed too.
pub fn is_over() -> bool {
    SAMPLES.load(SeqCst) >= BUSY_SAMPLES + QUIET_SAMPLES
}

/// The control task calls this at each of its runs.
pub fn sample() {
    if IS_ASLEEP.load(SeqCst) && !is_over() {
        FOUND_ASLEEP[usize::from(!is_busy())].fetch_add(1, SeqCst);
    }
    SAMPLES.fetch_add(1, SeqCst);
}

pub(crate) fn report() {
    let percent = |part: usize, samples| FOUND_ASLEEP[part].load(SeqCst) * 100 / samples;
    let (busy, quiet) = (percent(0, BUSY_SAMPLES), percent(1, QUIET_SAMPLES));
    println!("asleep: {busy}% of the time while the tasks work, {quiet}% afterwards");
    assert!(busy >= LEAST_PERCENT[0] && quiet >= LEAST_PERCENT[1], "the collector keeps it awake");
}
