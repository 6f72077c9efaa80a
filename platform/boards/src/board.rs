//! What differs between boards. Each has a file in `chips` that implements these traits for
//! [`Board`].

/// The selected board.
pub(crate) struct Board;

/// The most cores that this board can have.
pub const MAX_CORES: usize = <Board as Cores>::MAX;

/// A counter that all cores share.
pub(crate) trait Clock {
    fn start_clock() {}

    fn counts() -> u64;

    /// Converts without a division, since the collector reads the clock often.
    fn nanos(counts: u64) -> u64;
}

/// The calling core's interrupt mask. Changing it is also a compiler fence.
pub(crate) trait Interrupts {
    fn unmasked() -> bool;

    fn mask();

    /// # Safety
    ///
    /// The caller is in no critical section.
    unsafe fn unmask();
}

/// A timer on core 0, in the clock's counts, whose handler calls `ticker::tick`.
#[cfg(feature = "ticker")]
pub(crate) trait Timer {
    /// Counts a second.
    fn frequency() -> u32;

    /// Returns when the first tick is due. That may be too early, but never too late.
    fn start_timer(period: u32) -> u64;

    /// Sets the next tick, for a timer that does not repeat by itself.
    fn continue_timer(_due: u64) {}

    fn stop_timer();
}

/// The defaults describe a board with one core.
pub(crate) trait Cores {
    const MAX: usize = 1;

    fn core() -> usize {
        0
    }

    /// Makes `core` call `cores::serve`, with interrupts masked.
    ///
    /// # Safety
    ///
    /// That core has not been started yet.
    unsafe fn start_core(_core: usize) {}

    /// Sleeps until roused or `micros` have passed, or not at all if it was roused since it last
    /// returned. It may return early, and late by a tick of a timer that the firmware runs.
    /// Called with interrupts masked.
    fn doze(_micros: Option<u16>) {}

    fn rouse(_core: usize) {}
}
