//! The marking cycle as a state machine, a bounded step at a time. Workers, assisting mutators and
//! the idle loop all run this same code.

use crate::{
    base::{
        event::ConcurrentPhase,
        feature,
        sync::SeqCst,
        time::{between, elapsed},
        work::Work,
    },
    pace::{pacing::Period, plan::Selection},
    run::{
        runtime::Runtime,
        state::{
            collector::{CollectorState, Cycle},
            phase::Phase,
        },
    },
    trace::{
        Budget,
        processor::{Entries, MarkingEntry},
    },
};

/// A cycle fell behind if it ends with under one part in this many of the reserve free. A higher
/// bar makes marking start needlessly early; a lower one reacts only when evacuation is about to
/// fail.
const LATE_RESERVE_PARTS: u32 = 2;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Step {
    Worked(Work),
    /// Other threads have what work there is.
    Busy,
    /// Nothing can be done until a pause.
    Nothing,
}

/// Does about `quantum` of work. The caller is running, so no pause begins meanwhile.
#[inline(never)]
pub fn step(runtime: &Runtime, quantum: Work) -> Step {
    let Runtime { memory, progress, marking, .. } = runtime;
    let budget = &mut Budget::new(quantum);
    let (has_chores, phase) = (runtime.has_chores(), progress.phase());
    if !has_chores && !phase.is_concurrent() {
        return Step::Nothing;
    }
    // Any number of threads can mark at once. Only ending the phase needs the collector state.
    let is_drained = phase == Phase::Mark && !has_chores && marking.step(memory, budget);
    if (has_chores || phase != Phase::Mark || is_drained)
        && let Some(collector) = runtime.collector.try_take().as_mut()
    {
        if has_chores {
            do_chore(runtime, collector, budget);
            return Step::Worked(budget.spent());
        } else if progress.phase() == phase {
            advance(runtime, collector, budget);
            budget.charge(1);
        }
    }
    progress.add(budget.spent());
    if budget.spent() > 0 { Step::Worked(budget.spent()) } else { Step::Busy }
}

/// A step of the marking cycle, for a pause.
#[inline(never)]
pub fn step_with(runtime: &Runtime, collector: &mut CollectorState, quantum: Work) {
    let budget = &mut Budget::new(quantum);
    if runtime.progress.phase() != Phase::Mark || runtime.marking.step(runtime.memory, budget) {
        advance(runtime, collector, budget);
    }
    runtime.progress.add(budget.spent());
}

fn do_chore(runtime: &Runtime, collector: &mut CollectorState, budget: &mut Budget) {
    let memory = runtime.memory;
    if runtime.wants_refinement() {
        collector.refine(memory, budget);
    } else if feature::RESIZING.is_set()
        && memory.pool.committed_count() > collector.policy.size.regions()
        && let Some(released) = memory.pool.release_one(memory, collector.released_from)
    {
        collector.released_from = released;
    } else {
        runtime.progress.has_surplus.store(false, SeqCst);
    }
}

/// Works on the present phase, and enters the next if that finishes it.
#[inline(never)]
pub fn advance(runtime: &Runtime, collector: &mut CollectorState, budget: &mut Budget) {
    let Runtime { memory, progress, marking, event_log, .. } = runtime;
    let CollectorState { remsets, candidates, cycle, sweep_work, .. } = collector;
    let next = match progress.phase() {
        Phase::RootRegionScan => {
            let marker = marking.marker(memory, 0, budget);
            if !marker.is_some_and(|mut marker| marker.scan_root_regions(&mut cycle.root_regions)) {
                return;
            }
            cycle.end(event_log, ConcurrentPhase::RootRegionScan);
            cycle.start(event_log, ConcurrentPhase::Mark);
            Phase::Mark
        }
        Phase::Mark if references(runtime, cycle, budget, |entries| entries.trace_reachable) => {
            cycle.end(event_log, ConcurrentPhase::Mark);
            Phase::Remark
        }
        Phase::References if references(runtime, cycle, budget, |entries| entries.clear) => {
            memory.marks.complete.set(true);
            Phase::Sweep
        }
        Phase::Sweep if cycle.trim.step(memory, remsets, budget) => {
            collector.cycle.selection = select(runtime, collector);
            Phase::Choose
        }
        Phase::Choose
            if !feature::evacuates()
                || candidates.choose(memory, remsets, &cycle.selection, budget) =>
        {
            Phase::Cleanup
        }
        Phase::Scrub => {
            if !cycle.sweep.step(memory, budget) {
                return;
            }
            if !core::mem::replace(&mut cycle.is_swept, true) {
                *sweep_work = (progress.done() + budget.spent()).saturating_sub(cycle.marking_work);
                if cycle.sweep.keeps_marks {
                    runtime.expect(cycle, cycle.marking_work);
                }
                if candidates.any_chosen() {
                    remsets.borrow_regions(memory);
                    // Measure the room again: the chosen regions' gaps are out of use for now.
                    runtime.allocator.lock().begin_survey(memory);
                }
            }
            // Unmark the bridge, the hole that mutators kept through the sweep. They are filling
            // it, so the rebuild must not read it.
            memory.marks.bitmap.clear(core::mem::take(&mut cycle.bridge));
            candidates.shed(memory, remsets, budget);
            if !cycle.rebuild.step(memory, remsets, budget) {
                return;
            }
            memory.marks.complete.set(false);
            Phase::Rank
        }
        Phase::Rank => {
            let affordable = collector.affordable(collector.policy.tuning.goal);
            let CollectorState { candidates, remsets, cycle, .. } = collector;
            if !feature::evacuates()
                || candidates.rank(memory, remsets, &cycle.selection, affordable, budget)
            {
                finish(runtime, collector);
            }
            return;
        }
        _ => return,
    };
    progress.enter(next);
}

