//! G1 as published, from top to bottom.
//!
//! Objects start in eden. A *young pause* copies the live ones out, and frees the young regions
//! whole. Once the old regions pass a threshold, a young pause takes a snapshot, and a cycle marks
//! what was live then. It frees the empty regions, and ranks the others by garbage. *Mixed pauses*
//! then evacuate those beside the young ones, garbage first.
//!
//! ```text
//! young, young, .. young + initial mark
//!                    RootRegionScan, Mark, Remark, References, Reclaim, Choose, Cleanup, Scrub, Rank
//!                                                                    mixed, mixed, .. young, young
//! ```

use super::{
    eden::{Eden, Survivors},
    full,
    increment::Increment,
};
use crate::{
    base::{
        event::{Cause, ConcurrentPhase, MissReason, PauseKind, Role},
        feature,
        lock::{Lock, TryLock},
        scale::scale,
        sync::SeqCst,
        time::{LONGEST, Moment, Nanos, elapsed},
        work::{self, Work},
    },
    heap::{
        Memory,
        addr::{Addr, Card},
        block::{BumpAllocator, Dimensions, footprint},
        locals::ThreadLocals,
        marks::Stage,
        regions::{Flags, RegionList},
        remset::Remsets,
        space::Search,
    },
    observe::{
        counters::YoungCounters,
        details::Sizes,
        verify::{self, Corruption},
    },
    pace::{
        model::{WHOLE, YoungSample},
        percent,
        tenuring::Tenuring,
        throughput::EdenLimit,
        young::{Policy, Selection, Situation},
    },
    run::{
        phase::Phase,
        runtime::{
            Attempt, HeapLayout, MakePlan, Plan, Request, Room, Runtime, Young,
            pause::{PauseRecord, StopTheWorld},
        },
    },
    trace::{
        Budget,
        barriers::snapshot,
        candidates::Candidates,
        evacuate::{Evacuation, Job, SurvivorSpace, Tally},
        humongous::{self, EagerReclaim},
        mark::RootRegions,
        reclaim::Reclaim,
        references::Severity,
        refine::refine,
        scrub::Scrub,
        stopwatch::Times,
    },
};

pub const CLASSIC: MakePlan = |block, layout, times| G1::new(block, layout, times, None);

pub struct G1 {
    pub(super) eden: Lock<Eden>,
    pub state: TryLock<State>,
    pub evacuation: Evacuation,
    counters: YoungCounters,
}

/// What one thread at a time works on: a pause, or a concurrent step.
pub struct State {
    pub policy: Policy,
    pub remsets: Remsets,
    candidates: Candidates,
    eager: EagerReclaim,
    root_regions: RootRegions,
    reclaim: Reclaim,
    selection: Selection,
    scrub: Scrub,
    last_pause_end: Moment,
}

// The young pause.
impl G1 {
    #[inline(never)]
    fn young_pause(&self, pause: &mut StopTheWorld<'_>, cause: Cause, starts_marking: bool) {
        let runtime @ Runtime { memory, progress, .. } = pause.runtime;
        // The survivors of the snapshot must be scanned before they move.
        self.advance(runtime, Phase::RootRegionScan, &mut Budget::unlimited());
        let is_mixed = self.eden.lock().target.is_mixed;
        let entry = &mut pause.open(PauseKind::Young, cause);
        let mut state = self.state.take();
        let mut modelled = pause.elapsed();
        pause.shrink_roots();
        modelled += self.evacuate_young(pause, &mut state, entry);

        let (was_idle, began) = (progress.is_in(Phase::Idle), pause.elapsed());
        if progress.is_in(Phase::Mixed) {
            self.evacuate_old(pause, &mut state, entry, is_mixed);
        }
        let eden = self.eden.lock();
        let is_due = was_idle && eden.old_regions(memory) >= eden.marking_threshold;
        drop(eden);
        if progress.is_in(Phase::Idle) && (starts_marking || is_due) {
            self.initial_mark(pause, &mut state);
            entry.summary.initial_mark = true;
        }
        modelled += pause.elapsed().saturating_sub(began);

        self.plan_eden(runtime, &mut state);
        learn_overhead(pause, &mut state, entry, modelled);
        drop(state);
        pause.close(entry);
        if entry.summary.initial_mark {
            runtime.event_log.begin(ConcurrentPhase::RootRegionScan);
        }
    }

