//! A snapshot of the collector's counters.

use crate::{
    base::event::{MissReason, Pacing},
    observe::counters::{Gauge, StallCounters, YoungCounters},
    run::{phase::Phase, runtime::Runtime},
};

/// What the collector has done so far. Counts of collections wrap at 2^32.
///
/// For percentiles and utilisation, listen with a `Recorder`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stats {
    /// Young pauses.
    pub young: u64,
    /// Pauses that evacuated old regions.
    pub mixed: u64,
    /// Full collections.
    pub full: u64,
    /// Pauses that did nothing but start a cycle, as those of a heap without a young generation do.
    pub initial_marks: u64,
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
    /// The bytes that are neither free nor known to be dead. Just after a full collection, those of
    /// the live objects.
    pub used_bytes: usize,
    /// The size that the heap has grown or shrunk to.
    pub size_bytes: usize,
    /// The size of the regions that the port has committed.
    pub committed_bytes: usize,
    /// The occupancy at which the next marking starts: that of the old regions beside a young
    /// generation, and else all that has been taken, with any holes that are too small to use.
    pub marking_threshold_bytes: usize,
    /// What the pacer knew and decided at the end of the last cycle.
    pub pacing: Pacing,
    /// The pauses that an object stays young for at present. Zero without a young generation.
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
    /// Objects that the barriers' log had no room for.
    pub satb_queue: u64,
    /// Remembered sets that went from a list to a bitmap, up to the last pause.
    pub fine_remsets: u64,
    /// Times that the arena was full and a remembered set coarsened, up to the last pause.
    pub coarse_remsets: u64,
}

/// Totals of one kind of stall.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stalls {
    /// How many there were.
    pub count: u64,
    /// Their total length.
    pub total_ns: u64,
    /// The longest.
    pub max_ns: u64,
    /// How many took longer than the pause goal.
    pub over_goal: u64,
}

impl Stalls {
    fn of(StallCounters { count, total_ns, max_ns, over_goal }: &StallCounters) -> Self {
        Self {
            count: count.get(),
            total_ns: total_ns.get(),
            max_ns: max_ns.get(),
            over_goal: over_goal.get().into(),
        }
    }
}

impl Stats {
    pub(crate) fn of(runtime: &Runtime) -> Self {
        let Runtime { memory, counters, .. } = runtime;
        let (regions, none) = (&memory.regions, YoungCounters::default());
        let generation = runtime.plan.young().map_or(&none, |young| young.counters());
        let wide = |count: &Gauge| u64::from(count.get());
        let [young, mixed, remarks, cleanups, full, initial_marks] =
            counters.kinds.each_ref().map(wide);
        // The total lags behind, by what has been taken since the last review.
        let reviewed = counters.allocated_bytes.get();
        let since = memory.taken.get().wrapping_sub(reviewed as u32) as i32;
        let has_young = memory.has_young();
        let filled = || {
            regions
                .ids()
                .map(|id| regions[id].top().0.saturating_sub(regions.bottom(id).0) as usize)
                .sum()
        };
        Self {
            young,
            mixed,
            full,
            initial_marks,
            remarks,
            cleanups,
            mark_cycles: wide(&counters.mark_cycles),
            evacuation_failures: wide(&counters.evacuation_failures),
            humongous_reclaimed: wide(&generation.humongous_reclaimed),
            promoted_in_place: wide(&generation.promoted_in_place),
            pauses: Stalls::of(&counters.pauses),
            assists: Stalls::of(&counters.assists),
            last_miss: counters.last_miss(),
            phase: runtime.progress.phase(),
            has_young_generation: has_young,
            allocated_bytes: reviewed.saturating_add_signed(since.into()),
            used_bytes: if has_young { filled() } else { memory.used_bytes() as usize },
            size_bytes: runtime.size_bytes(),
            committed_bytes: memory.pool.committed_count() as usize
                * regions.region_bytes() as usize,
            marking_threshold_bytes: counters.marking_threshold_bytes.get() as usize,
            pacing: runtime.pacing(),
            tenuring_threshold: if has_young { generation.tenuring_threshold.get() } else { 0 },
            overflows: Overflows {
                mark_stack: runtime.marking.overflows.get().into(),
                copy_queue: wide(&generation.copy_overflows),
                satb_queue: memory.grey_log.overflows.get().into(),
                fine_remsets: wide(&generation.fine_remsets),
                coarse_remsets: wide(&generation.coarse_remsets),
            },
        }
    }
}
