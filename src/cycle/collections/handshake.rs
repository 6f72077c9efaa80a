//! The two short pauses of a marking cycle: the remark and the cleanup.

use super::concurrent;
use crate::{
    base::{
        event::{Cause, ConcurrentPhase, PauseKind, Role},
        work::Work,
    },
    collectors::{Budget, rebuild::Rebuild},
    cycle::{
        runtime::{Runtime, pause::StopTheWorld},
        state::{collector::CollectorState, phase::Phase},
    },
    memory::{
        addr::Span,
        gaps,
        holes::{MIN_HOLE, SMALL_OBJECT},
        regions::Flags,
    },
};

/// The remark or the cleanup, whichever the cycle is waiting for.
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

/// `false` if marking could not be finished within the goal.
fn remark(pause: &mut StopTheWorld<'_>) -> bool {
    let runtime = pause.runtime;
    let Runtime { memory, progress, .. } = runtime;
    runtime.safepoints.all_locals().iter().for_each(|locals| locals.satb.flush(memory));
    let quantum = pause.quantum();
    loop {
        let (budget, cycle) = (&mut Budget::new(quantum.work), &mut pause.collector.cycle);
        let is_done = runtime.marking.step(memory, budget)
            && concurrent::references(runtime, cycle, budget, |entries| entries.trace_reachable);
        progress.add(budget.spent);
        if is_done {
            break;
        } else if pause.time_left() < quantum.time {
            return false;
        }
    }
    memory.marks.logging.set(false);
    memory.marks.is_final.set(true);
    if memory.has_young() {
        // Their regions may be freed before the sweep.
        runtime.forget_holes();
    }
    let CollectorState { policy, cycle, .. } = &mut *pause.collector;
    policy.generations.add_marking(progress.done());
    cycle.trim.counts = !memory.has_young() && policy.may_try_young();
    true
}

/// Every mutator has now seen which regions are tracked, so a walk can find the rest.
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
    if !has_young {
        // A sweep is about as much work as the marking just done, and so is a rebuild.
        let done = runtime.progress.done();
        cycle.expected = done * (2 + Work::from(rebuilds));
        let mut allocator = runtime.allocator.lock();
        (allocator.pacing.expected, allocator.owed) = (cycle.expected, done as isize);
        runtime.progress.terms.revoke();
    }
    cycle.sweep.keeps_marks = rebuilds;
    cycle.rebuild = Rebuild::new(rebuilds.then_some(Role::Old));
}

/// The sweep finds all holes anew, and until then there are none. This is one to go on with: if it
/// can be, for an object as large as any that the program is likely to ask for.
fn bridge(runtime: &Runtime) -> Span {
    let (memory, largest) = (runtime.memory, runtime.allocator.lock().demand.largest);
    let take = |bytes: u32| memory.pool.take_hole(memory, bytes, bytes.max(SMALL_OBJECT));
    let hole = [largest.max(SMALL_OBJECT), SMALL_OBJECT, SMALL_OBJECT / 4, MIN_HOLE]
        .into_iter()
        .find_map(take);
    let is_tracked = |(id, _)| memory.regions.flags(id).contains(Flags::TRACKED);
    let hole = hole.unwrap_or_default();
    memory.fill(hole);
    if gaps::pieces(memory, hole).any(is_tracked) { Span::default() } else { hole }
}
