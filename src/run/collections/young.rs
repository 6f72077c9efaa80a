//! The young pause: collects the young generation, then perhaps old regions, and may start marking.

use super::{
    concurrent,
    increment::{self, Increment, Teamwork},
    initial_mark, mixed,
};
use crate::{
    base::{
        event::{Cause, ConcurrentPhase, MissReason, PauseKind, Role},
        feature,
        sync::SeqCst,
        time::{Nanos, elapsed},
        work::{self, Work},
    },
    heap::regions::{Flags, RegionList, Regions},
    pace::{
        generations::Yield,
        model::{WHOLE, YoungSample},
        plan::YoungTarget,
        tenuring::Tenuring,
    },
    run::{
        runtime::{
            Runtime,
            pause::{PauseRecord, StopTheWorld},
        },
        state::{
            collector::{CollectorState, Survivors},
            phase::Phase,
        },
    },
    trace::{
        Budget,
        evacuate::{Job, SurvivorSpace, Tally},
        forecast, humongous,
    },
};
use core::mem::take;

/// Eager reclaim may take one part in this many of a pause's work. With more, eden shrinks
/// noticeably for it; with less, dead humongous objects wait longer.
const EAGER_PARTS: Work = 16;
/// It may take this many quanta on top, so that even a short pause examines some objects.
const EAGER_QUANTA: Work = 2;
/// A forecast is charged one part in this many of a pass over each young region's marks. Too low a
/// charge overruns the goal; too high a one gives up an eden that would have fitted.
const FORECAST_BITMAP_PARTS: Work = 2;

/// Runs a young pause, skipping each part that has nothing to do. Without a young generation, this
/// pause only starts marking or evacuates old regions.
#[inline(never)]
pub fn collect(pause: &mut StopTheWorld<'_>, cause: Cause, starts_marking: bool) {
    let runtime = pause.runtime;
    let Runtime { memory, progress, .. } = runtime;
    let had_young = memory.has_young();
    // Count earlier work in this stop of the world as modelled, so that it is not learnt as this
    // pause's overhead.
    let mut modelled = if had_young && pause.modelled.is_none() { 0 } else { pause.elapsed() };
    if progress.phase() == Phase::RootRegionScan {
        modelled += scan_root_regions(pause);
    }
    let entry = &mut pause.open(PauseKind::Young, cause);
    initial_mark::shrink_roots(pause);
    if had_young {
        modelled += collect_young(pause, entry);
    }
    let phase = progress.phase();
    if feature::evacuates() && phase == Phase::Mixed {
        modelled += mixed::collect(pause, entry);
    }
    if entry.summary.evacuation_failed {
        pause.miss_reason = Some(MissReason::EvacuationFailure);
    }
    runtime.switch_generations(&mut pause.collector);

    // A pause that ends the mixed phase starts no cycle if it evacuated old regions, or runs in
    // idle time. Going straight from one cycle to the next would keep an idle call busy for ever.
    let is_free =
        phase == Phase::Idle || (entry.summary.kind == PauseKind::Young && cause != Cause::Idle);
    let start = runtime.now();
    if is_free
        && progress.phase() == Phase::Idle
        && (starts_marking || is_marking_due(runtime, &pause.collector))
    {
        entry.summary.initial_mark = initial_mark::begin(pause);
    } else {
        initial_mark::settle_roots(pause);
    }
    let is_marking_roots = pause.collector.root_cursor.is_some();
    progress.is_marking_roots.store(is_marking_roots, SeqCst);
    pause.modelled = Some(modelled + elapsed(start, runtime.now()));
    runtime.plan(&mut pause.collector);
    pause.close(entry);
    if entry.summary.initial_mark {
        pause.collector.cycle.start(runtime.event_log, ConcurrentPhase::RootRegionScan);
    }
}

/// Whether this pause should start marking, or go on with the roots. Without a young generation the
/// allocator decides when to start, since it sees when room runs short.
fn is_marking_due(runtime: &Runtime, collector: &CollectorState) -> bool {
    let memory = runtime.memory;
    collector.root_cursor.is_some()
        || (memory.has_young()
            && collector.old_regions(memory) >= collector.policy.marking_threshold())
}

