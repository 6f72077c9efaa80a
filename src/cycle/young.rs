//! A pause that collects the young generation, then perhaps old regions, then perhaps starts marking.

use super::{
    Runtime, concurrent,
    director::{Director, Survivors},
    eden::Filled,
    increment::{self, Increment, Teamwork},
    mixed,
    pause::{Entry, Pause},
    phase::Phase,
};
use crate::{
    base::{
        event::{Cause, ConcurrentPhase, MissReason, PauseKind},
        time::{Nanos, elapsed},
        work::Work,
    },
    collectors::{
        Budget,
        evacuate::{Job, SurvivorSpace, Tally},
    },
    memory::regions::{Flags, RegionList, Regions},
    policy::{
        model::{WHOLE, YoungSample},
        plan::Allowance,
        tenuring::Tenuring,
    },
};
use core::mem::take;

#[inline(never)]
pub fn collect(pause: &mut Pause<'_>, cause: Cause, starts_marking: bool) {
    let runtime = pause.runtime;
    let Runtime { memory, progress, .. } = runtime;
    let mut modelled = if progress.delays_next_pause() { catch_up(pause) } else { 0 };
    let entry = &mut pause.open(PauseKind::Young, cause);
    modelled += collect_young(runtime, &mut pause.director, entry, pause.goal);
    let phase = progress.phase();
    if phase == Phase::Mixed && progress.is_adopting() {
        // Adoption must not keep taking the old regions' time.
        pause.director.policy.model.distrust_survival();
    } else if phase == Phase::Mixed {
        modelled += mixed::collect(pause, entry);
    }
    pause.modelled = Some(modelled);
    if entry.summary.evacuation_failed {
        pause.excuse = Some(MissReason::EvacuationFailure);
    }

    let director = &mut *pause.director;
    // Going straight from one cycle to the next would keep an idle call busy for ever.
    let is_free =
        phase == Phase::Idle || (entry.summary.kind == PauseKind::Young && cause != Cause::Idle);
    let starts_marking = is_free
        && progress.phase() == Phase::Idle
        && (starts_marking || director.old_regions(memory) >= director.policy.marking_threshold());
    if starts_marking {
        concurrent::take_snapshot(runtime, director);
    }
    entry.summary.initial_mark = starts_marking;
    director.plan(runtime);
    pause.close(entry);
    if starts_marking {
        pause.director.cycle.start(runtime, ConcurrentPhase::RootRegionScan);
    }
}

/// Finishes the concurrent work that must come first, and gives the time that it took.
fn catch_up(pause: &mut Pause<'_>) -> Nanos {
    let runtime = pause.runtime;
    let start = runtime.now();
    pause.director.finish_adoption(runtime);
    if runtime.progress.phase() == Phase::RootRegionScan {
        let budget = &mut Budget::unlimited();
        concurrent::advance(runtime, &mut pause.director, budget);
        runtime.progress.add(budget.spent);
    }
    elapsed(start, runtime.now())
}

