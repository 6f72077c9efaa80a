//! Evacuating a collection set: the job that the workers of a pause share.

use super::{
    WORKERS,
    copy::{Copier, Slots},
    plab::Plab,
    queue::Queue,
    steal::{StealQueues, Terminator},
    stopwatch::Lap,
};
use crate::{
    base::{
        hint::{Delay, PREFETCHES},
        lock::{Lock, TryLock},
        port::Port,
        sync::{AtomicBool, Relaxed, ThreadCell},
        time::{Moment, Nanos, elapsed},
        work::{self, Work},
    },
    memory::{
        Memory,
        addr::{Addr, Card, RegionId, Word},
        block::{BumpAllocator, Dimensions, footprint_apart},
        offsets::Offsets,
        reference::Discovered,
        regions::{Count, RegionList},
    },
    policy::tenuring::AgeTable,
};
use core::mem::take;

/// What the leader of a pause tells its workers.
#[derive(Clone, Copy, Default)]
pub struct Job {
    /// The collection set is young, so the references in it are discovered.
    pub is_young: bool,
    /// Nothing is to move or to be freed.
    pub skips_roots: bool,
    /// Other workers may be copying too.
    pub is_racing: bool,
    /// Objects that have survived this many pauses are promoted.
    pub tenuring: u32,
    pub separates_leaves: bool,
    /// Nothing is young, and one worker copies into holes and gaps.
    pub fills_holes: bool,
    pub is_timed: bool,
}

/// What one worker did in one job.
#[derive(Clone, Copy, Default)]
pub struct Tally {
    /// That of the bytes copied is added when the tally is absorbed.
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

/// Where one worker's time went in one pause.
#[derive(Clone, Copy, Default)]
pub struct Times {
    /// The clock's readings, if it took part.
    pub span: Option<(Moment, Moment)>,
    pub roots: Lap,
    pub cards: Lap,
    pub copying: Lap,
    pub termination: Lap,
    pub attempts: u32,
}

/// Without large caches, keeping leaves apart would only cost code and room.
pub const LEAF_PLAB: usize = if PREFETCHES { 1 } else { 0 };

pub struct WorkerState {
    pub queue: Queue,
    /// Copied objects that the queue had no room for, by their old addresses.
    pub overflow: Addr,
    pub survivor: Plab,
    /// These stay open from one pause to the next. The second takes objects without slots, if the
    /// job says so: the graph is then denser for the program's caches, and has fewer cards.
    pub old: [Plab; LEAF_PLAB + 1],
    pub tally: Tally,
    pub times: Times,
    /// The time that it had work, in a job that others could join.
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
    pub terminator: Terminator,
    pub steal_queues: StealQueues,
    pub survivors: Lock<SurvivorSpace>,
    /// Regions outside the collection set, all of whose objects are roots.
    pub whole_regions: Lock<RegionList>,
    pub discovered: Discovered,
    /// Some kept region is yet to be scanned.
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
        port: &'static dyn Port,
    ) -> Self {
        let worker = |block: &mut BumpAllocator| {
            TryLock::new(WorkerState {
                queue: Queue::new(block, size.queue),
                overflow: Addr::NULL,
                survivor: Plab::default(),
                old: Default::default(),
                tally: Tally::default(),
                times: Times::default(),
                busy: 0,
            })
        };
        Self {
            job: ThreadCell::default(),
            workers: block.apart(workers, worker),
            terminator: Terminator::default(),
            steal_queues: StealQueues::new(block, workers, port),
            survivors: Lock::new(port, SurvivorSpace::default()),
            whole_regions: Lock::new(port, RegionList::default()),
            discovered: Discovered::default(),
            has_unscanned: AtomicBool::new(false),
            overflows: Count::default(),
        }
    }

