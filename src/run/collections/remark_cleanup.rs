//! The two short pauses of a marking cycle: the remark and the cleanup.

use super::concurrent;
use crate::{
    base::{
        event::{Cause, ConcurrentPhase, PauseKind, Role},
        feature,
    },
    heap::{
        addr::Span,
        gaps,
        holes::{MIN_HOLE, SMALL_OBJECT},
        regions::Flags,
    },
    run::{
        runtime::{Runtime, pause::StopTheWorld},
        state::{collector::CollectorState, phase::Phase},
    },
    trace::{Budget, rebuild::Rebuild},
};

/// The size of [`bridge`] to try before settling for the smallest hole. A larger one is found less
/// often; a smaller one is used up sooner.
const SMALL_BRIDGE: u32 = SMALL_OBJECT / 4;

/// Runs the remark or the cleanup, whichever the cycle is waiting for.
#[inline(never)]
pub fn run(pause: &mut StopTheWorld<'_>) {
    let runtime = pause.runtime;
    let phase = runtime.progress.phase();
    if !phase.awaits_pause() {
        return;
    }
    let kind = if phase == Phase::Remark { PauseKind::Remark } else { PauseKind::Cleanup };
    let entry = &mut pause.open(kind, Cause::Marking);
    let (next, announced) = if phase == Phase::Cleanup {
        clean_up(pause);
        (Phase::Scrub, Some(ConcurrentPhase::Cleanup))
    } else if remark(pause) {
        (Phase::References, None)
    } else {
        (Phase::Mark, Some(ConcurrentPhase::Mark))
    };
    runtime.progress.enter(next);
    pause.close(entry);
    if let Some(phase) = announced {
        pause.collector.cycle.start(runtime.event_log, phase);
    }
}

/// Flushes the SATB buffers and finishes marking. `false` if that could not be done within the
/// goal.
fn remark(pause: &mut StopTheWorld<'_>) -> bool {
    let runtime = pause.runtime;
    let Runtime { memory, progress, .. } = runtime;
    runtime.safepoints.all_locals().iter().for_each(|locals| locals.satb.flush(memory));
    let quantum = pause.quantum();
    loop {
        let (budget, cycle) = (&mut Budget::new(quantum.work), &mut pause.collector.cycle);
        let is_done = runtime.marking.step(memory, budget)
            && concurrent::references(runtime, cycle, budget, |entries| entries.trace_reachable);
        progress.add(budget.spent());
        if is_done {
            break;
        } else if pause.time_left() < quantum.time {
            return false;
        }
    }
    memory.marks.satb_active.set(false);
    memory.marks.is_final.set(true);
    if memory.has_young() {
        // Drop the listed holes: their regions may be freed before the sweep.
        runtime.forget_holes();
    }
    let CollectorState { policy, cycle, .. } = &mut *pause.collector;
    policy.generations.add_marking(progress.done());
    cycle.trim.counts = feature::YOUNG.is_set() && !memory.has_young() && policy.may_try_young();
    true
}

/// Sets up the sweep and the rebuild. After this pause every mutator's barrier sees which regions
/// are tracked, so the rebuild's walk need find only the references that exist already.
fn clean_up(pause: &mut StopTheWorld<'_>) {
    let (runtime, collector) = (pause.runtime, &mut *pause.collector);
    let (memory, cycle) = (runtime.memory, &mut collector.cycle);
    let has_young = memory.has_young();
    let tries_young = !has_young && collector.policy.generations.wants_young();
    let rebuilds = collector.candidates.any_chosen() || tries_young;
    memory.cards.set_active(has_young || rebuilds);
    if !has_young {
        cycle.bridge = bridge(runtime);
    }
    runtime.forget_holes();
    memory.marks.bitmap.set(cycle.bridge);
    memory.pool.add_hole(memory, cycle.bridge);
    memory.marks.is_final.set(false);
    memory.marks.marks_new.set(false);
    cycle.marking_work = runtime.progress.done();
    // A rebuild is about as much work as the marking. So is a sweep, until one has been measured.
    let sweep = if collector.sweep_work == 0 { cycle.marking_work } else { collector.sweep_work };
    runtime.expect(cycle, sweep.saturating_add(if rebuilds { cycle.marking_work } else { 0 }));
    cycle.sweep.keeps_marks = rebuilds;
    cycle.sweep.notes_garbage = runtime.extras.region_map.is_some();
    cycle.rebuild = Rebuild::new(rebuilds.then_some(Role::Old));
}

/// Takes one hole for mutators to use when the sweep begins, since all the others are dropped until
/// the sweep finds them again. If possible it fits the largest object that the program has lately
/// allocated.
fn bridge(runtime: &Runtime) -> Span {
    let (memory, largest) = (runtime.memory, runtime.allocator.lock().demand.largest);
    let take = |bytes: u32| memory.pool.take_hole(memory, bytes, bytes.max(SMALL_OBJECT));
    let hole = [largest.max(SMALL_OBJECT), SMALL_OBJECT, SMALL_BRIDGE, MIN_HOLE]
        .into_iter()
        .find_map(take);
    let is_tracked = |(id, _)| memory.regions.flags(id).contains(Flags::TRACKED);
    let hole = hole.unwrap_or_default();
    memory.fill(hole);
    if gaps::pieces(memory, hole).any(is_tracked) { Span::default() } else { hole }
}