    /// Copies the live objects out of eden and the survivor regions. Gives the time that it took.
    fn evacuate_young(
        &self,
        pause: &StopTheWorld<'_>,
        state: &mut State,
        entry: &mut PauseRecord,
    ) -> Nanos {
        let runtime @ Runtime { memory, .. } = pause.runtime;
        let (regions, start, total) = (&memory.regions, runtime.now(), &mut Tally::default());
        let mut eden = self.eden.lock();
        eden.retire_all(memory, runtime.safepoints.all_locals());
        let (expected, target) = (eden.target.rate.time(eden.cost(memory)), eden.target);
        let (filled, survivors) = (eden.take(), core::mem::take(&mut eden.survivors));
        drop(eden);

        // A pinned region turns old where it is, so all of its objects are roots.
        let (mut collected, mut pinned) = (RegionList::default(), RegionList::default());
        for id in filled.regions.iter(regions).chain(survivors.regions.iter(regions)) {
            if regions[id].is_pinned() {
                regions.set_flags(id, Flags::empty());
                pinned.push(regions, id);
            } else {
                regions.add_flags(id, Flags::COLLECT);
                regions[id].note(regions.used(id));
                collected.push(regions, id);
            }
        }
        total.left_in_place = pinned.len() * regions.region_bytes();
        self.counters.promoted_in_place.add(pinned.len());
        entry.details.lap(|details| &mut details.choose);

        total.work += refine_all(memory, state, entry);
        memory.cards.swap();
        entry.details.lap(|details| &mut details.clear_cards);

        // A sixteenth of the pause goes into looking for dead humongous objects, beside the new ones.
        let State { policy, remsets, eager, scrub, .. } = state;
        let allowed = work::INCREMENT + target.work.min(1 << 24) / 16;
        let allowed = allowed + humongous::reclaim_work(filled.humongous_regions);
        total.carried = eager.register(memory, remsets, scrub, allowed);
        total.work += total.carried;
        let carried =
            total.work + work::INCREMENT + survivors.work + root_work(memory) + filled.work;
        entry.details.lap(|details| &mut details.register);

        // With only one region free, everything is promoted, since that can fill all of it.
        let capacity = Tenuring::survivor_bytes(
            &policy.tuning,
            filled.bytes.max(target.bytes(&policy.tuning)),
        );
        let bytes_left = if memory.pool.free_count() > 1 { capacity } else { 0 };
        *self.evacuation.survivors.lock() =
            SurvivorSpace { regions: RegionList::default(), bytes_left };
        let job =
            Job { is_young: true, tenuring: policy.tenuring.threshold.into(), ..Job::default() };
        let increment = Increment { job, collected, whole: pinned, expected };
        let team =
            increment.run(runtime, &self.evacuation, &mut policy.active_workers, entry, total);
        self.counters.humongous_reclaimed.add(eager.reclaim(memory, remsets));
        entry.details.lap(|details| &mut details.reclaim);

        let kept = self.evacuation.survivors.lock().regions;
        let bytes = kept.iter(regions).map(|id| regions.used(id).bytes()).sum();
        self.eden.lock().survivors =
            Survivors { regions: kept, bytes, work: total.carried + bytes as Work };
        policy.tenuring.adapt(&policy.tuning, &total.ages, capacity);
        let time = elapsed(start, runtime.now());
        policy.model.add_young(&YoungSample {
            time: team.alone(time),
            work: total.work,
            carried,
            eden_bytes: filled.bytes,
            survived: total.ages.0[0] as usize,
            promoted: (total.ages.0.iter().sum::<u32>() - bytes + total.left_in_place) as usize,
        });
        if let Some(limit) =
            policy.eden_limit.as_mut().filter(|_| entry.summary.cause != Cause::Requested)
        {
            limit.add(filled.bytes, elapsed(state.last_pause_end, start), time);
        }
        time
    }

