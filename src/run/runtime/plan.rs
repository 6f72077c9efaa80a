//! At the end of a pause: where mutators allocate next, and on what terms.

use super::Runtime;
use crate::{
    base::{
        feature,
        sync::SeqCst,
        time::{Moment, Nanos},
        work::{self, Work},
    },
    heap::{addr::RegionId, stack::Stack},
    pace::{
        Policy,
        ihop::Ihop,
        model::WHOLE,
        plan::{Quantum, Situation, Stage},
    },
    run::state::{
        collector::{CollectorState, Cycle, used_regions},
        phase::Phase,
    },
    trace::candidates::Candidates,
};

/// The most quanta that one step may do beyond its first. More would overpay a small debt.
const LONGEST_STRIDE: Work = 3;
/// At least one part in this many of a cycle's forecast is taken to remain. With less, assists all
/// but stop near the forecast's end; with more, mutators assist harder than needed.
const LEAST_REMAINING_PARTS: Work = 4;
/// Background markers start refining at one part in this many of the allowed backlog. A later start
/// leaves more cards to the pause; an earlier one wakes the markers more often.
const EARLY_REFINE_PARTS: usize = 8;
/// The work of the mixed phase is overstated by this factor, so that it ends while half of the room
/// is left. With less it may end too late; with more, its pauses come closer together.
const MIXED_HASTE: Work = 2;
/// Background markers may lag by one part in this many of the remaining work before mutators
/// assist. With less slack mutators assist needlessly; with more, the cycle may finish late.
const HEAD_START_PARTS: Work = 8;
/// A changed root costs a young pause as much as this many slots. Too low a figure overruns the
/// goal when roots are many; too high a one shrinks eden.
const YOUNG_ROOT_SLOTS: Work = 4;

impl Runtime {
    /// Gives up the young generation or takes it up again, if the policy says so and the heap
    /// allows. Every buffer is retired, and eden is empty.
    #[inline(never)]
    pub fn switch_generations(&self, collector: &mut CollectorState) {
        let Self { memory, progress, .. } = self;
        let (had_young, is_idle) = (memory.has_young(), progress.phase() == Phase::Idle);
        // Cards can be scanned only once a cycle has rebuilt the offset table.
        let may_have_young = had_young || (is_idle && memory.cards.is_active());
        let has_young = collector.survivors.regions.len() > 0
            || (may_have_young && collector.policy.generations.wants_young());
        memory.set_has_young(has_young);
        if has_young {
            // Drop the mutators' holes, or a mutator would move its TLAB from eden into one.
            return self.safepoints.all_locals().iter().for_each(|locals| locals.holes.forget());
        } else if had_young {
            self.evacuation.close_plabs(memory);
            self.allocator.lock().begin_survey(memory);
        }
        if progress.phase() < Phase::Scrub && memory.cards.is_active() {
            memory.cards.set_active(false);
            memory.cards.clear();
        }
    }

    /// Only in a pause, or before any mutator has attached.
    #[inline(never)]
    pub fn plan(&self, collector: &mut CollectorState) {
        collector.root_counts = self.memory.roots.counts();
        if feature::RESIZING.is_set() {
            self.resize(collector);
        }
        if self.memory.has_young() { self.plan_eden(collector) } else { self.plan_old(collector) }
    }

