//! Work stealing, and agreeing that there is no work left.
//!
//! A worker's queue is private, so pushing and popping need no fence. When some worker runs out of
//! work, the others put their oldest entries on their steal queues, from which anyone may steal.

use super::{WORKERS, queue::Queue};
use crate::{
    base::{
        lock::Lock,
        port::Port,
        sync::{AtomicBool, AtomicUsize, Relaxed, SeqCst},
    },
    heap::{
        addr::Span,
        block::{BumpAllocator, footprint},
    },
};

/// Small enough that a whole steal queue fits in the smallest private queue.
const STEAL_QUEUE_LEN: usize = 8;

struct StealQueue {
    is_stocked: AtomicBool,
    spans: Lock<heapless::Vec<Span, STEAL_QUEUE_LEN>>,
}

pub struct StealQueues {
    /// One for each worker, or none if there is only one worker.
    steal_queues: &'static [StealQueue],
    wanted: AtomicBool,
}

const fn steal_queues_for(workers: usize) -> usize {
    if WORKERS && workers > 1 { workers } else { 0 }
}

impl StealQueues {
    pub const fn footprint(workers: usize) -> usize {
        footprint::<StealQueue>(steal_queues_for(workers))
    }

    pub fn new(block: &mut BumpAllocator, workers: usize) -> Self {
        let steal_queue = |block: &mut BumpAllocator, _| StealQueue {
            is_stocked: AtomicBool::new(false),
            spans: block.lock(heapless::Vec::new()),
        };
        let steal_queues =
            if WORKERS { block.slice(steal_queues_for(workers), steal_queue) } else { &mut [] };
        Self { steal_queues, wanted: AtomicBool::new(false) }
    }

    /// Shares some of `queue` if another worker has asked.
    #[inline(always)]
    pub fn offer(&self, worker: usize, queue: &mut Queue) {
        if self.is_wanted() && queue.len() > 0 {
            self.stock(worker, queue);
        }
    }

    /// [`offer`](Self::offer) by value, so that the caller's queue can stay in registers.
    #[cold]
    pub fn share(&self, worker: usize, mut queue: Queue) -> Queue {
        self.offer(worker, &mut queue);
        queue
    }

    #[inline(always)]
    pub fn is_wanted(&self) -> bool {
        // Relaxed: a hint. The steal queue's lock orders the work itself.
        WORKERS && self.wanted.load(Relaxed)
    }

    #[cold]
    fn stock(&self, worker: usize, queue: &mut Queue) {
        // Relaxed: as in `is_wanted`.
        self.wanted.store(false, Relaxed);
        let Some(steal_queue) = self.steal_queues.get(worker) else { return };
        let mut spans = steal_queue.spans.lock();
        let count = queue.len().div_ceil(2).min(STEAL_QUEUE_LEN - spans.len());
        spans.extend(core::iter::from_fn(|| queue.give_oldest()).take(count));
        steal_queue.is_stocked.store(true, SeqCst);
    }

    /// Asks busy workers to share.
    pub fn ask(&self) {
        // Relaxed: as in `is_wanted`. Testing first keeps the cache line shared.
        if WORKERS && !self.wanted.load(Relaxed) {
            self.wanted.store(true, Relaxed);
        }
    }

    pub fn any_stocked(&self) -> bool {
        WORKERS && self.steal_queues.iter().any(|steal_queue| steal_queue.is_stocked.load(SeqCst))
    }

    /// Moves a steal queue's entries into the empty `queue`. `false` if all of them were empty.
    pub fn steal(&self, queue: &mut Queue) -> bool {
        WORKERS
            && self
                .steal_queues
                .iter()
                .filter(|steal_queue| steal_queue.is_stocked.load(SeqCst))
                .any(|steal_queue| {
                    let mut spans = steal_queue.spans.lock();
                    spans.retain(|&span| !queue.push(span));
                    steal_queue.is_stocked.store(!spans.is_empty(), SeqCst);
                    queue.len() > 0
                })
    }
}

/// Counts the workers that have work. Each empties its own steal queue before it stops counting, so
/// at zero no work is left anywhere, and nobody may join again.
#[derive(Default)]
pub struct Terminator(AtomicUsize);

impl Terminator {
    /// Starts a job with the caller as its one worker.
    pub fn begin(&self) {
        self.0.store(1, SeqCst);
    }

    /// `false` if the job is over.
    pub fn join(&self) -> bool {
        self.0.fetch_update(SeqCst, SeqCst, |busy| (busy > 0).then_some(busy + 1)).is_ok()
    }

    /// Called after a steal has failed. Waits until there may be work (`true`) or the job is over.
    pub fn offer_termination(&self, steal_queues: &StealQueues, port: &dyn Port) -> bool {
        self.0.fetch_sub(1, SeqCst);
        let mut attempt = 0u32;
        while self.0.load(SeqCst) > 0 {
            if steal_queues.any_stocked() {
                return self.join();
            }
            steal_queues.ask();
            port.relax(attempt);
            attempt = attempt.saturating_add(1);
        }
        false
    }
}
