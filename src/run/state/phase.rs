//! Where the marking cycle stands, for all threads to see.

use super::allocator::Terms;
use crate::base::{
    sync::{AtomicBool, AtomicU8, AtomicUsize, Relaxed, SeqCst},
    work::Work,
};

/// A phase of the marking cycle. They follow in this order.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Phase {
    /// No cycle is under way.
    #[default]
    Idle,
    /// Marking from the survivors of the initial-mark pause.
    RootRegionScan,
    /// Marking the old generation: HotSpot's concurrent mark.
    Mark,
    /// Waiting for the remark pause.
    Remark,
    /// Reference processing: clearing references, and reviving objects with finalizers.
    References,
    /// Freeing empty regions and dead humongous objects, which HotSpot does in its remark or
    /// cleanup pause. The sweep of a mark and sweep is [`Scrub`](Self::Scrub).
    Sweep,
    /// Choosing the regions to compact: HotSpot's collection set candidates.
    Choose,
    /// Waiting for the cleanup pause.
    Cleanup,
    /// Sweeping dead objects into holes, and building remembered sets: HotSpot's concurrent scrub
    /// and rebuild.
    Scrub,
    /// Ordering the chosen regions by garbage for cost, which HotSpot calls GC efficiency.
    Rank,
    /// Pauses also collect old regions: HotSpot's space-reclamation phase.
    Mixed,
}

impl Phase {
    const ALL: [Self; 11] = [
        Self::Idle,
        Self::RootRegionScan,
        Self::Mark,
        Self::Remark,
        Self::References,
        Self::Sweep,
        Self::Choose,
        Self::Cleanup,
        Self::Scrub,
        Self::Rank,
        Self::Mixed,
    ];

    pub(crate) fn awaits_pause(self) -> bool {
        matches!(self, Self::Remark | Self::Cleanup)
    }

    pub(crate) fn is_marking(self) -> bool {
        !matches!(self, Self::Idle | Self::Mixed)
    }

    pub(crate) fn is_concurrent(self) -> bool {
        self.is_marking() && !self.awaits_pause()
    }
}

/// Only the holder of the collector state's try-lock changes the phase.
#[derive(Default)]
pub struct Progress {
    phase: AtomicU8,
    /// Concurrent work done in this cycle.
    done: AtomicUsize,
    /// Pauses are marking from the roots, and have yet to take the snapshot.
    pub is_marking_roots: AtomicBool,
    /// A mutator had to assist with this cycle's own work.
    pub was_assisted: AtomicBool,
    /// More regions are committed than the heap's size calls for.
    pub has_surplus: AtomicBool,
    /// Refinement starts at this many dirty cards.
    pub refine_at: AtomicUsize,
    pub terms: Terms,
}

impl Progress {
    pub fn phase(&self) -> Phase {
        Phase::ALL.get(usize::from(self.phase.load(SeqCst))).copied().unwrap_or_default()
    }

    pub fn enter(&self, phase: Phase) {
        self.phase.store(phase as u8, SeqCst);
    }

    pub fn reset(&self) {
        self.done.store(0, SeqCst);
        self.was_assisted.store(false, SeqCst);
    }

    pub fn done(&self) -> Work {
        // Relaxed: it only steers pacing.
        self.done.load(Relaxed)
    }

    pub fn add(&self, work: Work) {
        // Relaxed: as in `done`.
        self.done.fetch_add(work, Relaxed);
    }
}
