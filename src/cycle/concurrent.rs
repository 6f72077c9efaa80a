//! The marking cycle as a state machine, a bounded step at a time. Workers, assisting mutators and
//! the idle loop all run this same code.

use super::{
    Runtime,
    director::{Cycle, Director},
    pause::Pause,
    phase::Phase,
};
use crate::{
    base::{
        event::{Cause, ConcurrentPhase, Event, PauseKind, Role},
        latch,
        sync::SeqCst,
        time::between,
        work::Work,
    },
    collectors::{
        Budget,
        mark::RootRegions,
        references::{Entry, Processor, Severity},
        scrub::Scrub,
    },
    policy::scale,
};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Step {
    Worked,
    /// Other threads have what work there is.
    Busy,
    /// Nothing can be done until a pause.
    Nothing,
}

pub fn wants_refinement(runtime: &Runtime) -> bool {
    runtime.memory.cards.backlog() >= runtime.progress.refine_at.load(SeqCst)
}

/// Whether there is concurrent work that is not part of a marking cycle.
pub fn has_chores(runtime: &Runtime) -> bool {
    runtime.progress.is_adopting() || wants_refinement(runtime) || has_surplus(runtime)
}

pub fn has_surplus(runtime: &Runtime) -> bool {
    latch::RESIZING.is_set() && runtime.progress.has_surplus.load(SeqCst)
}

/// Does about `quantum` of work. The caller is running, so no pause begins meanwhile.
#[inline(never)]
pub fn step(runtime: &Runtime, quantum: Work) -> Step {
    let Runtime { memory, progress, marking, .. } = runtime;
    let budget = &mut Budget::new(quantum);
    let (has_chores, phase) = (has_chores(runtime), progress.phase());
    if !has_chores && !phase.is_concurrent() {
        return Step::Nothing;
    }
    // Marking needs the baton only to end, so any number of threads can do it.
    let is_drained = phase == Phase::Mark && !has_chores && marking.step(memory, budget);
    if (has_chores || phase != Phase::Mark || is_drained)
        && let Some(director) = runtime.director.try_take().as_mut()
    {
        if has_chores {
            do_chore(runtime, director, quantum);
            return Step::Worked;
        } else if progress.phase() == phase {
            advance(runtime, director, budget);
            budget.charge(1);
        }
    }
    progress.add(budget.spent);
    if budget.spent > 0 { Step::Worked } else { Step::Busy }
}

fn do_chore(runtime: &Runtime, director: &mut Director, quantum: Work) {
    let memory = runtime.memory;
    if runtime.progress.is_adopting() {
        director.adopt(runtime, quantum);
    } else if wants_refinement(runtime) {
        director.refine(memory, &mut Budget::new(quantum));
    } else if latch::RESIZING.is_set()
        && memory.pool.committed_count() > director.policy.size.regions()
        && let Some(released) = memory.pool.release_one(memory, director.released_from)
    {
        director.released_from = released;
    } else {
        runtime.progress.has_surplus.store(false, SeqCst);
    }
}

/// Works on the present phase, and enters the next if that finishes it.
#[inline(never)]
pub fn advance(runtime: &Runtime, director: &mut Director, budget: &mut Budget) {
    let Runtime { memory, progress, marking, .. } = runtime;
    let Director { policy, remsets, candidates, cycle, .. } = director;
    let region_bytes = memory.regions.region_bytes() as usize;
    let next = match progress.phase() {
        Phase::RootRegionScan => {
            let marker = marking.marker(memory, 0, budget);
            if !marker.is_some_and(|mut marker| marker.scan_root_regions(&mut cycle.root_regions)) {
                return;
            }
            cycle.end(runtime, ConcurrentPhase::RootRegionScan);
            cycle.start(runtime, ConcurrentPhase::Mark);
            Phase::Mark
        }
        Phase::Mark if references(runtime, cycle, budget, |processor| processor.settle) => {
            cycle.end(runtime, ConcurrentPhase::Mark);
            Phase::Remark
        }
        Phase::References if references(runtime, cycle, budget, |processor| processor.clear) => {
            memory.marks.complete.set(true);
            Phase::Sweep
        }
        Phase::Sweep => {
            let max_live = scale(region_bytes, policy.tuning.mixed_live_percent.into(), 100) as u32;
            if !cycle.sweep.step(memory, remsets, candidates, max_live, budget) {
                return;
            }
            Phase::Choose
        }
        Phase::Choose => {
            let waste = policy.waste(cycle.sweep.freed);
            if !candidates.choose(&memory.regions, remsets, waste, budget) {
                return;
            }
            Phase::Cleanup
        }
        Phase::Scrub => {
            candidates.shed(memory, remsets, budget);
            if !cycle.scrub.step(memory, remsets, budget) {
                return;
            }
            memory.marks.complete.set(false);
            Phase::Rank
        }
        Phase::Rank => {
            let affordable = director.affordable(director.policy.tuning.goal);
            if !director.candidates.rank(memory, &mut director.remsets, affordable, budget) {
                return;
            }
            finish(runtime, director)
        }
        _ => return,
    };
    progress.enter(next);
}