/// Finishes the root-region scan, which must end before the survivors move. Gives the time that it
/// took.
fn scan_root_regions(pause: &mut StopTheWorld<'_>) -> Nanos {
    let runtime = pause.runtime;
    let (start, budget) = (runtime.now(), &mut Budget::unlimited());
    concurrent::advance(runtime, &mut pause.collector, budget);
    runtime.progress.add(budget.spent());
    elapsed(start, runtime.now())
}

/// Collects the young generation, or turns it old in place if copying would not fit the pause.
/// Gives the time that it took.
#[inline(never)]
fn collect_young(pause: &mut StopTheWorld<'_>, entry: &mut PauseRecord) -> Nanos {
    let (runtime, time_left) = (pause.runtime, pause.time_left());
    let (memory, collector) = (runtime.memory, &mut *pause.collector);
    let (regions, cause) = (&memory.regions, entry.summary.cause);
    let mut filled = runtime.take_eden();
    let young_target = runtime.allocator.lock().young_target;
    let nominal_bytes = filled.bytes.max(young_target.least_bytes(regions.region_bytes()));

    let began = runtime.now();
    let survivors = take(&mut collector.survivors);
    let worst = filled.worst_work().saturating_add(survivors.work);
    survivors.regions.iter(regions).for_each(|id| filled.regions.push(regions, id));
    let most = collector.policy.model.copy_rate().work_in(time_left);
    let least = work::INCREMENT + runtime.root_work();
    let carried = least + survivors.work;
    let is_swamped =
        filled.cost(memory, &young_target) > young_target.swamping.saturating_sub(carried);
    if young_target.doublings > 0
        && (is_swamped || (worst > most && !fits(runtime, collector, filled.regions, most)))
    {
        collector.policy.optimism.record_overshoot();
        collector.policy.generations.give_up_young();
        promote_in_place(runtime, filled.regions);
        return elapsed(began, runtime.now());
    }
    let (start, total) = (runtime.now(), &mut Tally::default());
    entry.details.lap(|details| &mut details.choose);
    if is_swamped {
        // If every young object stays where it is, no card needs to be scanned.
        memory.cards.young().clear();
    } else {
        total.work += increment::refine(memory, collector, entry, Work::MAX);
        memory.cards.swap();
    }
    entry.details.lap(|details| &mut details.clear_cards);
    let (collected, whole) = divide(regions, filled.regions, is_swamped);
    total.left_in_place = whole.len() * regions.region_bytes();
    if whole.len() > 0 {
        runtime.event_log.count(|counters| counters.promoted_in_place += whole.len());
    }

    let CollectorState { policy, remsets, eager, cycle, root_cursor, .. } = collector;
    // Skip eager reclaim while pauses are marking from the roots. That marking has anchored only
    // some of the objects that roots hold, and may have made any of them grey.
    if root_cursor.is_none() && !is_swamped {
        // Carry this work over to the next plan: that pause will likely examine as many objects.
        let allowed =
            eager_share(&young_target) + humongous::reclaim_work(filled.humongous_regions);
        total.carried = eager.register(memory, remsets, &cycle.rebuild, allowed);
        total.work += total.carried;
    }
    let fixed = least + total.carried;
    entry.details.lap(|details| &mut details.register);
    let tenuring =
        if policy.generations.wants_young() { policy.tenuring.threshold.into() } else { 0 };
    let job = Job { is_young: true, skips_roots: is_swamped, tenuring, ..Job::default() };
    let expected =
        policy.model.copy_rate().time(worst / WHOLE as Work * policy.model.load() as Work);
    let increment = Increment { job, collected, whole, expected };
    let team = evacuate(runtime, collector, entry, &increment, nominal_bytes, total);

    let time = elapsed(start, runtime.now());
    let copied: u32 = total.ages.0.iter().sum();
    let promoted = (copied - collector.survivors.bytes + total.left_in_place) as usize;
    collector.policy.model.add_young(&YoungSample {
        time: team.alone(time),
        work: total.work,
        worst,
        eden_bytes: filled.bytes,
        survived: total.ages.0[0] as usize,
        promoted,
    });
    // Do not judge eden's cost by a pause that the program asked for, since eden need not have been
    // full.
    if cause != Cause::Requested {
        let old_bytes = collector.old_regions(memory) as usize * regions.region_bytes() as usize;
        let allocated = filled.bytes + filled.humongous_bytes;
        let running = elapsed(collector.last_pause_end, began);
        collector.policy.eden_limit.add(filled.bytes, running, time + elapsed(began, start));
        // A larger eden would not add to the fixed work.
        collector.policy.optimism.add(total.work.saturating_sub(fixed), most.saturating_sub(fixed));
        // Count no more as promoted than this eden left behind. The rest survived an earlier one,
        // which says nothing of what the program does now.
        let survived = total.ages.0[0] as usize;
        let promoted = promoted.min(survived + total.left_in_place as usize);
        collector
            .policy
            .add_yield(&Yield { allocated, survived, promoted, work: total.work }, old_bytes);
    }
    time + elapsed(began, start)
}

