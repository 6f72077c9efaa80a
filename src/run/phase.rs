//! Where the marking cycle stands, for all threads to see.

use crate::{
    base::{
        sync::{AtomicBool, AtomicU8, AtomicUsize, Relaxed, SeqCst},
        work::Work,
    },
    heap::regions::Count,
};

/// A phase of the marking cycle. They follow in this order, and each plan has some of them.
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
    /// cleanup pause.
    Reclaim,
    /// Choosing the regions to compact: HotSpot's collection set candidates.
    Choose,
    /// Waiting for the cleanup pause.
    Cleanup,
    /// Turning dead objects into fillers, and building remembered sets: HotSpot's concurrent scrub
    /// and rebuild.
    Scrub,
    /// Ordering the chosen regions by garbage for cost, which HotSpot calls GC efficiency.
    Rank,
    /// Pauses also collect old regions: HotSpot's space-reclamation phase.
    Mixed,
    /// Without a young generation: listing the dead space as holes.
    Sweep,
}

impl Phase {
    const ALL: [Self; 12] = [
        Self::Idle,
        Self::RootRegionScan,
        Self::Mark,
        Self::Remark,
        Self::References,
        Self::Reclaim,
        Self::Choose,
        Self::Cleanup,
        Self::Scrub,
        Self::Rank,
        Self::Mixed,
        Self::Sweep,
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

/// Only the holder of the plan's try-lock, or a pause, changes the phase.
#[derive(Default)]
pub struct Progress {
    phase: AtomicU8,
    /// Concurrent work done in this marking, or in this sweep.
    done: AtomicUsize,
    /// The next review of the debt is due when mutators have taken this many bytes.
    pub review_at: Count,
    /// The overhead limit is exceeded, and no allocation has been refused for it yet.
    pub is_over_limit: AtomicBool,
    /// Free regions below this one are to be offered back to the port. Zero if none is.
    pub release_below: Count,
    /// Refinement starts at this many dirty cards.
    pub refine_at: AtomicUsize,
}

impl Progress {
    pub fn phase(&self) -> Phase {
        Phase::ALL.get(usize::from(self.phase.load(SeqCst))).copied().unwrap_or_default()
    }

    pub fn enter(&self, phase: Phase) {
        self.phase.store(phase as u8, SeqCst);
    }

    #[inline(always)]
    pub fn is_in(&self, phase: Phase) -> bool {
        self.phase.load(SeqCst) == phase as u8
    }

    pub fn restart(&self) {
        self.done.store(0, SeqCst);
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