    /// Sets the young target for the next eden. Eden is empty.
    fn plan_eden(&self, collector: &mut CollectorState) {
        let Self { memory, progress, .. } = self;
        let (phase, done) = (progress.phase(), progress.done());
        // Once a cycle outlasts its forecast, assume the worst case: the program may have changed
        // its behaviour.
        let expected = match collector.cycle.expected {
            forecast if done < forecast => forecast,
            _ => Ihop::worst_work(&collector.policy.tuning, collector.cycle.old_regions),
        };
        let remaining = expected.saturating_sub(done).max(expected / LEAST_REMAINING_PARTS);
        let stage = match self.next_candidate(collector) {
            _ if phase.is_marking() => Stage::Marking { remaining },
            Some(next) => Stage::Mixed { next },
            None => Stage::Idle,
        };
        let young_target = collector.policy.plan(&Situation {
            used_regions: used_regions(memory),
            survivor_regions: collector.survivors.regions.len(),
            carried: work::INCREMENT + collector.survivors.work + self.root_work(),
            load: if collector.was_passed_over { WHOLE } else { collector.policy.model.load() },
            mutators: self.safepoints.mutators(),
            stage,
        });
        let mut allocator = self.allocator.lock();
        (allocator.young_target, allocator.owed) = (young_target, self.head_start(remaining));
        drop(allocator);
        // Have background markers refine early, since the pause refines the rest on one thread.
        let has_markers = self.workers.has_markers();
        let refine_at = if has_markers {
            young_target.backlog.div_ceil(EARLY_REFINE_PARTS)
        } else {
            young_target.backlog
        };
        progress.refine_at.store(refine_at, SeqCst);
    }

    /// Sets the pace for allocation in the old generation. Holding the collector state is enough
    /// for this: it needs no pause.
    #[inline(never)]
    pub fn plan_old(&self, collector: &mut CollectorState) {
        let progress = &self.progress;
        let next = self.next_candidate(collector);
        let CollectorState { policy, cycle, candidates, .. } = &*collector;
        let expected = match next {
            Some(next) => next
                .saturating_mul(MIXED_HASTE * candidates.ranked as Work)
                .saturating_add(progress.done()),
            None if progress.phase().is_marking() => cycle.expected,
            None => self.next_marking(collector),
        };
        let (pacing, quantum) =
            (policy.pacing(expected, self.workers.has_markers()), policy.quantum());
        let (fixed, rate) = (policy.model.overhead(), policy.model.old_rate());
        let mut allocator = self.allocator.lock();
        let young_target = &mut allocator.young_target;
        (young_target.quantum, young_target.fixed, young_target.rate) = (quantum, fixed, rate);
        young_target.next_candidate = next.unwrap_or(0);
        allocator.pacing = pacing;
        drop(allocator);
        // Turn concurrent refinement off: a card may cover a TLAB that a mutator is filling.
        progress.refine_at.store(usize::MAX, SeqCst);
        progress.terms.revoke();
    }

    /// The work of the next cycle's marking, without a young generation.
    fn next_marking(&self, CollectorState { policy, root_counts, .. }: &CollectorState) -> Work {
        // The roots may have become many since the last cycle, and even since the last pause.
        let for_roots = root_counts.all.max(self.memory.roots.lent()) * work::ROOT_IN_CYCLE;
        policy.ihop.expected_work(&policy.tuning, policy.size.regions()).max(for_roots)
    }

    /// Sizes the first cycle's runway for the rate at which the program has allocated so far. There
    /// may have been no pause yet to count the roots, so the caller lends its `own_stack`.
    #[cold]
    pub fn plan_first_cycle(&self, collector: &mut CollectorState, own_stack: &Stack) {
        collector.root_counts.all = collector.root_counts.all.max(own_stack.used().len());
        let (expected, allocated) = (self.next_marking(collector), self.allocator.lock().allocated);
        collector.policy.guess_period(expected, allocated, self.own_time());
        self.plan_old(collector);
    }

    /// Without a young generation, paces the rest of the cycle afresh, for this much more `work`.
    /// The first assist comes only when a whole one is owed, since the assists of the phase before
    /// came close together.
    #[inline(never)]
    pub fn expect(&self, cycle: &mut Cycle, work: Work) {
        if !self.memory.has_young() {
            let (done, mut allocator) = (self.progress.done(), self.allocator.lock());
            cycle.expected = done.saturating_add(work);
            allocator.pacing.expected = cycle.expected;
            let credit = allocator.pacing.assist_work.min(work / 2);
            allocator.owed = (done as isize).saturating_sub_unsigned(credit);
            self.progress.terms.revoke();
        }
    }