/// What this cycle should compact, now that marking is over.
#[inline(never)]
fn select(runtime: &Runtime, collector: &mut CollectorState) -> Selection {
    let CollectorState { policy, cycle, last_marked, stalled_before, .. } = collector;
    let memory = runtime.memory;
    if memory.has_young() {
        return policy.selection_for_young(cycle.trim.empty);
    }
    let mut allocator = runtime.allocator.lock();
    allocator.demand.end_cycle();
    let (pacing, demand, total) =
        (allocator.pacing, allocator.demand, allocator.allocated as usize);
    drop(allocator);
    let stalled = runtime.event_log.stalled();
    let own_time = runtime.own_time();
    let before = core::mem::replace(last_marked, (own_time, total));
    let period = Period {
        allocated: total.wrapping_sub(before.1),
        running: between(before.0, own_time),
        marking: elapsed(*stalled_before, stalled),
        unused: memory.pool.hole_bytes().saturating_sub(memory.pool.room()) as usize,
    };
    policy.add_period(&period);
    if cycle.only_sweeps {
        return Selection::default();
    }
    if feature::YOUNG.is_set() && cycle.trim.counts {
        policy.consider_young(cycle.trim.empty, pacing.is_roomy(&demand), &period);
    }
    policy.selection_for_old(&pacing, &demand, &period)
}

/// Runs one entry point of reference processing, if the program has references at all.
#[inline(never)]
pub fn references(
    runtime: &Runtime,
    cycle: &mut Cycle,
    budget: &mut Budget,
    entry: fn(&Entries<MarkingEntry>) -> MarkingEntry,
) -> bool {
    let Some(processor) = runtime.processor() else { return true };
    let marker = runtime.marking.marker(runtime.memory, 0, budget);
    marker.is_some_and(|mut marker| {
        entry(&processor.marking)(&mut cycle.references, runtime.memory, &mut marker)
    })
}

#[inline(never)]
fn finish(runtime: &Runtime, collector: &mut CollectorState) {
    let Runtime { memory, progress, event_log, .. } = runtime;
    let CollectorState { policy, cycle, candidates, remsets, .. } = collector;
    cycle.end(event_log, ConcurrentPhase::Cleanup);
    let has_young = memory.has_young();
    let found = cycle.sweep.live_bytes / memory.regions.region_bytes();
    let live = policy.ihop.discount(found, cycle.references.has_revived);
    // The first cycle is paced for the worst case, so its assists do not show that it began late.
    let markers_lagged = runtime.workers.has_markers()
        && progress.was_assisted.load(SeqCst)
        && policy.ihop.knows_work();
    let fell_behind = markers_lagged
        || (has_young && memory.pool.free_count() < policy.reserve() / LATE_RESERVE_PARTS);
    // Without a young generation only marking needs a runway, since the sweep makes room.
    let work = if has_young { progress.done() } else { cycle.marking_work };
    policy.ihop.add_cycle(cycle.old_regions, live, work, fell_behind);
    event_log.count(|counters| counters.mark_cycles += 1);
    let has_candidates = candidates.best().is_some();
    progress.enter(if has_candidates { Phase::Mixed } else { Phase::Idle });
    remsets.return_regions(memory);
    if has_young {
        return;
    }
    if has_candidates {
        policy.backoff.succeed();
    } else if cycle.selection.wanted > 0 {
        policy.backoff.fail();
    }
    let mut allocator = runtime.allocator.lock();
    allocator.owed = progress.done() as isize;
    allocator.begin_survey(memory);
    drop(allocator);
    runtime.plan_old(collector);
}