/// Whether the `young` regions can be traced and then evacuated with no more than `most` work.
fn fits(runtime: &Runtime, collector: &CollectorState, young: RegionList, most: Work) -> bool {
    let (memory, mut budget) = (runtime.memory, Budget::new(most));
    let region_work =
        work::REGION + work::bitmap(memory.regions.region_bytes()) / FORECAST_BITMAP_PARTS;
    budget.charge(work::INCREMENT + young.len() as Work * region_work + runtime.root_work());
    budget.charge(memory.cards.backlog() * collector.policy.model.dirty_card());
    let leader = runtime.evacuation.workers.first();
    leader.is_some_and(|leader| forecast::fits(memory, &mut leader.take().queue, young, budget))
}

/// Gives up the young generation where it is. No cycle is under way, and nothing will need cards.
#[cold]
fn promote_in_place(runtime: &Runtime, young: RegionList) {
    let regions = &runtime.memory.regions;
    for id in young.iter(regions) {
        regions.set_flags(id, Flags::empty());
        regions[id].set_role(Role::Old);
    }
    runtime.event_log.count(|counters| counters.promoted_in_place += young.len());
}

/// The work that a pause may spend on examining older humongous objects for eager reclaim.
fn eager_share(young_target: &YoungTarget) -> Work {
    /// Caps the young target's work, which is unlimited if the young generation has a fixed size.
    const MOST_WORK: Work = 1 << 24;
    EAGER_QUANTA * young_target.quantum.work + young_target.work.min(MOST_WORK) / EAGER_PARTS
}

/// Flags the young regions. Gives those to evacuate, and those that turn old where they are: the
/// pinned ones, or all.
fn divide(regions: &Regions, young: RegionList, all_stay: bool) -> (RegionList, RegionList) {
    let (mut collected, mut whole) = (RegionList::default(), RegionList::default());
    for id in young.iter(regions) {
        if all_stay || regions[id].is_pinned() {
            regions.set_flags(id, Flags::empty());
            whole.push(regions, id);
        } else {
            regions.add_flags(id, Flags::COLLECT);
            regions[id].note(regions.used(id));
            collected.push(regions, id);
        }
    }
    (collected, whole)
}

/// Runs the young increment.
fn evacuate(
    runtime: &Runtime,
    collector: &mut CollectorState,
    entry: &mut PauseRecord,
    increment: &Increment,
    eden_bytes: usize,
    total: &mut Tally,
) -> Teamwork {
    let Runtime { memory, evacuation, .. } = runtime;
    let CollectorState { policy, remsets, eager, survivors, .. } = collector;
    let capacity = Tenuring::survivor_bytes(&policy.tuning, eden_bytes);
    // With only one region free, promote everything: promotion can fill all of that region.
    let bytes_left = if memory.pool.free_count() > 1 { capacity } else { 0 };
    *evacuation.survivors.lock() = SurvivorSpace { regions: RegionList::default(), bytes_left };
    let team = increment.run(runtime, &mut policy.active_workers, entry, total);
    let reclaimed = eager.reclaim(memory, remsets);
    if reclaimed > 0 {
        runtime.event_log.count(|counters| counters.humongous_reclaimed += reclaimed);
    }
    entry.details.lap(|details| &mut details.reclaim);

    let regions = evacuation.survivors.lock().regions;
    let bytes = regions.iter(&memory.regions).map(|id| memory.regions.used(id).bytes()).sum();
    *survivors = Survivors { regions, bytes, work: total.carried + bytes as Work };
    policy.tenuring.adapt(&policy.tuning, &total.ages, capacity);
    team
}
