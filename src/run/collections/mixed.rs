//! The optional part of a pause: old regions, in increments, while the clock says there is time.

use super::increment::{self, Increment};
use crate::{
    base::{
        event::{Cause, PauseKind},
        time::{Nanos, elapsed},
        work::{self, Work},
    },
    heap::{
        Memory,
        addr::{Addr, Card, RegionId, Span},
        regions::{Flags, RegionList},
    },
    pace::scale,
    run::{
        runtime::pause::{PauseRecord, StopTheWorld},
        state::{collector::CollectorState, phase::Phase},
    },
    trace::{
        candidates::Candidates,
        evacuate::{Job, Tally},
    },
};

/// The quarters of a free region that copies are expected to fill, since the ends of PLABs are
/// wasted. With more, evacuation may fail; with fewer, candidates that would fit are passed over.
const USABLE_QUARTERS: u32 = 3;
/// Likewise one part in this many of the holes, since the smallest are wasted.
const USABLE_HOLE_PARTS: u32 = 2;
/// The work of giving a candidate up.
const UNTRACK: Work = 2 * work::REGION;
/// Giving candidates up may exceed the allowed work by this much. With less, a pause with no time
/// to spare drops too few for the mixed phase to end soon; with more, it overruns.
const UNTRACK_SLACK: Work = 8 * work::REGION;

/// Evacuates the best candidates for which there is time and room. Gives the time that it took.
#[inline(never)]
pub fn collect(pause: &mut StopTheWorld<'_>, entry: &mut PauseRecord) -> Nanos {
    let runtime = pause.runtime;
    let (memory, began) = (runtime.memory, runtime.now());
    let CollectorState { policy, candidates, cycle, .. } = &*pause.collector;
    let mut quota = match entry.summary.cause {
        // The allocation that is waiting may need no more than one group of regions.
        Cause::AllocationFailure => cycle.selection.group_regions,
        _ => policy.old_regions_per_pause(candidates.ranked),
    };
    let (is_full_length, has_young) = (!pause.is_shortened(), memory.has_young());
    let is_refined = memory.cards.dirty.is_empty() || refine_first(pause, entry);
    while is_refined && quota > 0 && !entry.summary.evacuation_failed {
        let (start, left) = (runtime.now(), pause.time_left());
        let collector = &mut *pause.collector;
        let rate = collector.policy.model.old_rate();
        // Allow for refining each dirty card, and for scanning it too: refinement may add it to a
        // candidate's remembered set.
        let overhead = collector.rescan_work(memory.roots.changed_len())
            + memory.cards.backlog() * (collector.policy.model.dirty_card() + work::CARD);
        let allowed = rate.work_in(left).saturating_sub(overhead);
        // The last call: this pause was planned around the best candidate, which has been passed
        // over before. If it still does not fit, give it up, since waiting longer costs more than
        // it is worth.
        let is_last_call = collector.is_mixing
            && is_full_length
            && entry.summary.kind != PauseKind::Mixed
            && collector.was_passed_over;
        // Until the rate is measured it is a guess, so take one region and look at the clock.
        let most = if collector.policy.model.knows_old_rate() { quota } else { 1 };
        let (collected, work) = choose(memory, collector, allowed, most, is_last_call);
        if collected.len() == 0 {
            break;
        }
        let total = &mut Tally::default();
        entry.details.lap(|details| &mut details.choose);
        total.work = collector.survivors.scan_work()
            + increment::refine(memory, collector, entry, Work::MAX);
        for id in collected.iter(&memory.regions) {
            collector.remsets.merge(memory, id);
            collector.remsets.clear(memory, id);
            add_to_collection_set(memory, id);
        }
        entry.details.lap(|details| &mut details.merge);
        let job = Job { fills_holes: !has_young, ..Job::default() };
        let whole = collector.survivors.regions;
        let team = Increment { job, collected, whole, expected: rate.time(work) }.run(
            runtime,
            &mut collector.policy.active_workers,
            entry,
            total,
        );
        collector.policy.model.add_old(team.alone(elapsed(start, runtime.now())), total.work);
        entry.summary.kind = PauseKind::Mixed;
        quota -= collected.len();
        collector.candidates.ranked -= if has_young { 0 } else { collected.len() };
        runtime.progress.add(total.work);
    }
    let collector = &mut *pause.collector;
    collector.is_mixing = collector.candidates.best().is_some();
    collector.was_passed_over =
        collector.is_mixing && is_refined && entry.summary.kind != PauseKind::Mixed;
    if !has_young {
        runtime.evacuation.close_plabs(memory);
    }
    if !collector.is_mixing {
        runtime.progress.enter(Phase::Idle);
        collector.remsets.return_regions(memory);
        runtime.allocator.lock().begin_survey(memory);
    }
    elapsed(began, runtime.now())
}