    /// Decides how much may be allocated before the next pause. Eden is empty.
    pub(super) fn plan_eden(&self, runtime: &Runtime, state: &mut State) {
        let Runtime { memory, progress, counters, .. } = runtime;
        let used = memory.regions.count() - memory.pool.free_count();
        runtime.resize(|size| {
            // One pause says too little of the share of the time that they take.
            if counters.pauses.count.get() % 4 == 3 {
                size.adjust(runtime.now(), counters.stalled(), used);
            }
            size.fit(used);
        });
        let (size, survivors) = (counters.size_regions.get(), self.eden.lock().survivors);
        let State { policy, candidates, remsets, .. } = state;
        let best = candidates.best().filter(|_| progress.is_in(Phase::Mixed));
        let target = policy.plan(&Situation {
            size,
            used,
            survivors: survivors.regions.len(),
            carried: work::INCREMENT + survivors.work + root_work(memory),
            candidate: best
                .map(|id| Candidates::cost(memory, remsets, id) + rescan_work(memory, &survivors)),
        });
        let threshold = policy.marking_threshold(size, &runtime.ledger.lock().pacer);
        let room = room_for(policy, size.saturating_sub(used));
        let mut eden = self.eden.lock();
        (eden.target, eden.marking_threshold, eden.room) = (target, threshold, room);
        drop(eden);

        // Background markers refine early, since the pause refines the rest on one thread.
        let parts = if runtime.workers.has_markers() { Runtime::SWAMPING / 2 } else { 1 };
        progress.refine_at.store(target.backlog.div_ceil(parts), SeqCst);
        counters.marking_threshold_bytes.set(threshold * memory.regions.region_bytes());
        self.counters.tenuring_threshold.set(policy.tenuring.threshold.into());
        self.counters.copy_overflows.set(self.evacuation.overflows.get());
        self.counters.fine_remsets.set(remsets.reached.fine);
        self.counters.coarse_remsets.set(remsets.reached.coarse);
    }
}

// The marking cycle.
impl G1 {
    /// Takes the snapshot. Eden is empty, so the roots and the survivors lead to all that is live,
    /// and the copy loop need know nothing of marking.
    fn initial_mark(&self, pause: &StopTheWorld<'_>, state: &mut State) {
        let runtime @ Runtime { memory, .. } = pause.runtime;
        let survivors = self.eden.lock().survivors.regions;
        memory.marks.take_snapshot();
        for id in survivors.iter(&memory.regions) {
            memory.marks.set_tams(&memory.regions[id], memory.regions.bottom(id));
        }
        for worker in self.evacuation.workers {
            worker.take().old.iter().for_each(|plab| plab.set_tams(memory));
        }
        state.policy.model.begin_cycle();
        (state.root_regions, state.reclaim) = (RootRegions::new(survivors), Reclaim::default());
        runtime.begin_marking(0);
        pause.reset_trace(Severity::KeepRecentSoft);
        pause.install(Some(&snapshot::MARKING));
        memory.marks.enter(Stage::Tracing);
        if let Some(mut marker) = runtime.marking.marker(memory, 0, &mut Budget::unlimited()) {
            marker.scan_roots();
        }
        runtime.progress.enter(Phase::RootRegionScan);
    }

