//! A full collection: marks and compacts the whole heap in one pause.

use super::concurrent;
use crate::{
    base::{
        event::{Cause, Event, MissReason, PauseKind, Role},
        feature,
        sync::SeqCst,
    },
    heap::{Memory, addr::Addr, regions::Flags},
    run::{
        runtime::{Runtime, pause::StopTheWorld},
        state::{
            collector::{CollectorState, used_regions},
            phase::Phase,
        },
    },
    trace::{
        Budget, candidates::Candidates, compact::compact, rebuild::Rebuild, references::Severity,
        trim::Trim,
    },
};

pub fn collect(pause: &mut StopTheWorld<'_>, cause: Cause, severity: Severity) {
    collect_and_weigh(pause, cause, severity);
}

/// Runs a full collection. With [`Severity::ClearSoft`], gives the bytes that only finalizers keep
/// alive.
#[inline(never)]
pub fn collect_and_weigh(pause: &mut StopTheWorld<'_>, cause: Cause, severity: Severity) -> u32 {
    let runtime = pause.runtime;
    let Runtime { memory, marking, .. } = runtime;
    let entry = &mut pause.open(PauseKind::Full, cause);
    (pause.modelled, pause.miss_reason) = (None, Some(MissReason::FullCollection));
    let collector = &mut *pause.collector;
    let (phase, budget) = (runtime.progress.phase(), &mut Budget::unlimited());
    if phase == Phase::References {
        // Finish reference processing first. Mutators already read these references as cleared, so
        // they must not come back.
        concurrent::advance(runtime, collector, budget);
    }
    forget_everything(runtime, collector);

    if let Some(mut marker) = marking.marker(memory, 0, budget) {
        marker.scan_roots();
        marker.run();
    }
    collector.cycle.references.severity = severity;
    concurrent::references(runtime, &mut collector.cycle, budget, |entries| {
        entries.trace_reachable
    });
    let weighs = feature::REFERENCES.is_set() && severity == Severity::ClearSoft;
    let weigh = || if weighs { memory.marked_bytes() } else { 0 };
    let reachable = weigh();
    concurrent::references(runtime, &mut collector.cycle, budget, |entries| entries.clear);
    let finalizable = weigh() - reachable;
    compact(memory);
    sweep(memory, collector);

    let (policy, used) = (&mut collector.policy, used_regions(memory));
    if feature::RESIZING.is_set() {
        policy.size.trim(&policy.tuning, used);
    }
    if cause == Cause::AllocationFailure {
        policy.ihop.add_exhaustion(used);
    }
    runtime.allocator.lock().begin_survey(memory);
    runtime.plan(collector);
    pause.close(entry);
    if phase.is_marking() && runtime.event_log.has_listener() {
        runtime.event_log.emit(Event::MarkAbort { at: runtime.now() });
    }
    finalizable
}

/// Drops the marking cycle and the generations: every used region becomes old and unmarked.
fn forget_everything(runtime: &Runtime, collector: &mut CollectorState) {
    let Runtime { memory, .. } = runtime;
    let Memory { regions, marks, cards, .. } = memory;
    runtime.take_eden();
    runtime.safepoints.all_locals().iter().for_each(|locals| locals.satb.discard());
    runtime.evacuation.close_plabs(memory);
    runtime.forget_holes();
    collector.policy.forget_holes();
    memory.shrink_roots(usize::MAX);
    memory.roots.unsettle();
    memory.references.soft.reset();
    collector.root_cursor = None;
    runtime.progress.is_marking_roots.store(false, SeqCst);
    runtime.marking.abandon(memory);
    runtime.progress.enter(Phase::Idle);
    for switch in [&marks.satb_active, &marks.marks_new, &marks.is_final, &marks.complete] {
        switch.set(false);
    }
    collector.cycle.reset();
    if feature::evacuates() {
        forget_evacuation(memory, collector);
    }
    // Compaction rebuilds the offset table, so the young generation is free to come or go.
    let has_young = collector.policy.generations.wants_young();
    memory.set_has_young(has_young);
    cards.set_active(has_young);

    for id in regions.ids().filter(|&id| regions[id].role() != Role::Free) {
        if regions.flags(id).contains(Flags::YOUNG) {
            regions[id].set_role(Role::Old);
        }
        regions.set_flags(id, Flags::empty());
        marks.set_tams(&regions[id], Addr::MAX);
        marks.bitmap.clear_regions(regions.span(id));
    }
}

/// Drops what only young and mixed pauses use.
fn forget_evacuation(memory: &Memory, collector: &mut CollectorState) {
    memory.cards.clear();
    collector.candidates = Candidates::default();
    collector.survivors = Default::default();
    (collector.was_passed_over, collector.is_mixing) = (false, false);
    memory.regions.ids().for_each(|id| collector.remsets.clear(memory, id));
    collector.remsets.return_regions(memory);
}

/// Frees what compaction has left unmarked. With a young generation it also builds the remembered
/// sets of humongous objects again, so that young pauses can go on freeing them.
fn sweep(memory: &Memory, collector: &mut CollectorState) {
    let (regions, budget) = (&memory.regions, &mut Budget::unlimited());
    let CollectorState { cycle, remsets, .. } = collector;
    Trim::default().step(memory, remsets, budget);
    let tracks = memory.has_young() && memory.pool.has_humongous();
    for id in regions.ids().filter(|&id| tracks && regions[id].role() == Role::StartsHumongous) {
        regions.set_flags(id, Flags::TRACKED);
    }
    cycle.sweep.keeps_marks = tracks;
    cycle.sweep.step(memory, budget);
    Rebuild::new(tracks.then_some(Role::StartsHumongous)).step(memory, remsets, budget);
}
