//! Times from C.

use core::time::Duration;

/// Saturates at 36 minutes, and so needs no 64-bit division, which takes 1 KiB on a small core.
pub(crate) fn duration(nanoseconds: u64) -> Duration {
    const SECOND: u32 = 1_000_000_000;
    const SHIFT: u32 = SECOND.trailing_zeros();
    let nanoseconds = nanoseconds.min(u64::from(u32::MAX) << SHIFT);
    let seconds = (nanoseconds >> SHIFT) as u32 / (SECOND >> SHIFT);
    Duration::new(seconds.into(), (nanoseconds as u32).wrapping_sub(seconds.wrapping_mul(SECOND)))
}