    /// The concurrent phases, in their order.
    fn step(&self, runtime: &Runtime, state: &mut State, budget: &mut Budget) {
        let Runtime { memory, progress, marking, event_log, .. } = runtime;
        let State { policy, remsets, candidates, root_regions, reclaim, selection, scrub, .. } =
            state;
        let next = match progress.phase() {
            Phase::RootRegionScan => {
                let marker = marking.marker(memory, 0, budget);
                if !marker.is_some_and(|mut marker| marker.scan_root_regions(root_regions)) {
                    return;
                }
                event_log.end(ConcurrentPhase::RootRegionScan);
                event_log.begin(ConcurrentPhase::Mark);
                Phase::Mark
            }
            Phase::Mark if runtime.trace_references(budget) => {
                event_log.end(ConcurrentPhase::Mark);
                Phase::Remark
            }
            Phase::References if runtime.clear_references(budget) => {
                memory.marks.enter(Stage::Complete);
                Phase::Reclaim
            }
            Phase::Reclaim if reclaim.step(memory, remsets, budget) => {
                *selection = policy.selection(runtime.counters.size_regions.get(), reclaim.freed);
                Phase::Choose
            }
            Phase::Choose if candidates.choose(memory, remsets, selection, budget) => {
                Phase::Cleanup
            }
            Phase::Scrub => {
                candidates.shed(memory, remsets, budget);
                if !scrub.step(memory, remsets, budget) {
                    return;
                }
                memory.marks.enter(Stage::Clear);
                Phase::Rank
            }
            Phase::Rank if candidates.rank(memory, remsets, policy.affordable(), budget) => {
                event_log.end(ConcurrentPhase::Cleanup);
                runtime.end_marking();
                self.plan_cycle(runtime, policy);
                runtime.count_cycle();
                if candidates.best().is_some() { Phase::Mixed } else { Phase::Idle }
            }
            _ => return,
        };
        progress.enter(next);
    }

    /// The remark finishes marking, or goes back to it if the goal allows no more. After the
    /// cleanup, every barrier sees which regions are tracked, so the scrub need find only the
    /// references that exist already.
    fn remark_or_clean_up(&self, pause: &mut StopTheWorld<'_>, work: Work) {
        let runtime @ Runtime { memory, progress, marking, event_log, .. } = pause.runtime;
        if progress.is_in(Phase::Cleanup) {
            let entry = &mut pause.open(PauseKind::Cleanup, Cause::Marking);
            let mut state = self.state.take();
            state.scrub = Scrub::new(state.candidates.any_chosen().then_some(Role::Old));
            drop(state);
            pause.install(Some(&snapshot::CARDS));
            progress.enter(Phase::Scrub);
            pause.close(entry);
            event_log.begin(ConcurrentPhase::Cleanup);
        } else if progress.is_in(Phase::Remark) {
            let entry = &mut pause.open(PauseKind::Remark, Cause::Marking);
            let budget = &mut Budget::new(work.max(runtime.limits()[1] / 2).min(pause.most()));
            pause.flush_grey();
            let is_complete = marking.step(memory, budget) && runtime.trace_references(budget);
            progress.add(budget.spent());
            if is_complete {
                pause.install(Some(&snapshot::CLEARING));
            }
            progress.enter(if is_complete { Phase::References } else { Phase::Mark });
            pause.close(entry);
            if !is_complete {
                event_log.begin(ConcurrentPhase::Mark);
            }
        }
    }

    /// A runway can take only half of what is free, since the mixed pauses need the rest.
    fn plan_cycle(&self, runtime: &Runtime, policy: &Policy) {
        let (size, old) =
            (runtime.counters.size_regions.get(), self.eden.lock().old_regions(runtime.memory));
        runtime.plan_cycle(room_for(policy, size.saturating_sub(old)) / 2);
        self.eden.lock().marking_threshold =
            policy.marking_threshold(size, &runtime.ledger.lock().pacer);
    }
}

