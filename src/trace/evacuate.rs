//! Evacuating a collection set: the job that the workers of a pause share.

use super::{
    plab::Plab,
    queue::Queue,
    steal::{StealQueues, Terminator},
    stopwatch::Times,
};
use crate::{
    base::{
        hint::PREFETCHES,
        lock::{Lock, TryLock},
        sync::{AtomicBool, ThreadCell},
        time::Nanos,
        work::Work,
    },
    heap::{
        Memory,
        addr::Addr,
        block::{BumpAllocator, Dimensions, footprint_apart},
        reference::Discovered,
        regions::{Count, RegionList},
    },
    pace::tenuring::AgeTable,
};
use core::mem::take;

/// What the leader of a pause tells its workers.
#[derive(Clone, Copy, Default)]
pub struct Job {
    /// The collection set is young, so the references in it are discovered.
    pub is_young: bool,

    /// Other workers may be copying too.
    pub is_racing: bool,
    /// Objects that have survived this many pauses are promoted.
    pub tenuring: u32,
    pub separates_leaves: bool,
}

/// What one worker did in one job.
#[derive(Clone, Copy, Default)]
pub struct Tally {
    /// The work done. That of copying the bytes is added only when the tally is absorbed.
    pub work: Work,
    /// Work left for the next pause: young cards, and survivors apart from their bytes.
    pub carried: Work,
    /// Bytes that turned old where they were.
    pub left_in_place: u32,
    pub ages: AgeTable,
}

impl Tally {
    /// Moves `other`'s counts here.
    pub fn absorb(&mut self, other: &mut Self) {
        self.work += take(&mut other.work);
        self.carried += take(&mut other.carried);
        for (sum, bytes) in self.ages.0.iter_mut().zip(&mut other.ages.0) {
            *sum += *bytes;
            self.work += take(bytes) as Work;
        }
    }
}

/// The index of the old PLAB for leaves, the objects without slots. It is the shared one on a
/// target without large caches, where keeping leaves apart would only cost code and room.
pub const LEAF_PLAB: usize = if PREFETCHES { 1 } else { 0 };

pub struct WorkerState {
    pub queue: Queue,
    /// Copied objects that the queue had no room for, by their old addresses.
    pub overflow: Addr,
    pub survivor: Plab,
    /// The promotion PLABs, which stay open from one pause to the next. The second takes objects
    /// without slots, if the job says so: the graph is then denser for the program's caches, and
    /// has fewer cards.
    pub old: [Plab; LEAF_PLAB + 1],
    pub tally: Tally,
    /// The time for which this worker had work, in a job that others could join.
    pub busy: Nanos,
}

#[derive(Default)]
pub struct SurvivorSpace {
    pub regions: RegionList,
    pub bytes_left: usize,
}

pub struct Evacuation {
    /// Set by the leader before anyone joins.
    pub job: ThreadCell<Job>,
    pub workers: &'static [&'static TryLock<WorkerState>],
    /// One for each worker if a listener wants details, and else none.
    pub times: &'static [TryLock<Times>],
    pub terminator: Terminator,
    pub steal_queues: StealQueues,
    pub survivors: Lock<SurvivorSpace>,
    /// Regions outside the collection set, all of whose objects are roots.
    pub whole_regions: Lock<RegionList>,
    pub discovered: Discovered,
    /// Some region whose evacuation failed is yet to be scanned.
    pub has_unscanned: AtomicBool,
    pub overflows: Count,
}

impl Evacuation {
    pub const fn footprint(size: &Dimensions, workers: usize) -> usize {
        footprint_apart::<TryLock<WorkerState>>(workers)
            + workers * Queue::footprint(size.queue)
            + StealQueues::footprint(workers)
    }

    pub fn new(
        block: &mut BumpAllocator,
        size: &Dimensions,
        workers: usize,
        times: &'static [TryLock<Times>],
    ) -> Self {
        let worker = |block: &mut BumpAllocator| {
            TryLock::new(WorkerState {
                queue: Queue::new(block, size.queue),
                overflow: Addr::NULL,
                survivor: Plab::default(),
                old: Default::default(),
                tally: Tally::default(),
                busy: 0,
            })
        };
        Self {
            job: ThreadCell::default(),
            workers: block.apart(workers, worker),
            times,
            terminator: Terminator::default(),
            steal_queues: StealQueues::new(block, workers),
            survivors: block.lock(SurvivorSpace::default()),
            whole_regions: block.lock(RegionList::default()),
            discovered: Discovered::default(),
            has_unscanned: AtomicBool::new(false),
            overflows: Count::default(),
        }
    }

    /// Gives back the rest of every promotion buffer. Only in a pause.
    #[inline(never)]
    pub fn close_plabs(&self, memory: &Memory) {
        for worker in self.workers {
            worker.take().old.iter_mut().for_each(|plab| plab.close(memory));
        }
    }
}
