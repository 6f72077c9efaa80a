//! A step: one bounded piece of concurrent work. Workers, assisting mutators, idle time and pauses
//! that wait for room all run this same code.

use super::Runtime;
use crate::{
    base::{
        feature,
        sync::SeqCst,
        work::{self, Work},
    },
    heap::{addr::RegionId, roots::growth::Sweeper},
    run::{phase::Phase, threads::safepoints::ThreadState},
    trace::{
        Budget,
        processor::{Entry, Processor},
    },
};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Step {
    Worked(Work),
    /// Other threads have what work there is.
    Busy,
    /// Nothing can be done until a pause.
    Nothing,
}

impl Runtime {
    /// Background markers are left to refine alone up to this many times the backlog that wakes them.
    pub const SWAMPING: usize = 16;

    /// Does about `work`. The caller is running, so no other thread's pause begins meanwhile.
    #[inline(never)]
    pub fn step(&self, work: Work) -> Step {
        let (budget, phase) = (&mut Budget::new(work), self.progress.phase());
        if self.has_chores() {
            self.do_chore(budget);
        } else if !phase.is_concurrent() {
            return Step::Nothing;
        } else {
            // Any number of threads can mark at once. Only ending the phase is the plan's business.
            if phase != Phase::Mark || self.marking.step(self.memory, budget) {
                self.plan.advance(self, phase, budget);
            }
            self.progress.add(budget.spent());
        }
        if budget.spent() > 0 { Step::Worked(budget.spent()) } else { Step::Busy }
    }

    /// Whether there is concurrent work that is not part of a cycle.
    #[inline(always)]
    pub fn has_chores(&self) -> bool {
        self.wants_refinement() || self.has_surplus()
    }

    #[inline(always)]
    fn wants_refinement(&self) -> bool {
        self.memory.has_young()
            && self.memory.cards.backlog() >= self.progress.refine_at.load(SeqCst)
    }

    /// Whether cards are dirtied faster than background markers refine them.
    pub fn is_swamped(&self) -> bool {
        self.memory.cards.backlog() / Self::SWAMPING >= self.progress.refine_at.load(SeqCst)
    }

    /// Whether more regions may be committed than the heap's size calls for.
    #[inline(always)]
    pub fn has_surplus(&self) -> bool {
        feature::RESIZING.is_set() && self.progress.release_below.get() > 0
    }

    fn do_chore(&self, budget: &mut Budget) {
        let Self { memory, progress, counters, .. } = self;
        if let Some(young) = self.young().filter(|_| self.wants_refinement()) {
            return young.refine(memory, budget);
        }
        let released = (memory.pool.committed_count() > counters.size_regions.get())
            .then(|| memory.pool.release_one(memory, RegionId(progress.release_below.get())));
        progress.release_below.set(released.flatten().map_or(0, |id| id.0));
        // The port's call may be slow, so it takes a whole step.
        budget.charge(budget.left().min(1 << 20) + 1);
    }

    /// Traces what soft references and ephemerons keep alive. `true` when nothing is left.
    pub fn trace_references(&self, budget: &mut Budget) -> bool {
        self.process_references(budget, |processor| processor.trace_reachable)
    }

    /// Clears, revives and enqueues references, once marking is complete. `true` when it is done.
    pub fn clear_references(&self, budget: &mut Budget) -> bool {
        // What a finalizer revives may lead to more tables.
        self.clear_weak_tables(budget)
            && self.process_references(budget, |processor| processor.clear)
            && self.clear_weak_tables(budget)
    }

    #[inline]
    fn clear_weak_tables(&self, budget: &mut Budget) -> bool {
        while feature::WEAK_TABLES.is_set()
            && let Some(bytes) = self.memory.clear_weak_entries()
        {
            budget.charge(work::REFERENCE + 2 * work::slots(bytes));
            if budget.is_spent() {
                return false;
            }
        }
        true
    }

    #[inline]
    fn process_references(&self, budget: &mut Budget, entry: fn(&Processor) -> Entry) -> bool {
        let Some(processor) = self.processor() else { return true };
        let Some(mut lists) = self.reference_lists.try_take() else { return false };
        let marker = self.marking.marker(self.memory, 0, budget);
        marker.is_some_and(|mut marker| entry(processor)(&mut lists, self.memory, &mut marker))
    }
}

impl Sweeper for Runtime {
    fn sweep_on(&self) -> bool {
        let is_sweeping = self.progress.is_in(Phase::Sweep);
        if is_sweeping && self.step(self.limits()[0] / 4) == Step::Busy {
            // This thread lends to itself too, which changes nothing.
            self.safepoints.lend_priority(&ThreadState::default());
            self.memory.port.relax(0);
        }
        is_sweeping
    }
}
