//! The last resort: mark and compact the whole heap in one pause.

use super::{
    Runtime, concurrent,
    director::{Director, used_regions},
    pause::Pause,
    phase::Phase,
};
use crate::{
    base::{
        event::{Cause, Event, MissReason, PauseKind, Role},
        latch,
    },
    collectors::{
        Budget, candidates::Candidates, compact::compact, references::Severity, scrub::Scrub,
    },
    memory::{Memory, addr::Addr, regions::Flags},
};

#[inline(never)]
pub fn collect(pause: &mut Pause<'_>, cause: Cause, severity: Severity) {
    let runtime = pause.runtime;
    let Runtime { memory, marking, .. } = runtime;
    pause.director.finish_adoption(runtime);
    let entry = &mut pause.open(PauseKind::Full, cause);
    (pause.modelled, pause.excuse) = (None, Some(MissReason::FullCollection));
    let director = &mut *pause.director;
    let (phase, budget) = (runtime.progress.phase(), &mut Budget::unlimited());
    if phase == Phase::References {
        // Mutators already read these references as cleared, so they must not come back.
        concurrent::advance(runtime, director, budget);
    }
    forget_everything(runtime, director);

    if let Some(mut marker) = marking.marker(memory, 0, budget) {
        marker.scan_roots();
        marker.run();
    }
    director.cycle.references.severity = severity;
    concurrent::references(runtime, &mut director.cycle, budget, |processor| processor.settle);
    concurrent::references(runtime, &mut director.cycle, budget, |processor| processor.clear);
    compact(memory);
    track_humongous(memory, director);

    let (policy, used) = (&mut director.policy, used_regions(memory));
    if latch::RESIZING.is_set() {
        policy.size.trim(&policy.tuning, used);
    }
    policy.model.distrust_survival();
    if cause == Cause::AllocationFailure {
        policy.threshold.add_exhaustion(used);
    }
    director.plan(runtime);
    pause.close(entry);
    if phase.is_marking() && runtime.journal.is_heard() {
        runtime.journal.emit(Event::MarkAbort { at: runtime.now() });
    }
}

/// Drops the marking cycle and the generations: every used region becomes old and unmarked.
fn forget_everything(runtime: &Runtime, director: &mut Director) {
    let Runtime { memory, .. } = runtime;
    let Memory { regions, marks, cards, .. } = memory;
    runtime.eden.lock().take(memory, runtime.world.contexts());
    runtime.world.contexts().iter().for_each(|context| context.satb.discard());
    runtime
        .evacuation
        .workers
        .iter()
        .for_each(|worker| worker.take().old.iter_mut().for_each(|plab| plab.close(memory)));
    runtime.marking.abandon(memory);
    runtime.progress.enter(Phase::Idle);
    for switch in [&marks.logging, &marks.settled, &marks.complete] {
        switch.set(false);
    }
    cards.clear();
    director.cycle.reset();
    director.candidates = Candidates::default();
    director.survivors = Default::default();
    (director.was_passed_over, director.is_mixing) = (false, false);

    for id in regions.ids().filter(|&id| regions[id].role() != Role::Free) {
        let region = &regions[id];
        if regions.flags(id).contains(Flags::YOUNG) {
            // A mark stack that overflows finds its objects again through the offset table.
            memory
                .objects(regions.used(id))
                .for_each(|object| memory.offsets.record(object.span()));
            region.set_role(Role::Old);
        }
        regions.set_flags(id, Flags::empty());
        director.remsets.clear(id);
        marks.set_tams(region, Addr::MAX);
        marks.clear(regions.span(id));
    }
}

/// Builds their remembered sets again, so that young pauses can go on freeing them.
fn track_humongous(memory: &Memory, director: &mut Director) {
    if !memory.pool.has_humongous() {
        return;
    }
    let regions = &memory.regions;
    for id in regions.ids().filter(|&id| regions[id].role() == Role::StartsHumongous) {
        regions.set_flags(id, Flags::TRACKED);
    }
    let mut rebuild = Scrub::new(Some(Role::StartsHumongous));
    rebuild.step(memory, &mut director.remsets, &mut Budget::unlimited());
}
