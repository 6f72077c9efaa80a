//! The optional part of a pause: old regions, in increments, while the clock says there is time.

use super::{
    director::Director,
    increment::{self, Increment},
    pause::{Entry, Pause},
    phase::Phase,
};
use crate::{
    base::{
        event::PauseKind,
        time::{Nanos, elapsed},
        work::{self, Work},
    },
    collectors::{
        candidates::Candidates,
        evacuate::{Job, Tally},
    },
    memory::{
        Memory,
        regions::{Flags, RegionList},
    },
};

/// Gives the time that it took.
#[inline(never)]
pub fn collect(pause: &mut Pause<'_>, entry: &mut Entry) -> Nanos {
    let runtime = pause.runtime;
    let (memory, began) = (runtime.memory, runtime.now());
    let mut quota = pause.director.policy.old_regions_per_pause(pause.director.candidates.ranked);
    let is_full_length = !pause.is_shortened();
    while quota > 0 && !entry.summary.evacuation_failed {
        let (start, left) = (runtime.now(), pause.time_left());
        let director = &mut *pause.director;
        let rate = director.policy.model.old_rate();
        // Refinement comes first, and can only add cards that are counted here.
        let overhead = director.rescan_work(memory)
            + memory.cards.backlog() * (director.policy.model.dirty_card() + work::CARD);
        let allowed = rate.work_in(left).saturating_sub(overhead);
        // Once eden has been cut down for a candidate's sake, or while each pause promotes a
        // region, waiting for a roomier pause costs more than the candidate is worth.
        let is_last_call = director.is_mixing
            && is_full_length
            && entry.summary.kind != PauseKind::Mixed
            && (director.was_passed_over || director.policy.model.has_streak());
        let (collected, work) = choose(memory, director, allowed, quota, is_last_call);
        if collected.len() == 0 {
            break;
        }
        let total = &mut Tally::default();
        entry.details.lap(|details| &mut details.choose);
        total.work =
            director.survivors.scan_work() + increment::refine_all(memory, director, entry);
        for id in collected.iter(&memory.regions) {
            director.remsets.merge(memory, id);
            director.remsets.clear(id);
            memory.regions.set_flags(id, Flags::COLLECT);
        }
        entry.details.lap(|details| &mut details.merge);
        let job = Job::default();
        let whole = director.survivors.regions;
        let team = Increment { job, collected, whole, expected: rate.time(work) }.run(
            runtime,
            &mut director.policy.hiring,
            entry,
            total,
        );
        director.policy.model.add_old(team.alone(elapsed(start, runtime.now())), total.work);
        entry.summary.kind = PauseKind::Mixed;
        quota -= collected.len();
    }
    let director = &mut *pause.director;
    director.is_mixing = director.candidates.best().is_some();
    director.was_passed_over = director.is_mixing && entry.summary.kind != PauseKind::Mixed;
    if !director.is_mixing {
        runtime.progress.enter(Phase::Idle);
    }
    elapsed(began, runtime.now())
}

/// The best candidates that fit in `allowed` work and in the free regions, and their work.
/// At the last call, those that would not fit even alone are given up.
fn choose(
    memory: &Memory,
    director: &mut Director,
    allowed: Work,
    quota: u32,
    is_last_call: bool,
) -> (RegionList, Work) {
    let Director { candidates, remsets, .. } = director;
    let regions = &memory.regions;
    let (mut chosen, mut work) = (RegionList::default(), 0);
    let mut room = memory.pool.free_count() * (regions.region_bytes() / 4 * 3);
    while chosen.len() < quota
        && work <= allowed + 8 * work::REGION
        && let Some(id) = candidates.best()
    {
        let live = regions.region_bytes() - regions[id].garbage.get();
        let cost = Candidates::cost(memory, remsets, id);
        let is_hopeless =
            regions[id].is_pinned() || (is_last_call && (cost > allowed || live > room));
        if !is_hopeless && (work + cost > allowed || live > room) {
            break;
        }
        candidates.take_best(regions);
        if is_hopeless {
            remsets.untrack(memory, id);
            work += 2 * work::REGION;
        } else {
            chosen.push(regions, id);
            (work, room) = (work + cost, room - live);
        }
    }
    (chosen, work)
}
