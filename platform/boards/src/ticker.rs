//! A periodic interrupt on core 0 that measures, against the clock, how late it is served.

use crate::board::{Board, Clock, Cores, Interrupts, Timer};
use core::{
    ops::RangeInclusive,
    sync::atomic::{AtomicU32, Ordering::SeqCst},
};

/// The rates that every board's timer can keep.
pub const RATES: RangeInclusive<u32> = 10..=100_000;

/// What happened to the interrupts of one [`measure`].
#[derive(Clone, Copy, Debug)]
pub struct Ticks {
    /// Times that the handler ran.
    pub served: u32,
    /// Ticks that were still not served when the next one fell due.
    pub missed: u32,
    /// The longest time from a tick's being due to the handler's reading of the clock, rounded up
    /// to the clock's next count.
    pub max_latency_ns: u64,
}

// Times are the low halves of clock counts. Only core 0 writes, and with interrupts masked.
static PERIOD: AtomicU32 = AtomicU32::new(0);
static DUE: AtomicU32 = AtomicU32::new(0);
static SERVED: AtomicU32 = AtomicU32::new(0);
static MISSED: AtomicU32 = AtomicU32::new(0);
static LATEST: AtomicU32 = AtomicU32::new(0);

/// Runs `body` while a timer interrupts it `hz` times a second.
///
/// # Panics
///
/// If `hz` is not in [`RATES`], or this is not core 0.
///
/// # Safety
///
/// It unmasks interrupts, so it must not be called inside a critical section.
pub unsafe fn measure<T>(hz: u32, body: impl FnOnce() -> T) -> (T, Ticks) {
    assert!(RATES.contains(&hz) && Board::core() == 0);
    let was_unmasked = Board::unmasked();
    Board::mask();
    let period = Board::frequency() / hz;
    PERIOD.store(period, SeqCst);
    [&SERVED, &MISSED, &LATEST].iter().for_each(|tally| tally.store(0, SeqCst));
    DUE.store(Board::start_timer(period) as u32, SeqCst);
    // SAFETY: the caller is in no critical section.
    unsafe { Board::unmask() };

    let result = body();

    Board::mask();
    // A tick that is still waiting counts too.
    account(Board::counts());
    Board::stop_timer();
    if was_unmasked {
        // SAFETY: as above.
        unsafe { Board::unmask() };
    }
    let max_latency_ns = Board::nanos(u64::from(LATEST.load(SeqCst)) + 1);
    (result, Ticks { served: SERVED.load(SeqCst), missed: MISSED.load(SeqCst), max_latency_ns })
}

/// The timer's interrupt handler.
pub(crate) fn tick() {
    let now = Board::counts();
    if account(now) {
        SERVED.store(SERVED.load(SeqCst) + 1, SeqCst);
    }
    let ahead = DUE.load(SeqCst).wrapping_sub(now as u32);
    Board::continue_timer(now + u64::from(ahead));
}

/// Records the lateness of the tick that is due, if one is, and moves on to the first after `now`.
fn account(now: u64) -> bool {
    let (due, period) = (DUE.load(SeqCst), PERIOD.load(SeqCst));
    let late = (now as u32).wrapping_sub(due);
    if late.cast_signed() < 0 {
        return false;
    }
    let missed = late / period;
    LATEST.store(LATEST.load(SeqCst).max(late), SeqCst);
    MISSED.store(MISSED.load(SeqCst) + missed, SeqCst);
    DUE.store(due.wrapping_add((missed + 1) * period), SeqCst);
    true
}
