//! The collector's counters.

use crate::{
    handles::Heap,
    status::{Status, answer},
};

/// Totals of one way in which mutators were kept from their work.
#[repr(C)]
pub struct Stalls {
    pub count: u64,
    pub total_ns: u64,
    pub max_ns: u64,
    /// How many took longer than the pause goal.
    pub over_goal: u64,
}

/// What the collector has done so far. Fields may be added.
#[repr(C)]
pub struct Stats {
    /// Collections of each kind, and marking cycles completed.
    pub young: u64,
    pub mixed: u64,
    pub full: u64,
    pub mark_cycles: u64,
    /// Pauses in which some object could not be copied.
    pub evacuation_failures: u64,
    /// Stops of the world.
    pub pauses: Stalls,
    /// Stretches in which a mutator did, or waited for, concurrent work.
    pub assists: Stalls,
    pub allocated_bytes: u64,
    /// The size of the regions in use, and of all regions.
    pub used_bytes: usize,
    pub capacity_bytes: usize,
}

impl From<g1gc::Stalls> for Stalls {
    fn from(g1gc::Stalls { count, total_ns, max_ns, over_goal, .. }: g1gc::Stalls) -> Self {
        Self { count, total_ns, max_ns, over_goal }
    }
}

/// Reads the counters. It needs no mutator, but is not for interrupt handlers.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn g1gc_heap_stats(heap: *mut Heap, out: *mut Stats) -> Status {
    // SAFETY: the contract.
    unsafe {
        answer(out, || {
            let heap = &Heap::open(heap)?.core;
            let stats = heap.stats();
            Ok(Stats {
                young: stats.young,
                mixed: stats.mixed,
                full: stats.full,
                mark_cycles: stats.mark_cycles,
                evacuation_failures: stats.evacuation_failures,
                pauses: stats.pauses.into(),
                assists: stats.assists.into(),
                allocated_bytes: stats.allocated_bytes,
                used_bytes: stats.used_bytes,
                capacity_bytes: heap.geometry().capacity_bytes,
            })
        })
    }
}