// The mixed pause.
impl G1 {
    /// Evacuates the best candidates, in increments, while the clock says that there is time. If eden
    /// was sized to leave time for it, the pause takes at least one.
    fn evacuate_old(
        &self,
        pause: &StopTheWorld<'_>,
        state: &mut State,
        entry: &mut PauseRecord,
        mut must: bool,
    ) {
        let runtime @ Runtime { memory, .. } = pause.runtime;
        let (regions, survivors) = (&memory.regions, self.eden.lock().survivors);
        let mut quota = state
            .policy
            .old_regions_per_pause(runtime.counters.size_regions.get(), state.candidates.ranked);
        while quota > 0 && !entry.summary.evacuation_failed {
            let (start, model) = (runtime.now(), &state.policy.model);
            let left =
                (model.budget(pause.goal) + model.overhead() / 2).saturating_sub(pause.elapsed());
            // Refinement may add each dirty card to a candidate's remembered set, to be scanned too.
            let fixed = rescan_work(memory, &survivors)
                + memory.cards.backlog() * (model.dirty_card() + work::CARD);
            let (rate, most) = (model.old_rate(), if model.knows_old_rate() { quota } else { 1 });
            let (collected, work) =
                choose(memory, state, (rate.work_in(left).saturating_sub(fixed), most), must);
            if collected.len() == 0 {
                break;
            }
            entry.details.lap(|details| &mut details.choose);
            let total = &mut Tally {
                work: survivors.work / 2 + refine_all(memory, state, entry),
                ..Tally::default()
            };
            for id in collected.iter(regions) {
                state.remsets.merge(memory, id);
                state.remsets.clear(id);
                regions[id].note(regions.used(id));
                regions.set_flags(id, Flags::COLLECT);
            }
            entry.details.lap(|details| &mut details.merge);

            // The survivors have no cards, so all of them are scanned.
            let increment = Increment {
                job: Job::default(),
                collected,
                whole: survivors.regions,
                expected: rate.time(work),
            };
            let team = increment.run(
                runtime,
                &self.evacuation,
                &mut state.policy.active_workers,
                entry,
                total,
            );
            state.policy.model.add_old(team.alone(elapsed(start, runtime.now())), total.work);
            (entry.summary.kind, quota, must) = (PauseKind::Mixed, quota - collected.len(), false);
        }
        if state.candidates.best().is_none() {
            runtime.progress.enter(Phase::Idle);
            self.plan_cycle(runtime, &state.policy);
        }
    }
}

/// Up to `most` of the best candidates that fit in `allowed` work and in the free regions, and their
/// work. If the pause `must` take one, those that it cannot are given up.
fn choose(
    memory: &Memory,
    state: &mut State,
    (allowed, most): (Work, u32),
    must: bool,
) -> (RegionList, Work) {
    let (State { policy, candidates, remsets, .. }, regions) = (state, &memory.regions);
    let (mut chosen, mut work) = (RegionList::default(), 0);
    // A card is scanned once however many sets have it, and coarse sets have many in common.
    let used = regions.count() - memory.pool.free_count();
    let mut unscanned = scale((regions.region_bytes() / Card::BYTES * used) as Work, work::CARD, 1);
    // The ends of promotion buffers are wasted.
    let mut room = memory.pool.free_count() * (regions.region_bytes() / 4 * 3);
    while let Some(id) = candidates.best().filter(|_| chosen.len() < most) {
        let (live, scanning) =
            (regions[id].estimate().live_bytes, remsets.work(memory, id).min(unscanned));
        let (cost, is_first) = (Candidates::copy_work(memory, id) + scanning, must && work == 0);
        let is_hopeless =
            regions[id].is_pinned() || (is_first && (cost > policy.affordable() || live > room));
        if !is_hopeless && !is_first && (work + cost > allowed || live > room) {
            break;
        }
        candidates.take_best(regions);
        if is_hopeless {
            remsets.untrack(memory, id);
            work += 2 * work::REGION;
        } else {
            chosen.push(regions, id);
            (work, room, unscanned) = (work + cost, room - live, unscanned - scanning);
        }
    }
    (chosen, work)
}

/// Refines every dirty card, as an evacuation needs. Gives the work.
fn refine_all(memory: &Memory, state: &mut State, entry: &mut PauseRecord) -> Work {
    if memory.cards.dirty.is_empty() {
        return 0;
    }
    let budget = &mut Budget::unlimited();
    let cards = refine(memory, &mut state.remsets, budget);
    state.policy.model.add_refinement(budget.spent(), cards);
    entry.details.count_refined(cards);
    entry.details.lap(|details| &mut details.refine);
    budget.spent()
}

