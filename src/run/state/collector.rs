//! The state that one thread at a time works on: a pause, or a concurrent step.

use super::{
    details::Details,
    event_log::{Counters, EventLog},
};
use crate::{
    base::{
        event::{self, ConcurrentPhase, Event},
        lock::TryLock,
        port::Port,
        time::{Moment, Nanos, between},
        work::{self, Work},
    },
    heap::{
        Memory,
        addr::{RegionId, Span},
        block::{BumpAllocator, Dimensions},
        regions::RegionList,
        remset::Remsets,
        roots::{RootCounts, RootCursor},
    },
    pace::{Policy, Tuning, plan::Selection},
    trace::{
        Budget, candidates::Candidates, humongous::EagerReclaim, mark::RootRegions,
        rebuild::Rebuild, references::Lists, refine::refine, sweep::Sweep, trim::Trim,
    },
};

/// The eighths of a pause that one candidate may need. With more, candidates are ranked that never
/// fit beside eden; with fewer, regions that could be evacuated are given up.
const AFFORDABLE_EIGHTHS: Work = 7;
/// Scanning survivors in place costs one part in this many of copying them. Too low a cost makes
/// mixed pauses overrun; too high a one passes candidates over.
const SCAN_PARTS: Work = 2;

pub struct CollectorState {
    pub policy: Policy,
    pub remsets: Remsets,
    pub candidates: Candidates,
    pub eager: EagerReclaim,
    /// How far marking from the roots has come, while it is spread over pauses before a snapshot.
    pub root_cursor: Option<RootCursor>,
    /// The roots at the last plan that a pause made.
    pub root_counts: RootCounts,
    /// When mutators were last asked for their free root cells, in heaps' worth of allocation.
    pub roots_asked_in: u8,
    pub cycle: Cycle,
    pub survivors: Survivors,
    /// The last pause had no time or room for the best candidate.
    pub was_passed_over: bool,
    /// Whether this eden was sized to leave time for old regions. It is `false` at the mixed
    /// phase's first pause.
    pub is_mixing: bool,
    /// Regions from here up have been offered back to the port.
    pub released_from: RegionId,
    pub last_pause_end: Moment,
    /// When the last cycle's marking was over: the program's own time, and its allocation.
    pub last_marked: (Moment, usize),
    /// [`EventLog::stalled`] when this cycle began to mark from the roots.
    pub stalled_before: Moment,
    /// The work of the last sweep.
    pub sweep_work: Work,
    pub details: Details,
}

#[derive(Clone, Copy, Default)]
pub struct Survivors {
    pub regions: RegionList,
    pub bytes: u32,
    /// The work of copying all survivors again, and of scanning the cards that point to them.
    pub work: Work,
}

impl Survivors {
    /// The work of scanning the survivors without moving them.
    pub fn scan_work(&self) -> Work {
        self.work / SCAN_PARTS
    }
}

/// How far each phase of one marking cycle has come.
#[derive(Default)]
pub struct Cycle {
    pub root_regions: RootRegions,
    pub references: Lists,
    pub trim: Trim,
    /// The cycle chooses no regions to evacuate, because an allocation is waiting for all of it. If
    /// that allocation needs compaction, a full collection is quicker and does more.
    pub only_sweeps: bool,
    pub selection: Selection,
    /// A hole that mutators go on allocating in while the sweep runs. It is marked, so that the
    /// sweep does not list it again.
    pub bridge: Span,
    pub sweep: Sweep,
    pub rebuild: Rebuild,
    /// The old regions at the snapshot, and the work expected for them.
    pub old_regions: u32,
    pub expected: Work,
    /// The cycle's work up to the cleanup pause.
    pub marking_work: Work,
    pub is_swept: bool,
    /// The dirty cards that the last pause had no time for.
    pub backlog: usize,
    /// When the present concurrent phase began.
    pub since: Moment,
}

impl Cycle {
    #[inline(never)]
    pub fn reset(&mut self) {
        *self = Self::default();
    }

    #[inline]
    pub fn start(&mut self, event_log: &EventLog, phase: ConcurrentPhase) {
        if event_log.has_listener() {
            self.since = event_log.now();
            event_log.emit(Event::ConcurrentStart { at: self.since, phase });
        }
    }

