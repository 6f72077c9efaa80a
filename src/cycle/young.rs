//! A pause that collects the young generation, then perhaps old regions, then perhaps starts marking.

use super::{
    Runtime, concurrent,
    director::{Director, Survivors},
    eden::Filled,
    increment::{self, Increment},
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
    memory::regions::{Flags, RegionList},
    policy::{
        model::{WHOLE, YoungSample},
        tenuring::Tenuring,
    },
};
use core::mem::take;

#[inline(never)]
pub fn collect(pause: &mut Pause<'_>, cause: Cause, starts_marking: bool) {
    let runtime = pause.runtime;
    let Runtime { memory, progress, .. } = runtime;
    if progress.phase() == Phase::RootRegionScan {
        let budget = &mut Budget::unlimited();
        concurrent::advance(runtime, &mut pause.director, budget);
        progress.add(budget.spent);
    }
    let entry = &mut pause.open(PauseKind::Young, cause);
    let mut modelled = collect_young(runtime, &mut pause.director, entry);
    let phase = progress.phase();
    if phase == Phase::Mixed {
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

/// Gives the time that it took.
#[inline(never)]
fn collect_young(runtime: &Runtime, director: &mut Director, entry: &mut Entry) -> Nanos {
    let Runtime { memory, evacuation, .. } = runtime;
    let regions = &memory.regions;
    let mut eden = runtime.eden.lock();
    let filled: Filled = eden.take(memory, runtime.world.contexts());
    // Turning a region old that is mostly empty would waste the rest of it.
    let is_small = filled.bytes < regions.region_bytes() as usize / 4 * 3;
    // A program that asks for a collection wants its garbage found.
    let in_place = eden.allowance.in_place
        && !is_small
        && !matches!(entry.summary.cause, Cause::Requested | Cause::Stress);
    let nominal_bytes = filled.bytes.max(eden.allowance.least_bytes(regions.region_bytes()));
    let humongous_work = eden.allowance.quantum * 2 + eden.allowance.work.min(1 << 24) / 16;
    drop(eden);

    let start = runtime.now();
    let survivors = take(&mut director.survivors);
    let total = &mut Tally::default();
    entry.details.lap(|details| &mut details.choose);
    total.work += increment::refine_all(memory, director, entry);
    if in_place {
        // No young object will be left to point to.
        memory.cards.young().clear();
        entry.details.lap(|details| &mut details.clear_cards);
    } else {
        memory.cards.swap();
    }
    let Director { policy, remsets, eager, cycle, .. } = director;
    eager.register(memory, remsets, &cycle.scrub, humongous_work);
    entry.details.lap(|details| &mut details.register);

    let (mut collected, mut whole) = (RegionList::default(), RegionList::default());
    for id in filled.regions.iter(regions).chain(survivors.regions.iter(regions)) {
        if in_place || regions[id].is_pinned() {
            regions.set_flags(id, Flags::empty());
            total.left_in_place += regions.region_bytes();
            whole.push(regions, id);
        } else {
            regions.add_flags(id, Flags::COLLECT);
            collected.push(regions, id);
        }
    }
    let capacity = Tenuring::survivor_bytes(&policy.tuning, nominal_bytes);
    // The last free region is better spent on promotion, which can fill all of it.
    let bytes_left = if memory.pool.free_count() > 1 { capacity } else { 0 };
    *evacuation.survivors.lock() = SurvivorSpace { regions: RegionList::default(), bytes_left };

    let job = Job {
        is_young: true,
        // Where nearly all survives, a stay in survivor space is only one more copy.
        tenuring: if policy.model.has_streak() && entry.summary.cause == Cause::EdenFull {
            0
        } else {
            policy.tenuring.threshold.into()
        },
        // With nothing young left and nothing tracked, no slot can matter.
        skips_slots: in_place
            && runtime.progress.phase() < Phase::Choose
            && !memory.pool.has_humongous(),
        ..Job::default()
    };
    let worst = filled.work + survivors.work + if in_place { 0 } else { filled.bytes };
    let expected = match in_place {
        true => policy.model.in_place_rate().time(worst),
        false => policy.model.copy_rate().time(worst / WHOLE as Work * policy.model.load() as Work),
    };
    let helped = Increment { job, collected, whole, expected }.run(runtime, entry, total);
    let reclaimed = eager.reclaim(memory, remsets);
    entry.details.lap(|details| &mut details.reclaim);

    let time = elapsed(start, runtime.now());
    let survivor_bytes = total.ages.0.iter().sum::<u32>();
    policy.model.add_young(&YoungSample {
        time: time + helped,
        work: total.work,
        worst,
        in_place,
        eden_bytes: filled.bytes,
        is_small,
        survived: (total.copied - total.recopied) as usize,
        promoted: (total.copied - survivor_bytes + total.left_in_place) as usize,
    });
    policy.tenuring.adapt(&policy.tuning, &total.ages, capacity);
    director.survivors = Survivors {
        regions: evacuation.survivors.lock().regions,
        bytes: survivor_bytes,
        work: total.carried,
    };
    runtime.journal.count(|counters| {
        counters.humongous_reclaimed += reclaimed;
        counters.promoted_in_place += whole.len();
    });
    time
}