    /// Does worker `index`'s part, and returns when the whole job is done. Worker 0 leads, and has
    /// begun the crew; the others may come late or never.
    #[inline(never)]
    pub fn work(&self, memory: &Memory, index: usize) {
        let Some(worker) = self.workers.get(index) else { return };
        if WORKERS && index != 0 && !self.terminator.join() {
            return;
        }
        let worker = &mut *worker.take();
        let mut copier = Copier::new(memory, self, worker, index);
        let start = copier.worker.times.span.map_or(copier.watch.reading(), |(start, _)| start);
        let is_shared = copier.is_racing();
        let now_if_shared = || is_shared.then(|| memory.port.now());
        let mut busy_since = now_if_shared();

        if index == 0 && !copier.job.skips_roots {
            copier.scan_roots();
        }
        copier.watch.lap(&mut copier.worker.times.roots);
        while let Some(id) = self.next_whole_region(memory) {
            copier.scan_region(id);
        }
        copier.watch.lap(&mut copier.worker.times.copying);
        copier.scan_cards();
        copier.watch.lap(&mut copier.worker.times.cards);
        loop {
            copier.drain();
            if self.steal_queues.steal(&mut copier.worker.queue) {
                continue;
            }
            let WorkerState { times, busy, .. } = &mut *copier.worker;
            if let Some(since) = busy_since {
                *busy = busy.saturating_add(elapsed(since, memory.port.now()));
            }
            copier.watch.lap(&mut times.copying);
            times.attempts += 1;
            let has_more = WORKERS && self.terminator.rest(&self.steal_queues, memory.port);
            copier.watch.lap(&mut times.termination);
            if !has_more {
                times.span = Some((start, copier.watch.reading()));
                return;
            }
            busy_since = now_if_shared();
        }
    }

    /// Gives back the rest of every promotion buffer. Only in a pause.
    #[inline(never)]
    pub fn close_plabs(&self, memory: &Memory) {
        for worker in self.workers {
            worker.take().old.iter_mut().for_each(|plab| plab.close(memory));
        }
    }

    fn next_whole_region(&self, memory: &Memory) -> Option<RegionId> {
        self.whole_regions.lock().pop(&memory.regions)
    }
}

impl Copier<'_> {
    fn scan_roots(&mut self) {
        let roots = &self.memory.roots;
        roots.for_changed(&mut |root| {
            self.worker.tally.work += 2 * work::SLOT;
            // Relaxed: mutators are stopped.
            let before = Word(root.load(Relaxed));
            let after = self.visit_root(before);
            if after != before {
                root.store(after.0, Relaxed);
            }
        });
    }

    /// Scans a region that is turning old, or a survivor one, whose work the caller knows.
    #[inline(never)]
    fn scan_region(&mut self, id: RegionId) {
        let memory = self.memory;
        if self.job.is_young {
            memory.marks.mark_new(memory.regions.used(id));
        }
        for object in memory.objects(memory.regions.used(id)) {
            if self.job.is_young {
                memory.offsets.record(object.span());
                self.worker.tally.work += work::trace(object.slots.words());
            }
            self.scan_new(object.slots);
        }
    }

    #[inline(never)]
    fn scan_cards(&mut self) {
        self.is_on_cards = true;
        let memory = self.memory;
        let Memory { words, regions, .. } = *memory;
        let (mut cards, mut delayed) = (memory.cards.to_scan().drain(), Delay::default());
        loop {
            let due = match cards.next() {
                Some(card) => {
                    prefetch(memory, card);
                    delayed.pass(card)
                }
                None => match delayed.pop() {
                    None => break,
                    last => last,
                },
            };
            if let Some(card) = due {
                memory.scan_card(card, |slots| self.scan(words, regions, slots, Slots::Recorded));
                self.worker.tally.work += work::CARD;
            }
        }
        self.is_on_cards = false;
    }
}

#[inline(always)]
fn prefetch(memory: &Memory, card: Card) {
    let start = card.span().start;
    memory.offsets.prefetch(start);
    memory.words.prefetch(Offsets::entry_point(start));
    memory.words.prefetch(Addr(start.0.wrapping_sub(1)));
    memory.words.prefetch(start);
    memory.words.prefetch(start + Card::BYTES / 2);
}