    #[inline]
    pub fn end(&self, event_log: &EventLog, phase: ConcurrentPhase) {
        if event_log.has_listener() {
            let at = event_log.now();
            event_log.emit(Event::ConcurrentEnd { at, phase, duration: between(self.since, at) });
        }
    }
}

impl CollectorState {
    #[inline(never)]
    pub fn new(
        block: &mut BumpAllocator,
        size: &Dimensions,
        tuning: &Tuning,
        has_details: bool,
        port: &'static dyn Port,
    ) -> &'static TryLock<Self> {
        let place = &mut block.uninit(1)[0];
        place.write(TryLock::new(Self {
            details: Details::new(block, has_details, port),
            policy: Policy::new(*tuning),
            remsets: Remsets::new(block, size),
            candidates: Candidates::default(),
            eager: EagerReclaim::default(),
            root_cursor: None,
            root_counts: RootCounts::default(),
            roots_asked_in: 0,
            cycle: Cycle::default(),
            survivors: Survivors::default(),
            was_passed_over: false,
            is_mixing: false,
            released_from: RegionId::default(),
            last_pause_end: 0,
            last_marked: (0, 0),
            stalled_before: 0,
            sweep_work: 0,
        }))
    }

    /// Refines dirty cards within `budget`, of which nothing is spent yet. Gives the number of
    /// cards.
    #[inline(never)]
    pub fn refine(&mut self, memory: &Memory, budget: &mut Budget) -> usize {
        let cards = refine(memory, &mut self.remsets, budget);
        self.policy.model.add_refinement(budget.spent(), cards);
        cards
    }

    /// The used regions that are not survivors. Valid only while eden is empty.
    pub fn old_regions(&self, memory: &Memory) -> u32 {
        used_regions(memory) - self.survivors.regions.len()
    }

    /// The number of regions that a cycle's work is proportional to. Without a young generation
    /// that is all of them, since all are in use by the time a cycle starts.
    pub fn regions_to_mark(&self, memory: &Memory) -> u32 {
        if memory.has_young() { self.old_regions(memory) } else { self.policy.size.regions() }
    }

    /// The fixed work of an old increment, which scans the roots and survivors for references into
    /// its regions.
    pub fn rescan_work(&self, changed_roots: usize) -> Work {
        changed_roots * work::SLOT + self.survivors.scan_work() + work::INCREMENT
    }

    /// The most work that fits in a pause of `goal`, beside the smallest young generation.
    pub fn affordable(&self, goal: Nanos) -> Work {
        let model = &self.policy.model;
        model.old_rate().work_in(model.budget(goal)) / 8 * AFFORDABLE_EIGHTHS
    }

    /// The regions that the heap's size must allow for. Without a young generation nearly all are
    /// in use whatever the size, so there it is the live data that counts.
    pub fn occupied_regions(&self, memory: &Memory) -> u32 {
        let live = self.policy.ihop.live().filter(|_| !memory.has_young());
        // A full collection may have freed much of what the last cycle found live.
        live.unwrap_or(u32::MAX).min(used_regions(memory))
    }
}

/// The bytes of the regions in use, less the holes if mutators allocate in those.
pub fn used_bytes(memory: &Memory) -> u32 {
    let holes = if memory.has_young() { 0 } else { memory.pool.hole_bytes() };
    (used_regions(memory) * memory.regions.region_bytes()).saturating_sub(holes)
}

pub fn used_regions(memory: &Memory) -> u32 {
    memory.regions.count() - memory.pool.free_count()
}

impl EventLog {
    pub fn add_pause(&self, pause: &event::Pause, collector: &CollectorState) {
        self.count(|counters| {
            if let Some(count) = counters.kinds.get_mut(pause.kind as usize) {
                *count += 1;
            }
            counters.evacuation_failures += u32::from(pause.evacuation_failed);
            counters.note(collector);
        });
    }
}

impl Counters {
    #[inline(never)]
    pub fn note(&mut self, collector: &CollectorState) {
        self.remsets = collector.remsets.reached;
        self.size_regions = collector.policy.size.regions();
        self.marking_threshold = collector.policy.marking_threshold();
        self.survivor_regions = collector.survivors.regions.len();
        self.tenuring_threshold = collector.policy.tenuring.threshold;
    }
}