/// The work of the roots in a pause, apart from copying what they hold.
pub(super) fn root_work(memory: &Memory) -> Work {
    memory.roots.changed_len() * 2 * work::ROOT
}

/// The fixed work of an old increment, which scans the roots and the survivors again.
fn rescan_work(memory: &Memory, survivors: &Survivors) -> Work {
    work::INCREMENT + root_work(memory) / 4 + survivors.work / 2
}

/// The bytes of allocation that would fill `free` regions, but for half of the reserve.
fn room_for(policy: &Policy, free: u32) -> usize {
    let tuning = &policy.tuning;
    let regions =
        free.saturating_sub(percent(tuning.max_regions, tuning.reserve_percent) / 2).max(1);
    scale(
        regions as usize * tuning.region_bytes as usize,
        WHOLE as usize,
        policy.model.promotion() as usize,
    )
}

/// Teaches the model the part of a pause that is not `modelled` work, and finds what to blame if it
/// misses the goal.
fn learn_overhead(
    pause: &mut StopTheWorld<'_>,
    state: &mut State,
    entry: &PauseRecord,
    modelled: Nanos,
) {
    let (Policy { model, tuning, .. }, length) = (&mut state.policy, pause.elapsed());
    let blame = if entry.summary.evacuation_failed {
        Some(MissReason::EvacuationFailure)
    } else if model.overhead() > pause.goal / 2 {
        Some(MissReason::GoalTooSmall)
    } else if length > pause.goal / 2
        && model.copy_rate().time(root_work(pause.runtime.memory)) > pause.goal / 2
    {
        Some(MissReason::Roots)
    } else {
        (tuning.fixed_young != 0).then_some(MissReason::FixedYoungSize)
    };
    pause.miss_reason = pause.miss_reason.or(blame);
    if pause.goal < LONGEST || tuning.goal == LONGEST {
        model.add_overhead(length.saturating_sub(modelled));
        model.add_overrun(length > pause.goal && pause.miss_reason.is_none());
    }
    state.last_pause_end = pause.runtime.now();
}

// Setting up, and the full collection.
impl G1 {
    /// The plan's metadata, but for the arena of the remembered sets, which takes what is left.
    pub const fn footprint(size: &Dimensions, workers: usize) -> usize {
        footprint::<Self>(1) + Evacuation::footprint(size, workers) + Remsets::footprint(size)
    }

    #[inline(never)]
    pub(super) fn new(
        block: &mut BumpAllocator,
        layout: &HeapLayout,
        times: &'static [TryLock<Times>],
        eden_limit: Option<EdenLimit>,
    ) -> &'static Self {
        feature::YOUNG.set();
        let place = &mut block.uninit(1)[0];
        place.write(Self {
            eden: block.lock(Eden::default()),
            evacuation: Evacuation::new(block, &layout.size, layout.threads.parallel, times),
            counters: YoungCounters::default(),
            state: TryLock::new(State {
                policy: Policy::new(&layout.tuning, eden_limit),
                remsets: Remsets::new(block, &layout.size),
                candidates: Candidates::default(),
                eager: EagerReclaim::default(),
                root_regions: RootRegions::default(),
                reclaim: Reclaim::default(),
                selection: Selection::default(),
                scrub: Scrub::default(),
                last_pause_end: 0,
            }),
        })
    }

    /// Turns every young region old where it is, and drops all that only evacuation needs. No cycle
    /// is under way.
    pub(super) fn forget_generations(&self, runtime: &Runtime) {
        let (memory @ Memory { regions, .. }, state) = (runtime.memory, &mut *self.state.take());
        let mut eden = self.eden.lock();
        eden.retire_all(memory, runtime.safepoints.all_locals());
        (_, eden.survivors) = (eden.take(), Survivors::default());
        drop(eden);
        self.evacuation.close_plabs(memory);
        memory.cards.clear();
        (state.candidates, state.scrub) = Default::default();
        for id in regions.ids().filter(|&id| regions[id].role() != Role::Free) {
            if regions.flags(id).contains(Flags::YOUNG) {
                regions[id].set_role(Role::Old);
            }
            state.remsets.clear(id);
            regions.set_flags(id, Flags::empty());
            memory.marks.set_tams(&regions[id], Addr::MAX);
        }
    }

    /// Frees the regions that hold nothing marked, in a heap that is all old.
    pub(super) fn reclaim(&self, pause: &StopTheWorld<'_>, state: &mut State) {
        state.reclaim = Reclaim::default();
        state.reclaim.step(pause.runtime.memory, &mut state.remsets, &mut Budget::unlimited());
    }

    /// After compaction. It builds the remembered sets of humongous objects again, so that young
    /// pauses can go on freeing them.
    fn finish_full(&self, pause: &StopTheWorld<'_>) {
        let (runtime, state) = (pause.runtime, &mut *self.state.take());
        let memory @ Memory { regions, pool, .. } = runtime.memory;
        self.reclaim(pause, state);
        for id in regions.ids().filter(|&id| regions[id].role() == Role::StartsHumongous) {
            regions.set_flags(id, Flags::TRACKED);
        }
        let builds = pool.has_humongous().then_some(Role::StartsHumongous);
        Scrub::new(builds).step(memory, &mut state.remsets, &mut Budget::unlimited());
        pause.install(Some(&snapshot::CARDS));
        runtime.resize(|size| size.trim(regions.count() - pool.free_count()));
        self.plan_cycle(runtime, &state.policy);
        self.plan_eden(runtime, state);
    }
}

