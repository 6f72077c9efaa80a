//! The collector's counters.

use crate::{
    handles::Heap,
    status::{Status, attempt, ensure},
};
use core::{mem::offset_of, ptr};

/// Totals of one way in which mutators were kept from their work.
#[repr(C)]
pub struct Stalls {
    pub count: u64,
    pub total_ns: u64,
    pub max_ns: u64,
    /// How many took longer than the pause goal.
    pub over_goal: u64,
}

/// What the pacer knew and decided at the end of the last cycle. docs/policy.md has its rule.
#[repr(C)]
pub struct Pacing {
    /// What the program could allocate before it ran out.
    pub room_bytes: u32,
    /// The room at which the next marking starts.
    pub runway_bytes: u32,
    /// The time that the next marking should take. It saturates at about four seconds.
    pub marking_ns: u32,
    /// The share of the time that the program had to itself during the last marking.
    pub share_percent: u32,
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
    /// The bytes that are neither free nor known to be dead, and the size of all regions.
    pub used_bytes: usize,
    pub capacity_bytes: usize,
    /// Pauses that only started a cycle, as those of a heap without a young generation do.
    pub initial_marks: u64,
    pub pacing: Pacing,
}

impl From<g1gc::Stalls> for Stalls {
    fn from(g1gc::Stalls { count, total_ns, max_ns, over_goal, .. }: g1gc::Stalls) -> Self {
        Self { count, total_ns, max_ns, over_goal }
    }
}

impl Stats {
    fn of(heap: &g1gc::Heap) -> Self {
        let stats = heap.stats();
        Self {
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
            initial_marks: stats.initial_marks,
            pacing: Pacing {
                room_bytes: stats.pacing.room,
                runway_bytes: stats.pacing.runway,
                marking_ns: stats.pacing.marking,
                share_percent: stats.pacing.share_percent.into(),
            },
        }
    }
}

/// The entry point of programs whose header's statistics end at `capacity_bytes`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn g1gc_heap_stats(heap: *mut Heap, out: *mut Stats) -> Status {
    // SAFETY: the contract covers that many bytes.
    unsafe { g1gc_heap_stats_sized(heap, out, offset_of!(Stats, initial_marks)) }
}

/// What `g1gc_heap_stats` calls, for bindings that cannot use an inline function. It writes the first
/// `size` bytes of the statistics, and gives `G1GC_STATUS_MISMATCH` if the library has fewer.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn g1gc_heap_stats_sized(
    heap: *mut Heap,
    out: *mut Stats,
    size: usize,
) -> Status {
    attempt(|| {
        ensure(!out.is_null(), Status::Null)?;
        ensure(size <= size_of::<Stats>(), Status::Mismatch)?;
        // SAFETY: the contract.
        let stats = Stats::of(&unsafe { Heap::open(heap) }?.core);
        // SAFETY: `stats` has that many bytes, and by the contract so has `out`.
        unsafe { ptr::copy_nonoverlapping((&raw const stats).cast::<u8>(), out.cast(), size) };
        Ok(())
    })
}