/// Runs one entry point of reference processing, if the program has references at all.
#[inline(never)]
pub fn references(
    runtime: &Runtime,
    cycle: &mut Cycle,
    budget: &mut Budget,
    entry: fn(&Processor) -> Entry,
) -> bool {
    let Some(processor) = runtime.processor() else { return true };
    let marker = runtime.marking.marker(runtime.memory, 0, budget);
    marker.is_some_and(|mut marker| {
        entry(processor)(&mut cycle.references, runtime.memory, &mut marker)
    })
}

fn finish(runtime: &Runtime, director: &mut Director) -> Phase {
    let Director { policy, cycle, candidates, .. } = director;
    cycle.end(runtime, ConcurrentPhase::Cleanup);
    let live = (cycle.sweep.marked / runtime.memory.regions.region_bytes() as usize) as u32;
    // The first cycle is paced for the worst case, so its assists do not show that it began late.
    let markers_lagged = runtime.workers.has_markers()
        && runtime.progress.was_assisted.load(SeqCst)
        && policy.threshold.knows_work();
    let fell_behind = markers_lagged || runtime.memory.pool.free_count() < policy.reserve() / 2;
    policy.threshold.add_cycle(cycle.old_regions, live, runtime.progress.done(), fell_behind);
    runtime.journal.count(|counters| counters.mark_cycles += 1);
    if candidates.best().is_some() { Phase::Mixed } else { Phase::Idle }
}

/// The initial mark, at the end of a young pause. Eden is empty, so the roots and the survivors
/// lead to all that is live, and the copy loop need know nothing of marking.
pub fn take_snapshot(runtime: &Runtime, director: &mut Director) {
    let Runtime { memory, marking, .. } = runtime;
    let old_regions = director.old_regions(memory);
    let Director { policy, survivors, cycle, .. } = director;
    memory.marks.take_snapshot();
    for id in survivors.regions.iter(&memory.regions) {
        memory.marks.set_tams(&memory.regions[id], memory.regions.bottom(id));
    }
    for worker in runtime.evacuation.workers {
        worker.take().old.iter().for_each(|plab| plab.set_tams(memory));
    }
    let is_pressed = policy.threshold.is_pressed(policy.tuning.max_regions);
    policy.model.begin_cycle();
    cycle.reset();
    cycle.root_regions = RootRegions::new(survivors.regions);
    cycle.references.severity = if is_pressed { Severity::ClearSoft } else { Severity::KeepSoft };
    (cycle.old_regions, cycle.expected) =
        (old_regions, policy.threshold.expected_work(&policy.tuning, old_regions));
    memory.marks.logging.set(true);
    if let Some(mut marker) = marking.marker(memory, 0, &mut Budget::unlimited()) {
        marker.scan_roots();
    }
    runtime.progress.begin_cycle();
}

/// The remark or the cleanup, whichever the cycle is waiting for.
pub fn pause_for_cycle(pause: &mut Pause<'_>) {
    let runtime = pause.runtime;
    let Runtime { memory, progress, .. } = runtime;
    let phase = progress.phase();
    if !phase.awaits_pause() {
        return;
    }
    let kind = if phase == Phase::Remark { PauseKind::Remark } else { PauseKind::Cleanup };
    let entry = &mut pause.open(kind, Cause::Marking);
    let (next, announced) = if phase == Phase::Cleanup {
        // Every mutator has now seen which regions are tracked, so a walk can find the rest.
        memory.marks.settled.set(false);
        let rebuilds = pause.director.candidates.any_chosen().then_some(Role::Old);
        pause.director.cycle.scrub = Scrub::new(rebuilds);
        (Phase::Scrub, Some(ConcurrentPhase::Cleanup))
    } else if remark(pause) {
        memory.marks.logging.set(false);
        memory.marks.settled.set(true);
        (Phase::References, None)
    } else {
        (Phase::Mark, Some(ConcurrentPhase::Mark))
    };
    progress.enter(next);
    pause.close(entry);
    if let Some(phase) = announced {
        pause.director.cycle.start(runtime, phase);
    }
}

/// `false` if marking could not be finished within the goal.
fn remark(pause: &mut Pause<'_>) -> bool {
    let runtime = pause.runtime;
    for context in runtime.world.contexts() {
        context.satb.flush(runtime.memory);
    }
    let (quantum, time) = pause.quantum();
    loop {
        let budget = &mut Budget::new(quantum);
        let is_done = runtime.marking.step(runtime.memory, budget)
            && references(runtime, &mut pause.director.cycle, budget, |processor| processor.settle);
        runtime.progress.add(budget.spent);
        if is_done || pause.time_left() < time {
            return is_done;
        }
    }
}

impl Cycle {
    #[inline]
    pub fn start(&mut self, runtime: &Runtime, phase: ConcurrentPhase) {
        if !runtime.journal.is_heard() {
            return;
        }
        self.since = runtime.now();
        runtime.journal.emit(Event::ConcurrentStart { at: self.since, phase });
    }

    #[inline]
    fn end(&self, runtime: &Runtime, phase: ConcurrentPhase) {
        if !runtime.journal.is_heard() {
            return;
        }
        let at = runtime.now();
        runtime.journal.emit(Event::ConcurrentEnd { at, phase, duration: between(self.since, at) });
    }
}