impl Plan for G1 {
    fn start(&self, runtime: &Runtime) {
        let state = &mut *self.state.take();
        runtime.memory.set_has_young(true);
        runtime.memory.barriers.set(Some(&snapshot::CARDS));
        self.plan_cycle(runtime, &state.policy);
        self.plan_eden(runtime, state);
    }

    fn take(
        &self,
        runtime: &Runtime,
        locals: &ThreadLocals,
        bytes: u32,
        search: Search,
    ) -> Option<Room> {
        let (memory, is_in_pause) = (runtime.memory, search == Search::Exhaustive);
        let mut eden = self.eden.lock();
        let left = eden.report(locals).or(is_in_pause.then_some(0))?;
        if bytes < memory.regions.humongous_bytes() {
            // Each mutator gets two TLABs at least, or those that allocate little would use eden up.
            let mutators = runtime.safepoints.mutators().max(1);
            let each = eden.target.eden_regions as usize
                * memory.regions.humongous_bytes() as usize
                / mutators;
            let most = (runtime.until_review() as usize).max(256).min(each) as u32;
            return eden.refill(locals, [bytes, most], left / mutators).map(|()| Room::Tlab);
        }
        let count = memory.regions.needed_for(bytes);
        if !is_in_pause && (!eden.has_room(memory, count) || starts_marking(runtime, &eden, count))
        {
            return None;
        }
        eden.filled.humongous_regions += count;
        eden.filled.work += humongous::reclaim_work(count);
        drop(eden);
        let first = memory.pool.take_humongous(memory, count)?;
        memory.taken.add(bytes);
        Some(Room::Apart(memory.regions.bottom(first)))
    }

    fn retire(&self, locals: &ThreadLocals) {
        let mut eden = self.eden.lock();
        eden.report(locals);
        eden.retire(locals);
    }

    fn room(&self, runtime: &Runtime) -> usize {
        if !runtime.progress.phase().is_marking() {
            // A young pause starts the cycle, when the old regions reach the threshold.
            return LONGEST;
        }
        // The cycle should end with a third of it left, for the mixed pauses.
        let eden = self.eden.lock();
        let humongous =
            eden.filled.humongous_regions as usize * runtime.memory.regions.region_bytes() as usize;
        (eden.room / 3 * 2).saturating_sub(eden.filled.bytes + humongous).max(eden.room / 8)
    }

    fn advance(&self, runtime: &Runtime, phase: Phase, budget: &mut Budget) {
        if let Some(mut state) = self.state.try_take().filter(|_| runtime.progress.is_in(phase)) {
            budget.charge(1);
            self.step(runtime, &mut state, budget);
        }
    }