    /// The debt with which a stretch of concurrent work starts. Background markers get a head start
    /// on the `remaining` work before mutators are asked to assist.
    pub fn head_start(&self, remaining: Work) -> isize {
        let slack = if self.workers.has_markers() { remaining / HEAD_START_PARTS } else { 0 };
        self.progress.done().wrapping_sub(slack) as isize
    }

    /// The work of the next step, when there is time for one `quantum` and `left` more. Longer
    /// steps have less overhead, but would delay another thread's pause, so only a lone mutator
    /// takes them.
    pub fn stride(&self, quantum: Quantum, left: Nanos) -> Work {
        let more = if self.is_alone() { left / quantum.time.max(1) } else { 0 };
        quantum.work * (1 + more.min(LONGEST_STRIDE))
    }

    /// Tells the model that concurrent `work` took `time`, unless another thread holds the
    /// collector state.
    pub fn learn_steps(&self, time: Nanos, work: Work) {
        if let Some(mut collector) = self.collector.try_take().filter(|_| work > 0) {
            self.learn_steps_with(&mut collector, time, work);
        }
    }

    #[inline(never)]
    pub fn learn_steps_with(&self, collector: &mut CollectorState, time: Nanos, work: Work) {
        let policy = &mut collector.policy;
        policy.model.add_steps(time, work);
        if feature::RESIZING.is_set() && !self.memory.has_young() {
            policy.size.add_assist(time as u64);
        }
        let (quantum, assist_work) = (policy.quantum(), policy.assist_work());
        let mut allocator = self.allocator.lock();
        (allocator.young_target.quantum, allocator.pacing.assist_work) = (quantum, assist_work);
    }

    /// Counts a stall against the pause interval. `true` if it came too soon.
    #[inline(never)]
    pub fn space_stalls(&self, collector: &mut CollectorState, start: Moment, length: u64) -> bool {
        let Policy { mmu, tuning, model, .. } = &mut collector.policy;
        let is_too_soon = mmu.add(tuning, start, length);
        let longest = model.budget(tuning.goal) as u64;
        let opens = mmu.opens(tuning, start.wrapping_add(length), longest);
        self.allocator.lock().young_target.not_before = opens;
        is_too_soon
    }

    /// The work of the roots in a young pause, apart from copying what they hold. Only in a pause.
    pub fn root_work(&self) -> Work {
        self.memory.roots.changed_len() * YOUNG_ROOT_SLOTS * work::SLOT
    }

    /// In the mixed phase, the work of evacuating the best candidate.
    fn next_candidate(&self, collector: &mut CollectorState) -> Option<Work> {
        let is_mixed = feature::evacuates() && self.progress.phase() == Phase::Mixed;
        let best = collector.candidates.best().filter(|_| is_mixed)?;
        Some(
            Candidates::cost(self.memory, &mut collector.remsets, best)
                + collector.rescan_work(collector.root_counts.changed),
        )
    }

    /// Shrinks the heap to what is in use, if it may shrink.
    pub fn shrink(&self, collector: &mut CollectorState) {
        if feature::RESIZING.is_set() {
            let occupied = collector.occupied_regions(self.memory);
            collector.policy.size.trim(&collector.policy.tuning, occupied);
            self.resize(collector);
            self.event_log.count(|counters| counters.note(collector));
        }
    }

    fn resize(&self, collector: &mut CollectorState) {
        let (memory, occupied) = (self.memory, collector.occupied_regions(self.memory));
        collector.policy.size.fit(&collector.policy.tuning, occupied);
        if memory.pool.committed_count() > collector.policy.size.regions() {
            collector.released_from = RegionId(memory.regions.count()).next();
            self.progress.has_surplus.store(true, SeqCst);
        }
    }
}
