//! The state that one thread at a time works on: a pause, or a concurrent step.

use super::{details::Details, event_log::EventLog};
use crate::{
    base::{
        event::{ConcurrentPhase, Event},
        lock::TryLock,
        port::Port,
        time::{Moment, Nanos, between},
        work::{self, Work},
    },
    collectors::{
        Budget, candidates::Candidates, humongous::EagerReclaim, mark::RootRegions,
        rebuild::Rebuild, references::Lists, refine::refine, sweep::Sweep, trim::Trim,
    },
    memory::{
        Memory,
        addr::{RegionId, Span},
        block::{BumpAllocator, Dimensions},
        regions::RegionList,
        remset::Remsets,
        roots::RootCursor,
    },
    policy::{Policy, Tuning, plan::Selection},
};

pub struct CollectorState {
    pub policy: Policy,
    pub remsets: Remsets,
    pub candidates: Candidates,
    pub eager: EagerReclaim,
    /// While pauses mark from the roots, before a snapshot.
    pub root_cursor: Option<RootCursor>,
    /// The lap of the heap in which mutators were last asked for their free root cells.
    pub roots_asked_in: u8,
    pub cycle: Cycle,
    pub survivors: Survivors,
    /// The last pause had no time or room for the best candidate.
    pub was_passed_over: bool,
    /// Eden was planned with the mixed phase in mind, as it is not for the phase's first pause.
    pub is_mixing: bool,
    /// Regions from here up have been offered back to the port.
    pub released_from: RegionId,
    pub last_pause_end: Moment,
    /// When the last cycle's marking was over: the program's own time, and its allocation.
    pub last_marked: (Moment, usize),
    pub details: Details,
}

#[derive(Clone, Copy, Default)]
pub struct Survivors {
    pub regions: RegionList,
    pub bytes: u32,
    /// Copying them all again, and scanning the cards that point to them.
    pub work: Work,
}

impl Survivors {
    /// Scanning them where they are, which is about half of that.
    pub fn scan_work(&self) -> Work {
        self.work / 2
    }
}

/// How far each phase of one marking cycle has come.
#[derive(Default)]
pub struct Cycle {
    pub root_regions: RootRegions,
    pub references: Lists,
    pub trim: Trim,
    /// An allocation is waiting for the whole cycle. If that takes compaction, a full collection is
    /// quicker and does more.
    pub only_sweeps: bool,
    pub selection: Selection,
    /// Room that stays in use, and so is marked, while the sweep goes past it.
    pub bridge: Span,
    pub sweep: Sweep,
    pub rebuild: Rebuild,
    /// The old regions at the snapshot, and the work expected for them.
    pub old_regions: u32,
    pub expected: Work,
    /// The work that it took up to the end of the sweep.
    pub until_swept: Option<Work>,
    /// The dirty cards that the last pause had no time for.
    pub backlog: usize,
    /// [`EventLog::stalled`] at the snapshot.
    pub stalled_before: Moment,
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
            roots_asked_in: 0,
            cycle: Cycle::default(),
            survivors: Survivors::default(),
            was_passed_over: false,
            is_mixing: false,
            released_from: RegionId::default(),
            last_pause_end: 0,
            last_marked: (0, 0),
        }))
    }

    /// Refines within `budget`, which is fresh, and counts the cards.
    #[inline(never)]
    pub fn refine(&mut self, memory: &Memory, budget: &mut Budget) -> usize {
        let cards = refine(memory, &mut self.remsets, budget);
        self.policy.model.add_refinement(budget.spent, cards);
        cards
    }

    /// Only while eden is empty.
    pub fn old_regions(&self, memory: &Memory) -> u32 {
        used_regions(memory) - self.survivors.regions.len()
    }

    /// The regions that the work of a cycle goes with. Without a young generation, all are in use by
    /// the time that one starts.
    pub fn regions_to_mark(&self, memory: &Memory) -> u32 {
        if memory.has_young() { self.old_regions(memory) } else { self.policy.size.regions() }
    }

    /// Finding what refers to a set of old regions from outside the old generation.
    pub fn rescan_work(&self, memory: &Memory) -> Work {
        memory.roots.changed_len() * work::SLOT + self.survivors.scan_work() + work::INCREMENT
    }

    /// The most work that fits in a pause of `goal`, beside the smallest young generation.
    pub fn affordable(&self, goal: Nanos) -> Work {
        let model = &self.policy.model;
        model.old_rate().work_in(model.budget(goal)) / 8 * 7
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
