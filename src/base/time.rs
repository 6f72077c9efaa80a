//! Moments, and the lengths of time between them.

/// Nanoseconds on a clock that may wrap.
pub type Moment = u64;

/// A length of time in nanoseconds, at most [`LONGEST`]. It is a word, so a small core does its
/// sums in one register, and treats any goal above a second as a second.
pub type Nanos = usize;

/// The longest length of time. It is low enough that a few can be added without overflow.
pub const LONGEST: Nanos = Nanos::MAX / 4;

pub const fn narrow(nanos: u64) -> Nanos {
    if nanos < LONGEST as u64 { nanos as Nanos } else { LONGEST }
}

/// The time between two readings of a clock that may have wrapped or jumped back.
pub fn between(from: Moment, to: Moment) -> u64 {
    (to.wrapping_sub(from) as i64).max(0) as u64
}

#[inline(never)]
pub fn elapsed(from: Moment, to: Moment) -> Nanos {
    narrow(between(from, to))
}