    fn pause(&self, pause: &mut StopTheWorld<'_>, request: Request, cause: Cause, work: Work) {
        match request {
            Request::Awaited => self.remark_or_clean_up(pause, work),
            _ => self.young_pause(pause, cause, request == Request::StartMarking),
        }
    }

    fn make_room(&self, pause: &mut StopTheWorld<'_>, bytes: u32, succeeds: Attempt<'_>) -> bool {
        let (runtime, regions) = (pause.runtime, &pause.runtime.memory.regions);
        if bytes < regions.humongous_bytes() {
            self.young_pause(pause, Cause::EdenFull, false);
        } else {
            let starts = starts_marking(runtime, &self.eden.lock(), regions.needed_for(bytes));
            self.young_pause(pause, Cause::HumongousAllocation, starts);
        }
        succeeds(Search::Exhaustive)
    }

    fn collect_fully(&self, pause: &mut StopTheWorld<'_>, cause: Cause, severity: Severity) -> u32 {
        let prepare = |pause: &StopTheWorld<'_>| self.forget_generations(pause.runtime);
        full::collect(pause, (cause, severity), &prepare, &|pause| self.finish_full(pause))
    }

    fn foresee(&self, runtime: &Runtime, bytes: usize, time: Nanos) -> Option<(Request, Nanos)> {
        let (memory, eden) = (runtime.memory, self.eden.lock());
        let (target, cost) = (&eden.target, eden.cost(memory));
        let later = cost + scale(bytes, target.eden_work, 16) + eden.filled.work / 2;
        let length = |work| target.fixed.saturating_add(target.rate.time(work));
        let room = target.eden_regions as usize * memory.regions.region_bytes() as usize;
        let is_full =
            later > target.work || eden.filled.bytes + bytes > room || length(later) > time;
        let is_due =
            (bytes > 0 && eden.filled.bytes > 0 && is_full) || runtime.progress.is_in(Phase::Mixed);
        is_due.then(|| (Request::Young, length(cost)))
    }

    fn verify(&self, runtime: &Runtime) -> Result<(), Corruption> {
        if !feature::CHECKING.is_set() {
            return Ok(());
        }
        let mut eden = self.eden.lock();
        eden.retire_all(runtime.memory, runtime.safepoints.all_locals());
        let (eden_regions, survivor_regions) =
            (eden.filled.regions.len(), eden.survivors.regions.len());
        drop(eden);
        let (phase, remsets) = (runtime.progress.phase(), &mut self.state.take().remsets);
        let (tracks, has_built) = (phase >= Phase::Choose, phase >= Phase::Rank);
        verify::generational(
            runtime.memory,
            verify::Generations { eden_regions, survivor_regions, tracks, has_built, remsets },
        )
    }

    fn young(&self) -> Option<&dyn Young> {
        Some(self)
    }
}

/// Whether a humongous object of `count` regions would take the heap past the marking threshold.
fn starts_marking(runtime: &Runtime, eden: &Eden, count: u32) -> bool {
    runtime.progress.is_in(Phase::Idle)
        && eden.old_regions(runtime.memory) + count > eden.marking_threshold
}

impl Young for G1 {
    fn help(&self, memory: &Memory, index: usize) {
        self.evacuation.work(memory, index);
    }

    fn refine(&self, memory: &Memory, budget: &mut Budget) {
        if let Some(mut state) = self.state.try_take() {
            let cards = refine(memory, &mut state.remsets, budget);
            state.policy.model.add_refinement(budget.spent(), cards);
        }
    }

    fn give_up(&self, _: &mut StopTheWorld<'_>) -> bool {
        false
    }

    fn sizes(&self, memory: &Memory) -> Sizes {
        let eden = self.eden.lock();
        let eden_capacity = eden.target.eden_regions * memory.regions.region_bytes();
        Sizes { eden: eden.filled.bytes as u32, eden_capacity, survivors: eden.survivors.bytes }
    }

    fn counters(&self) -> &YoungCounters {
        &self.counters
    }
}
