//! The start of a marking cycle, at the end of a pause. Eden is empty, so the roots and the
//! survivors lead to all that is live, and the copy loop need know nothing of marking.

use crate::{
    base::{
        time::elapsed,
        work::{self, Work},
    },
    heap::roots::RootCursor,
    run::{
        runtime::{Runtime, pause::StopTheWorld},
        state::{collector::CollectorState, phase::Phase},
    },
    trace::{
        Budget,
        mark::RootRegions,
        references::Severity,
        settle::{self, Reached, settle},
    },
};

/// Roots are settled once marking from them would take over one part in this many of a pause.
/// Settling fewer would gain nothing, and a settled root keeps its object's region from being
/// evacuated.
const ROOT_PARTS: Work = 3;
/// The eighths of the remaining time that settling roots is planned for. The model's rate is mostly
/// that of tracing, and this work is less even. So more risks an overrun; fewer take more pauses.
const BUDGET_EIGHTHS: usize = 6;
/// The work allowed for each root cell when the table shrinks. Too low a figure overruns the pause;
/// with too high a one the table shrinks slowly.
const SHRINK_CELL: Work = 2 * work::ROOT;

fn are_many(collector: &CollectorState, roots: usize) -> bool {
    !collector.policy.tuning.is_classic
        && roots.saturating_mul(work::ROOT * ROOT_PARTS) > collector.policy.assist_work()
}

/// The work that fits in the rest of the pause, but at least enough to make progress.
fn budget(pause: &StopTheWorld<'_>) -> Budget {
    let policy = &pause.collector.policy;
    let time = pause.time_left() / 8 * BUDGET_EIGHTHS;
    let least = policy.quantum().work.max(settle::LEAST_WORK);
    Budget::new(policy.model.step_rate().work_in(time).max(least))
}

/// Settles the changed roots if they are many, in a pause that starts no cycle.
pub fn settle_roots(pause: &mut StopTheWorld<'_>) {
    let memory = pause.runtime.memory;
    if are_many(&pause.collector, memory.roots.changed_len()) {
        settle(memory, None, &mut budget(pause));
    }
}

/// Takes the snapshot. `false` if the roots are too many, and another pause must go on with them.
#[inline(never)]
pub fn begin(pause: &mut StopTheWorld<'_>) -> bool {
    let (runtime, roots) = (pause.runtime, &pause.runtime.memory.roots);
    if pause.collector.root_cursor.is_none() {
        runtime.progress.reset();
        pause.collector.stalled_before = runtime.event_log.stalled();
        runtime.allocator.lock().owed = 0;
        runtime.memory.references.soft.reset();
        if are_many(&pause.collector, roots.len()) {
            // Clear the anchors. The pass over the settled roots sets those that are still needed.
            roots.anchored.clear();
            pause.collector.root_cursor = Some(RootCursor::default());
        } else {
            roots.unsettle();
        }
    }
    if pause.collector.root_cursor.is_some() {
        let (start, budget) = (runtime.now(), &mut budget(pause));
        let is_done = match settle(runtime.memory, pause.collector.root_cursor.as_mut(), budget) {
            Reached::SettledRoots => false,
            // Do not wait for every changed root: those that hold young objects never settle, and
            // the snapshot marks from a few by itself.
            Reached::ChangedRoots => !are_many(&pause.collector, roots.changed_len()),
            Reached::End => true,
        };
        runtime.progress.add(budget.spent());
        if !is_done {
            runtime.learn_steps_with(
                &mut pause.collector,
                elapsed(start, runtime.now()),
                budget.spent(),
            );
            return false;
        }
        pause.collector.root_cursor = None;
    }
    take_snapshot(runtime, &mut pause.collector);
    true
}

/// Frees the chunks of the root table that have stayed unused since the mutators were last asked
/// for their free cells, and asks again. Returning cells costs work, so this happens only once for
/// each heap's worth of allocation.
#[inline(never)]
pub fn shrink_roots(pause: &mut StopTheWorld<'_>) {
    let (runtime, collector) = (pause.runtime, &mut *pause.collector);
    let roots = &runtime.memory.roots;
    if !roots.has_grown()
        || collector.root_cursor.is_some()
        || are_many(collector, roots.changed_len())
    {
        return;
    }
    let lap = (runtime.allocator.lock().total() >> collector.policy.size_bytes().ilog2()) as u8;
    if core::mem::replace(&mut collector.roots_asked_in, lap) != lap {
        runtime.memory.shrink_roots(collector.policy.assist_work() / SHRINK_CELL);
        runtime.safepoints.all_locals().iter().for_each(|locals| locals.owes_roots.set(true));
    }
}

fn take_snapshot(runtime: &Runtime, collector: &mut CollectorState) {
    let Runtime { memory, marking, .. } = runtime;
    let old_regions = collector.regions_to_mark(memory);
    let CollectorState { policy, survivors, cycle, .. } = collector;
    memory.marks.take_snapshot();
    for id in survivors.regions.iter(&memory.regions) {
        memory.marks.set_tams(&memory.regions[id], memory.regions.bottom(id));
    }
    for worker in runtime.evacuation.workers {
        worker.take().old.iter().for_each(|plab| plab.set_tams(memory));
    }
    policy.model.begin_cycle();
    cycle.reset();
    cycle.root_regions = RootRegions::new(survivors.regions);
    cycle.references.severity = Severity::KeepRecentSoft;
    (cycle.old_regions, cycle.expected) =
        (old_regions, policy.ihop.expected_work(&policy.tuning, old_regions));
    memory.marks.satb_active.set(true);
    memory.marks.marks_new.set(true);
    if let Some(mut marker) = marking.marker(memory, 0, &mut Budget::unlimited()) {
        marker.scan_roots();
    }
    runtime.progress.enter(Phase::RootRegionScan);
    runtime.allocator.lock().owed = runtime.head_start(cycle.expected);
}
