//! Finds the window of time that stalls took most of.
//!
//! Some worst window ends where a stall ends, so only those are examined. Stalled time is kept by
//! slice. Only the oldest slice straddles the window's edge, and it is counted against the mutator.

use core::time::Duration;

const SLICES: usize = 64;

#[derive(Debug)]
pub(super) struct Window {
    slice: u32,
    /// A ring of the stalled time in each slice: a whole window, and the slice in progress.
    stalled: [u32; SLICES + 1],
    total: u64,
    current: usize,
    /// What is left of the current slice.
    left: u32,
    now: u64,
    worst: u64,
}

impl Window {
    pub(super) const fn new(length: Duration) -> Self {
        let slice = match length.as_nanos() / SLICES as u128 {
            ..16 => 16,
            slice @ 16..=0xffff_ffff => slice as u32,
            _ => u32::MAX,
        };
        Self {
            slice,
            stalled: [0; SLICES + 1],
            total: 0,
            current: 0,
            left: slice,
            now: 0,
            worst: 0,
        }
    }

    /// Adds a stall. If that makes a new worst window, gives the percentage of it that is stalled.
    pub(super) fn stall(&mut self, at: u64, duration: u64) -> Option<u32> {
        self.pass(at, false);
        self.pass(at.saturating_add(duration), true);
        let oldest = self.stalled[self.next()];
        let stalled = self.total - u64::from(oldest.saturating_sub(self.left));
        if stalled <= self.worst {
            return None;
        }
        self.worst = stalled;
        Some((stalled * 100).div_ceil(u64::from(self.slice) * SLICES as u64) as u32)
    }

    /// Moves on to `until`. Time already passed, as when two mutators stall at once, counts once.
    fn pass(&mut self, until: u64, stalled: bool) {
        let mut span = until.saturating_sub(self.now);
        self.now += span;
        if span > u64::from(self.slice) * (SLICES as u64 + 1) {
            let each = if stalled { self.slice } else { 0 };
            self.stalled.fill(each);
            self.total = u64::from(each) * (SLICES as u64 + 1);
            self.left = 0;
            return;
        }
        while span > 0 {
            if self.left == 0 {
                (self.current, self.left) = (self.next(), self.slice);
                self.total -= u64::from(core::mem::take(&mut self.stalled[self.current]));
            }
            let step = span.min(self.left.into());
            span -= step;
            self.left -= step as u32;
            if stalled {
                self.stalled[self.current] += step as u32;
                self.total += step;
            }
        }
    }

    fn next(&self) -> usize {
        if self.current == SLICES { 0 } else { self.current + 1 }
    }
}