/// Refines the dirty cards before any region is chosen. Without a young generation they pile up,
/// since only pauses refine and none does during the sweep. `false` if they take all of this pause.
fn refine_first(pause: &mut StopTheWorld<'_>, entry: &mut PauseRecord) -> bool {
    let (runtime, left) = (pause.runtime, pause.time_left());
    let (memory, collector) = (runtime.memory, &mut *pause.collector);
    let work = collector.policy.model.old_rate().work_in(left);
    runtime.progress.add(increment::refine(memory, collector, entry, work));
    let backlog = memory.cards.backlog();
    let last = core::mem::replace(&mut collector.cycle.backlog, backlog);
    if last > 0 && backlog >= last {
        // The program dirties cards as fast as pauses refine them, so give the candidates up.
        while let Some(id) = collector.candidates.take_best(&memory.regions) {
            collector.remsets.untrack(memory, id);
        }
    }
    memory.cards.dirty.is_empty()
}

/// Puts an old region in the collection set.
fn add_to_collection_set(memory: &Memory, id: RegionId) {
    let own = memory.own_objects(id);
    memory.regions[id].note(own);
    memory.regions.set_flags(id, Flags::COLLECT);
    // Scan the cards of an object that reaches in from the region below. It does not move, and no
    // remembered set records its slots that point into this same region.
    let foreign = memory.regions.used(id).within(Span { start: Addr::NULL, end: own.start });
    if !foreign.is_empty() {
        (foreign.start.card().0..foreign.end.0.div_ceil(Card::BYTES))
            .for_each(|card| memory.cards.to_scan().insert_alone(Card(card)));
    }
}

/// The best candidates that fit in `allowed` work and in the free regions, and their work.
/// At the last call, those that would not fit even alone are given up.
fn choose(
    memory: &Memory,
    collector: &mut CollectorState,
    allowed: Work,
    quota: u32,
    is_last_call: bool,
) -> (RegionList, Work) {
    let CollectorState { candidates, remsets, .. } = collector;
    let regions = &memory.regions;
    let (mut chosen, mut work) = (RegionList::default(), 0);
    // A card is scanned once however many sets have it, and coarse sets have many in common.
    let used_regions = regions.count() - memory.pool.free_count();
    let mut unscanned =
        scale((regions.region_bytes() / Card::BYTES * used_regions) as Work, work::CARD, 1);
    let holes = if memory.has_young() { 0 } else { memory.pool.hole_bytes() / USABLE_HOLE_PARTS };
    let mut room =
        memory.pool.free_count() * (regions.region_bytes() / 4 * USABLE_QUARTERS) + holes;
    while chosen.len() < quota
        && work <= allowed + UNTRACK_SLACK
        && let Some(id) = candidates.best()
    {
        let live = regions[id].estimate().live_bytes;
        let scanning = remsets.work(memory, id).min(unscanned);
        let cost = Candidates::copy_work(memory, id) + scanning;
        let is_hopeless = memory.is_held(id) || (is_last_call && (cost > allowed || live > room));
        if !is_hopeless && (work + cost > allowed || live > room) {
            break;
        }
        candidates.take_best(regions);
        if is_hopeless {
            remsets.untrack(memory, id);
            work += UNTRACK;
        } else {
            chosen.push(regions, id);
            (work, room, unscanned) = (work + cost, room - live, unscanned - scanning);
        }
    }
    (chosen, work)
}
