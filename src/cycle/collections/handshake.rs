//! The two short pauses of a marking cycle: the remark and the cleanup.

use super::concurrent;
use crate::{
    base::event::{Cause, ConcurrentPhase, PauseKind, Role},
    collectors::Budget,
    cycle::{
        runtime::{Runtime, pause::Pause},
        state::phase::Phase,
    },
};

/// The remark or the cleanup, whichever the cycle is waiting for.
#[inline(never)]
pub fn run(pause: &mut Pause<'_>) {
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
        pause.director.cycle.start(runtime.journal, phase);
    }
}

/// `false` if marking could not be finished within the goal.
fn remark(pause: &mut Pause<'_>) -> bool {
    let runtime = pause.runtime;
    let Runtime { memory, progress, .. } = runtime;
    runtime.world.contexts().iter().for_each(|context| context.satb.flush(memory));
    let quantum = pause.quantum();
    loop {
        let (budget, cycle) = (&mut Budget::new(quantum.work), &mut pause.director.cycle);
        let is_done = runtime.marking.step(memory, budget)
            && concurrent::references(runtime, cycle, budget, |processor| processor.settle);
        progress.add(budget.spent);
        if is_done {
            break;
        } else if pause.time_left() < quantum.time {
            return false;
        }
    }
    memory.marks.logging.set(false);
    memory.marks.settled.set(true);
    runtime.forget_holes();
    pause.director.policy.generations.add_marking(progress.done());
    true
}

/// Every mutator has now seen which regions are tracked, so a walk can find the rest.
fn clean_up(pause: &mut Pause<'_>) {
    let (memory, director) = (pause.runtime.memory, &mut *pause.director);
    memory.marks.settled.set(false);
    memory.marks.marks_new.set(false);
    let has_young = memory.has_young.is_on();
    let tries_young = !has_young && director.policy.consider_young(memory.pool.free_count());
    let rebuilds = director.candidates.any_chosen() || tries_young;
    memory.cards.is_active.set(has_young || rebuilds);
    director.cycle.scrub.begin(rebuilds.then_some(Role::Old));
}
