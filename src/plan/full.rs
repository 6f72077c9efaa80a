//! What the full collections of all plans share: marking and compacting the heap in one pause.

use crate::{
    base::{
        event::{Cause, Event, MissReason, PauseKind, Role},
        feature,
    },
    heap::{marks::Stage, regions::Flags},
    run::{
        phase::Phase,
        runtime::{Runtime, pause::StopTheWorld},
    },
    trace::{Budget, compact::compact, references::Severity},
};

/// Runs a full collection. `prepare` must leave every used region old or humongous, and `finish`
/// frees what is unmarked afterwards. With [`Severity::ClearSoft`], gives the bytes that only
/// finalizers keep alive.
#[inline(never)]
pub fn collect(
    pause: &mut StopTheWorld<'_>,
    (cause, severity): (Cause, Severity),
    prepare: &dyn Fn(&StopTheWorld<'_>),
    finish: &dyn Fn(&StopTheWorld<'_>),
) -> u32 {
    let runtime @ Runtime { memory, marking, .. } = pause.runtime;
    let entry = &mut pause.open(PauseKind::Full, cause);
    pause.miss_reason = Some(MissReason::FullCollection);
    let was_marking = abandon_cycle(pause);
    prepare(pause);
    memory.shrink_roots(usize::MAX);
    memory.roots.unsettle();
    pause.reset_trace(severity);

    let budget = &mut Budget::unlimited();
    if let Some(mut marker) = marking.marker(memory, 0, budget) {
        marker.scan_roots();
        marker.run();
    }
    runtime.trace_references(budget);
    let weighs = feature::REFERENCES.is_set() && severity == Severity::ClearSoft;
    let weigh = || if weighs { memory.marked_bytes() } else { 0 };
    let reachable = weigh();
    runtime.clear_references(budget);
    let finalizable = weigh() - reachable;
    compact(memory);
    finish(pause);

    pause.close(entry);
    if was_marking && runtime.event_log.has_listener() {
        runtime.event_log.emit(Event::MarkAbort { at: runtime.now() });
    }
    finalizable
}

/// Drops the cycle that is under way, with all its marks. `false` if there was none.
pub fn abandon_cycle(pause: &StopTheWorld<'_>) -> bool {
    let runtime @ Runtime { memory, progress, .. } = pause.runtime;
    let (regions, phase) = (&memory.regions, progress.phase());
    pause.flush_grey();
    if phase == Phase::References {
        // Mutators already read these references as cleared, so they must not come back.
        runtime.clear_references(&mut Budget::unlimited());
    }
    runtime.marking.abandon(memory);
    progress.enter(Phase::Idle);
    memory.marks.enter(Stage::Clear);
    memory.marks.records_offsets.set(false);
    memory.slot_logs.are_kept.set(false);
    for id in regions.ids().filter(|&id| regions[id].role() != Role::Free) {
        regions.remove_flags(id, Flags::COLLECT);
        if phase.is_marking() {
            memory.marks.bitmap.clear_regions(regions.span(id));
        }
    }
    phase.is_marking()
}
