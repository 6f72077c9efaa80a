//! A snapshot of the collector's counters.

use crate::{
    base::event::MissReason,
    run::{
        runtime::Runtime,
        state::{
            collector::used_bytes,
            event_log::{Stalls, Tick},
            phase::Phase,
        },
    },
};

/// What the collector has done so far. Counts of collections wrap at 2^32.
///
/// For percentiles and utilisation, listen with a `Recorder`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stats {
    /// Young pauses.
    pub young: u64,
    /// Mixed pauses.
    pub mixed: u64,
    /// Full collections.
    pub full: u64,
    /// Remark pauses.
    pub remarks: u64,
    /// Cleanup pauses.
    pub cleanups: u64,
    /// Marking cycles completed.
    pub mark_cycles: u64,
    /// Pauses in which some object could not be copied.
    pub evacuation_failures: u64,
    /// Humongous objects that young pauses freed.
    pub humongous_reclaimed: u64,
    /// Young regions that turned old without being copied, such as pinned ones.
    pub promoted_in_place: u64,
    /// Stops of the world. Collections done back to back count as one.
    pub pauses: Stalls,
    /// Stretches in which a mutator did, or waited for, concurrent work.
    pub assists: Stalls,
    /// Why the pause goal was last missed, if it ever was.
    pub last_miss: Option<MissReason>,
    /// Where the marking cycle stands.
    pub phase: Phase,
    /// Whether new objects are young at present. If not, they are made in the old generation.
    pub has_young_generation: bool,
    /// Bytes handed to mutators.
    pub allocated_bytes: u64,
    /// The size of the regions in use, less the holes in them while mutators allocate there.
    pub used_bytes: usize,
    /// The size that the heap has grown or shrunk to.
    pub size_bytes: usize,
    /// The size of the regions that the port has committed.
    pub committed_bytes: usize,
    /// The old occupancy at which the next marking starts.
    pub marking_threshold_bytes: usize,
    /// The pauses that an object stays young for at present.
    pub tenuring_threshold: u32,
    /// How often a bounded structure fell back on something slower.
    pub overflows: Overflows,
}

/// How often each bounded structure was full. None of these is an error.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Overflows {
    /// Objects that a mark stack had no room for.
    pub mark_stack: u64,
    /// Objects that a copy queue had no room for.
    pub copy_queue: u64,
    /// Objects that the SATB queue had no room for.
    pub satb_queue: u64,
    /// Remembered sets that went from a list to a bitmap, up to the last pause.
    pub fine_remsets: u64,
    /// Times that the arena was full and a remembered set coarsened, up to the last pause.
    pub coarse_remsets: u64,
}

impl Stats {
    pub(crate) fn of(runtime: &Runtime) -> Self {
        let (memory, counters) = (runtime.memory, runtime.event_log.counters());
        let wide = |count: Tick| u64::from(count.0);
        let bytes = |regions: u32| regions as usize * memory.regions.region_bytes() as usize;
        let [young, mixed, remarks, cleanups, full] = counters.kinds.map(wide);
        let allocator = runtime.allocator.lock();
        Self {
            young,
            mixed,
            full,
            remarks,
            cleanups,
            mark_cycles: wide(counters.mark_cycles),
            evacuation_failures: wide(counters.evacuation_failures),
            humongous_reclaimed: wide(counters.humongous_reclaimed),
            promoted_in_place: wide(counters.promoted_in_place),
            pauses: counters.pauses,
            assists: counters.assists,
            last_miss: counters.last_miss,
            phase: runtime.progress.phase(),
            has_young_generation: memory.has_young(),
            allocated_bytes: allocator.total(),
            used_bytes: used_bytes(memory) as usize,
            size_bytes: bytes(counters.size_regions),
            committed_bytes: bytes(memory.pool.committed_count()),
            marking_threshold_bytes: bytes(counters.marking_threshold),
            tenuring_threshold: counters.tenuring_threshold.into(),
            overflows: Overflows {
                mark_stack: runtime.marking.overflows.get().into(),
                copy_queue: runtime.evacuation.overflows.get().into(),
                satb_queue: memory.satb.overflows.get().into(),
                fine_remsets: counters.remsets.fine.into(),
                coarse_remsets: counters.remsets.coarse.into(),
            },
        }
    }
}
