//! The counters behind `Stats`. Any thread can read them with no lock.
//!
//! Each has one writer at a time: a pause, or the holder of a lock. They order nothing, so they are
//! `Relaxed`, and no model needs to see them.

use crate::base::event::MissReason;
use core::sync::atomic::{
    AtomicU32,
    Ordering::{Acquire, Relaxed, Release},
};

/// A number that wraps at 2^32.
#[derive(Default)]
pub struct Gauge(AtomicU32);

impl Gauge {
    #[inline(always)]
    pub fn get(&self) -> u32 {
        self.0.load(Relaxed)
    }

    #[inline(always)]
    pub fn set(&self, value: u32) {
        self.0.store(value, Relaxed);
    }

    #[inline(always)]
    pub fn add(&self, value: u32) {
        self.set(self.get().wrapping_add(value));
    }
}

/// A sum of 63 bits in two words. Both hold bit 31, so a reader that comes between the writes of
/// the two can tell that the high word lacks a carry.
#[derive(Default)]
pub struct Total {
    low: Gauge,
    high: AtomicU32,
}

impl Total {
    #[inline]
    pub fn get(&self) -> u64 {
        // Acquire: pairs with `add`, so that the low word is at least as new.
        let (high, low) = (self.high.load(Acquire), self.low.get());
        u64::from(high.wrapping_add((high ^ low >> 31) & 1)) << 31 | u64::from(low << 1 >> 1)
    }

    #[inline(never)]
    pub fn add(&self, value: u64) {
        // Relaxed: the writer sees its own stores, and so both words agree.
        let before = u64::from(self.high.load(Relaxed)) << 31 | u64::from(self.low.get());
        let sum = before.wrapping_add(value);
        self.low.set(sum as u32);
        // Release: pairs with `get`.
        self.high.store((sum >> 31) as u32, Release);
    }
}

/// Totals of one kind of stall.
#[derive(Default)]
pub struct StallCounters {
    pub count: Total,
    pub total_ns: Total,
    pub max_ns: Total,
    pub over_goal: Gauge,
}

#[derive(Default)]
pub struct Counters {
    pub pauses: StallCounters,
    pub assists: StallCounters,
    /// By [`PauseKind`](crate::base::event::PauseKind).
    pub kinds: [Gauge; 6],
    pub mark_cycles: Gauge,
    pub evacuation_failures: Gauge,
    pub allocated_bytes: Total,
    /// One more than the index of a [`MissReason`], or zero.
    last_miss: Gauge,
    pub size_regions: Gauge,
    pub marking_threshold_bytes: Gauge,
    /// The last [`Pacing`](crate::base::event::Pacing).
    pub room: Gauge,
    pub runway: Gauge,
    pub marking_ns: Gauge,
    pub share_percent: Gauge,
}

/// The counters that only a young generation has.
#[derive(Default)]
pub struct YoungCounters {
    pub humongous_reclaimed: Gauge,
    pub promoted_in_place: Gauge,
    pub tenuring_threshold: Gauge,
    pub copy_overflows: Gauge,
    pub fine_remsets: Gauge,
    pub coarse_remsets: Gauge,
}

impl Counters {
    /// A clock that runs only in stalls.
    #[inline(never)]
    pub fn stalled(&self) -> u64 {
        self.pauses.total_ns.get().wrapping_add(self.assists.total_ns.get())
    }

    pub fn last_miss(&self) -> Option<MissReason> {
        MissReason::ALL.get(self.last_miss.get().wrapping_sub(1) as usize).copied()
    }

    pub fn note_miss(&self, reason: MissReason) {
        self.last_miss.set(reason as u32 + 1);
    }
}

#[test]
fn a_total_is_right_between_the_writes_of_its_words() {
    let total = Total::default();
    for expected in (1..=9u64).map(|step| step * 0x7000_0001) {
        total.low.set(expected as u32);
        assert_eq!(total.get(), expected);
        total.low.set((expected - 0x7000_0001) as u32);
        total.add(0x7000_0001);
        assert_eq!(total.get(), expected);
    }
}
