//! Durations in buckets that widen with their value.

use portable_atomic::{AtomicU32, Ordering::SeqCst};

/// The narrowest bucket is `1 << GRAIN` nanoseconds wide.
const GRAIN: u32 = 5;
/// Each doubling has `1 << SPLIT` buckets, so that a bucket's middle is within 1/32 of all of it.
const SPLIT: u32 = 4;
/// Enough for 2^34 ns. The last takes all that is longer.
const BUCKETS: usize = ((34 - GRAIN - SPLIT + 1) << SPLIT) as usize;

/// One thread at a time records; any may read.
#[derive(Debug)]
pub(super) struct Histogram {
    counts: [AtomicU32; BUCKETS],
    /// Saturates, since not every target has 64-bit atomics.
    longest: AtomicU32,
}

impl Histogram {
    pub(super) const fn new() -> Self {
        Self { counts: [const { AtomicU32::new(0) }; BUCKETS], longest: AtomicU32::new(0) }
    }

    pub(super) fn record(&self, ns: u64) {
        let longest = u32::try_from(ns).unwrap_or(u32::MAX).max(self.longest.load(SeqCst));
        self.longest.store(longest, SeqCst);
        super::add(&self.counts[bucket(ns)], 1);
    }

    fn counts(&self) -> impl Iterator<Item = u64> {
        self.counts.iter().map(|count| count.load(SeqCst).into())
    }

    pub(super) fn count(&self) -> u64 {
        self.counts().sum()
    }

    pub(super) fn percentile(&self, percent: u32) -> u64 {
        let total = self.count();
        let rank = (total * u64::from(percent.min(100))).div_ceil(100).max(1);
        let mut seen = 0;
        let reaches_rank = |count| {
            seen += count;
            seen >= rank
        };
        let estimate = self.counts().position(reaches_rank).map_or(0, middle);
        match self.longest.load(SeqCst) {
            u32::MAX => estimate,
            longest if rank == total => longest.into(),
            longest => estimate.min(longest.into()),
        }
    }
}

fn bucket(ns: u64) -> usize {
    let grains = ns >> GRAIN;
    let doublings = (grains | 1 << SPLIT).ilog2() - SPLIT;
    ((doublings << SPLIT) as usize + (grains >> doublings) as usize).min(BUCKETS - 1)
}

fn middle(bucket: usize) -> u64 {
    let doublings = (bucket >> SPLIT).saturating_sub(1);
    let start = (bucket - (doublings << SPLIT)) as u64;
    (2 * start + 1) << doublings << (GRAIN - 1)
}