/// Gives the time that it took.
#[inline(never)]
fn collect_young(
    runtime: &Runtime,
    director: &mut Director,
    entry: &mut Entry,
    goal: Nanos,
) -> Nanos {
    let memory = runtime.memory;
    let (regions, cause) = (&memory.regions, entry.summary.cause);
    let region_bytes = regions.region_bytes();
    let mut eden = runtime.eden.lock();
    let mut filled: Filled = eden.take(memory, runtime.world.contexts());
    let Allowance { work: allowed, quantum, .. } = eden.allowance;
    // Turning a region old that is mostly empty would waste the rest of it, and a program that
    // asks for a collection wants its garbage found.
    let in_place = eden.allowance.in_place
        && filled.bytes >= region_bytes as usize / 4 * 3
        && !matches!(cause, Cause::Requested | Cause::Stress);
    let nominal_bytes = filled.bytes.max(eden.allowance.least_bytes(region_bytes));
    drop(eden);

    let start = runtime.now();
    let survivors = take(&mut director.survivors);
    let worst = filled.work + filled.bytes + survivors.work;
    survivors.regions.iter(regions).for_each(|id| filled.regions.push(regions, id));
    let total = &mut Tally::default();
    entry.details.lap(|details| &mut details.choose);
    total.work += increment::refine_all(memory, director, entry);
    memory.cards.swap();
    entry.details.lap(|details| &mut details.clear_cards);
    let (collected, mut whole) = divide(regions, filled.regions, in_place);
    total.left_in_place = whole.len() * region_bytes;
    if whole.len() > 0 {
        runtime.journal.count(|counters| counters.promoted_in_place += whole.len());
    }

    // With nothing to copy, only eager reclaim has a use for the roots.
    let reclaims = filled.humongous_regions > 0
        || cause == Cause::HumongousAllocation
        || memory.pool.free_count() == 0;
    let is_adopted = !in_place || {
        let spare = director.affordable(goal).saturating_sub(total.work);
        director.begin_adoption(runtime, take(&mut whole));
        // Old regions and humongous objects wait for it. Else a background thread had better do it.
        let is_awaited = reclaims || runtime.progress.phase() == Phase::Mixed;
        (is_awaited || !runtime.workers.has_markers()) && director.adopt(runtime, spare)
    };
    entry.details.lap(|details| &mut details.refine);
    let mut team = Teamwork::default();
    if !in_place || (reclaims && is_adopted) {
        let Director { policy, remsets, eager, cycle, .. } = director;
        let share = quantum * 2 + allowed.min(1 << 24) / 16;
        // The next pause will likely examine as many.
        total.carried = eager.register(memory, remsets, &cycle.scrub, share);
        total.work += total.carried;
        entry.details.lap(|details| &mut details.register);
        // Where nearly all survives, a stay in survivor space is only one more copy.
        let promotes_all = policy.model.has_streak() && cause == Cause::EdenFull;
        let tenuring = if promotes_all { 0 } else { policy.tenuring.threshold.into() };
        let job = Job { is_young: true, tenuring, ..Job::default() };
        let load = if in_place { 0 } else { policy.model.load() as Work };
        let expected = policy.model.copy_rate().time(worst / WHOLE as Work * load);
        let increment = Increment { job, collected, whole, expected };
        team = evacuate(runtime, director, entry, &increment, nominal_bytes, total);
    }

    let time = elapsed(start, runtime.now());
    let copied: u32 = total.ages.0.iter().sum();
    director.policy.model.add_young(&YoungSample {
        time: team.alone(time),
        work: total.work,
        worst,
        in_place,
        eden_bytes: filled.bytes,
        is_small: filled.bytes < region_bytes as usize / 2,
        survived: total.ages.0[0] as usize,
        promoted: (copied - director.survivors.bytes + total.left_in_place) as usize,
    });
    time
}

/// Flags the young regions, and gives those to evacuate and those that turn old where they are.
fn divide(regions: &Regions, young: RegionList, in_place: bool) -> (RegionList, RegionList) {
    let (mut collected, mut whole) = (RegionList::default(), RegionList::default());
    for id in young.iter(regions) {
        if in_place || regions[id].is_pinned() {
            regions.set_flags(id, Flags::empty());
            whole.push(regions, id);
        } else {
            regions.add_flags(id, Flags::COLLECT);
            collected.push(regions, id);
        }
    }
    (collected, whole)
}

/// Runs the young increment.
fn evacuate(
    runtime: &Runtime,
    director: &mut Director,
    entry: &mut Entry,
    increment: &Increment,
    eden_bytes: usize,
    total: &mut Tally,
) -> Teamwork {
    let Runtime { memory, evacuation, .. } = runtime;
    let Director { policy, remsets, eager, survivors, .. } = director;
    let capacity = Tenuring::survivor_bytes(&policy.tuning, eden_bytes);
    // The last free region is better spent on promotion, which can fill all of it.
    let bytes_left = if memory.pool.free_count() > 1 { capacity } else { 0 };
    *evacuation.survivors.lock() = SurvivorSpace { regions: RegionList::default(), bytes_left };
    let team = increment.run(runtime, &mut policy.hiring, entry, total);
    let reclaimed = eager.reclaim(memory, remsets);
    if reclaimed > 0 {
        runtime.journal.count(|counters| counters.humongous_reclaimed += reclaimed);
    }
    entry.details.lap(|details| &mut details.reclaim);

    let regions = evacuation.survivors.lock().regions;
    let bytes = regions.iter(&memory.regions).map(|id| memory.regions.used(id).bytes()).sum();
    *survivors = Survivors { regions, bytes, work: total.carried + bytes as Work };
    policy.tenuring.adapt(&policy.tuning, &total.ages, capacity);
    team
}
