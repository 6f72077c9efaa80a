//! Work stealing, and agreeing that there is no work left.
//!
//! A queue is private, so pushing and popping need no fence. When some worker is hungry, the
//! others put their oldest entries on their shelves, from which anyone may steal.

use super::{WORKERS, queue::Queue};
use crate::{
    base::{
        lock::Lock,
        port::Port,
        sync::{AtomicBool, AtomicUsize, Relaxed, SeqCst},
    },
    memory::{
        addr::Span,
        block::{Carver, footprint},
    },
};

/// A whole shelf fits in the smallest queue.
const SHELF: usize = 8;

struct Shelf {
    is_stocked: AtomicBool,
    spans: Lock<heapless::Vec<Span, SHELF>>,
}

pub struct Shelves {
    /// One for each worker, or none if there is only one worker.
    shelves: &'static [Shelf],
    wanted: AtomicBool,
}

const fn shelves_for(workers: usize) -> usize {
    if WORKERS && workers > 1 { workers } else { 0 }
}

impl Shelves {
    pub const fn footprint(workers: usize) -> usize {
        footprint::<Shelf>(shelves_for(workers))
    }

    pub fn new(block: &mut Carver, workers: usize, port: &'static dyn Port) -> Self {
        let shelf = |_: &mut Carver, _| Shelf {
            is_stocked: AtomicBool::new(false),
            spans: Lock::new(port, heapless::Vec::new()),
        };
        let shelves = if WORKERS { block.slice(shelves_for(workers), shelf) } else { &mut [] };
        Self { shelves, wanted: AtomicBool::new(false) }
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
        // Relaxed: a hint. The shelf's lock orders the work itself.
        WORKERS && self.wanted.load(Relaxed)
    }

    #[cold]
    fn stock(&self, worker: usize, queue: &mut Queue) {
        // Relaxed: as in `is_wanted`.
        self.wanted.store(false, Relaxed);
        let Some(shelf) = self.shelves.get(worker) else { return };
        let mut spans = shelf.spans.lock();
        let count = queue.len().div_ceil(2).min(SHELF - spans.len());
        spans.extend(core::iter::from_fn(|| queue.give_oldest()).take(count));
        shelf.is_stocked.store(true, SeqCst);
    }

    /// Asks busy workers to share.
    pub fn ask(&self) {
        // Relaxed: as in `is_wanted`. Testing first keeps the cache line shared.
        if WORKERS && !self.wanted.load(Relaxed) {
            self.wanted.store(true, Relaxed);
        }
    }

    pub fn any_stocked(&self) -> bool {
        WORKERS && self.shelves.iter().any(|shelf| shelf.is_stocked.load(SeqCst))
    }

    /// Moves a shelf's entries into the empty `queue`. `false` if every shelf was bare.
    pub fn steal(&self, queue: &mut Queue) -> bool {
        WORKERS
            && self.shelves.iter().filter(|shelf| shelf.is_stocked.load(SeqCst)).any(|shelf| {
                let mut spans = shelf.spans.lock();
                spans.retain(|&span| !queue.push(span));
                shelf.is_stocked.store(!spans.is_empty(), SeqCst);
                queue.len() > 0
            })
    }
}

/// Counts the workers that have work. Each empties its own shelf before it stops counting, so at
/// zero no work is left anywhere, and nobody may join again.
#[derive(Default)]
pub struct Crew(AtomicUsize);

impl Crew {
    /// Starts a job with the caller as its one worker.
    pub fn begin(&self) {
        self.0.store(1, SeqCst);
    }

    /// `false` if the job is over.
    pub fn join(&self) -> bool {
        self.0.fetch_update(SeqCst, SeqCst, |busy| (busy > 0).then_some(busy + 1)).is_ok()
    }

    /// Called after a steal has failed. Waits until there may be work (`true`) or the job is over.
    pub fn rest(&self, shelves: &Shelves, port: &dyn Port) -> bool {
        self.0.fetch_sub(1, SeqCst);
        let mut attempt = 0u32;
        while self.0.load(SeqCst) > 0 {
            if shelves.any_stocked() {
                return self.join();
            }
            shelves.ask();
            port.relax(attempt);
            attempt = attempt.saturating_add(1);
        }
        false
    }
}
