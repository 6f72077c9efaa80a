//! A lock between cores that needs no compare-and-swap.

use crate::board::{Board, Cores, MAX_CORES};
use core::{
    hint::spin_loop,
    sync::atomic::{AtomicUsize, Ordering::SeqCst},
};

/// Peterson's filter lock. It tells cores apart, not the contexts on one core.
pub(crate) struct CoreLock {
    /// How far each core has come: 0 is outside, and the last level holds the lock.
    level: [AtomicUsize; MAX_CORES],
    /// The core that came to each level last, and so must wait there.
    latest: [AtomicUsize; MAX_CORES],
}

impl CoreLock {
    pub(crate) const fn new() -> Self {
        Self {
            level: [const { AtomicUsize::new(0) }; MAX_CORES],
            latest: [const { AtomicUsize::new(0) }; MAX_CORES],
        }
    }

    /// Takes the lock. Returns `false`, at once, if this core already holds it.
    #[inline]
    pub(crate) fn acquire(&self) -> bool {
        let me = Board::core();
        if self.level[me].load(SeqCst) != 0 {
            return false;
        }
        for level in (0..MAX_CORES).skip(1) {
            self.level[me].store(level, SeqCst);
            self.latest[level].store(me, SeqCst);
            let is_ahead = |core: usize| core != me && self.level[core].load(SeqCst) >= level;
            while self.latest[level].load(SeqCst) == me && (0..MAX_CORES).any(is_ahead) {
                spin_loop();
            }
        }
        true
    }

    #[inline]
    pub(crate) fn release(&self) {
        self.level[Board::core()].store(0, SeqCst);
    }
}
