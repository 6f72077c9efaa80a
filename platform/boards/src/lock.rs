//! A lock between cores that needs no compare-and-swap.

use crate::{
    board::{Board, Cores, MAX_CORES},
    sleep,
};
use core::sync::atomic::{AtomicBool, Ordering::SeqCst, fence};

/// The one-bit lock of Burns and Lamport. It tells cores apart, not the contexts on one core.
///
/// A fair lock would crawl when the host deschedules an emulated core whose turn it is.
pub(crate) struct CoreLock {
    claims: [AtomicBool; MAX_CORES],
}

impl CoreLock {
    pub(crate) const fn new() -> Self {
        Self { claims: [const { AtomicBool::new(false) }; MAX_CORES] }
    }

    /// Takes the lock. Returns `false`, at once, if this core already holds it.
    #[inline]
    pub(crate) fn acquire(&self) -> bool {
        let me = Board::core();
        let (mine, lower, higher) = (&self.claims[me], &self.claims[..me], &self.claims[me + 1..]);
        if mine.load(SeqCst) {
            return false;
        }
        claim(mine);
        // A core gives way to those below it, and outwaits those above.
        while is_claimed(lower) {
            mine.store(false, SeqCst);
            outwait(lower);
            claim(mine);
        }
        if is_claimed(higher) {
            outwait(higher);
        }
        true
    }

    #[inline]
    pub(crate) fn release(&self) {
        self.claims[Board::core()].store(false, SeqCst);
    }
}

/// On Arm the store and the loads after it are ordered anyway, but QEMU on x86 lets a load-acquire
/// pass an earlier store-release.
#[inline]
fn claim(mine: &AtomicBool) {
    mine.store(true, SeqCst);
    fence(SeqCst);
}

#[inline]
fn is_claimed(claims: &[AtomicBool]) -> bool {
    claims.iter().any(|claim| claim.load(SeqCst))
}

#[cold]
fn outwait(claims: &[AtomicBool]) {
    let mut attempt = 0u32;
    while is_claimed(claims) {
        sleep::relax(attempt);
        attempt = attempt.saturating_add(1);
    }
}
