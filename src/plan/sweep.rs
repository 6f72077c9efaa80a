//! Mark and sweep in short steps, with no young generation.
//!
//! | phase | runs | does |
//! | --- | --- | --- |
//! | initial mark | pause | turns the barrier on, and marks from the roots |
//! | `Mark` | in steps | traces |
//! | `Remark` | pause | marks from the roots again; goes back to `Mark` unless that completes it |
//! | `References` | in steps | clears weak references, and revives objects for their finalizers |
//! | `Cleanup` | pauses | completes marking once more, clears the window, and turns the barrier off |
//! | `Sweep` | in steps | lists the unmarked runs as holes |
//!
//! A cycle with no references and no window to clear goes from its remark straight to the sweep.

use super::{compactor::Compactor, full};
use crate::{
    base::{
        event::{Cause, ConcurrentPhase, MissReason, PauseKind},
        feature,
        lock::TryLock,
        time::Nanos,
        work::{self, Work},
    },
    heap::{
        Memory,
        addr::{RegionId, Span},
        block::footprint,
        locals::ThreadLocals,
        marks::Stage,
        space::{Search, Side, demand::Reach, stock::STOCKED_BYTES},
    },
    observe::verify::{self, Corruption},
    pace::{fence::Fence, pacer::LEAST_RATE},
    run::{
        phase::Phase,
        runtime::{
            Attempt, HeapLayout, MakePlan, Plan, Request, Room, Runtime, pause::StopTheWorld,
        },
    },
    trace::{
        Budget, barriers::insertion, references::Severity, settle::RootScan, sweep::Sweep,
        window::Window,
    },
};

/// Objects move only in a full collection.
pub const SWEEP: MakePlan = |block, layout, _| block.place(Sweeping::new(layout, None, None));

/// When the holes are too scattered for the program's objects, a cycle clears a window.
pub const COMPACT: MakePlan =
    |block, layout, _| block.place(Sweeping::new(layout, Some(Compactor::get()), None));

/// The bounds on a TLAB's bytes. A smaller one is mostly slow path, and a larger one gains nothing.
const LEAST_BUFFER: u32 = 64;
const MOST_BUFFER: u32 = 32 << 10;

pub struct Sweeping {
    state: TryLock<State>,
    buffer: u32,
    compactor: Option<&'static Compactor>,
    /// A thin pointer. The compiler may fill the unused half of a wide one with the only table of
    /// methods that it knows, which would link that plan.
    heir: Option<&'static &'static dyn Heir>,
}

/// Another plan, which may take the heap over in place of a sweep.
pub trait Heir: Sync {
    /// Whether it wants the heap after the next marking, given what this sweep has found.
    fn wants_heap(&self, runtime: &Runtime, sweep: &Sweep) -> bool;

    /// Marking is complete, and has filled in the offset table.
    fn inherit(&self, pause: &StopTheWorld<'_>);
}

struct State {
    roots: RootScan,
    sweep: Sweep,
    fence: Fence,
    window: Window,
    /// The remarks of this cycle that have not completed marking.
    setbacks: u32,
    /// The bytes that the last sweep found free.
    spare: u32,
    /// The size of the object that is waiting for this cycle, unless it is small.
    awaited: u32,
    /// Whether the options let a cycle evacuate.
    may_compact: bool,
}

impl Sweeping {
    pub const FOOTPRINT: usize = footprint::<Self>(1);

    #[inline(always)]
    pub fn new(
        layout: &HeapLayout,
        compactor: Option<&'static Compactor>,
        heir: Option<&'static &'static dyn Heir>,
    ) -> Self {
        let capacity = layout.size.regions << layout.size.region_shift;
        let state = State {
            roots: RootScan::default(),
            sweep: Sweep::default(),
            fence: Fence::new(capacity, layout.tuning.largest_object),
            window: Window::default(),
            setbacks: 0,
            spare: capacity / 2,
            awaited: 0,
            may_compact: layout.tuning.mixed_live_percent > 0,
        };
        let buffer = (capacity / 64 / layout.size.mutators.min(4).div_ceil(2) as u32) & !3;
        Self {
            state: TryLock::new(state),
            buffer: buffer.clamp(LEAST_BUFFER, MOST_BUFFER),
            compactor,
            heir,
        }
    }

    fn initial_mark(&self, pause: &mut StopTheWorld<'_>, cause: Cause, work: Work) {
        let runtime @ Runtime { memory, .. } = pause.runtime;
        let entry = &mut pause.open(PauseKind::InitialMark, cause);
        entry.summary.initial_mark = true;
        let (mut state, step) = (self.state.take(), runtime.limits()[0]);
        pause.shrink_roots();
        (state.roots, state.setbacks) = (RootScan::start(&memory.roots, step), 0);
        if feature::COMPACTION.is_set() {
            state.window.open(memory, pause.most() / 2 / work::LOGGED_SLOT);
        }
        runtime.begin_marking(state.window.work());
        pause.reset_trace(Severity::KeepRecentSoft);
        pause.install(Some(if memory.is_watched() {
            &insertion::WATCHING
        } else {
            &insertion::MARKING
        }));
        memory.marks.enter(Stage::Tracing);
        runtime.progress.enter(Phase::Mark);

        let budget = &mut Budget::new(work);
        catch_up(pause, &mut state, budget);
        runtime.progress.add(budget.spent());
        drop(state);
        pause.close(entry);
        runtime.event_log.begin(ConcurrentPhase::Mark);
    }

    /// The remark or a cleanup. Each first completes marking, or else gives way to more steps.
    fn resume(&self, pause: &mut StopTheWorld<'_>, cause: Cause, work: Work) {
        let runtime @ Runtime { memory, progress, .. } = pause.runtime;
        let is_remark = progress.phase() == Phase::Remark;
        let entry =
            &mut pause.open(if is_remark { PauseKind::Remark } else { PauseKind::Cleanup }, cause);
        let (mut state, step) = (self.state.take(), runtime.limits()[0]);
        // The program may link new objects as fast as short pauses mark them, so each tries harder.
        // In the end one must have time for the few roots that are never settled, whatever the goal.
        let unsettled = || step + 2 * work::PAUSE + memory.roots.offered_len() * work::ROOT;
        let most = pause.most().max(if state.setbacks > 2 { unsettled() } else { 0 });
        let budget = &mut Budget::new(work.max(step << state.setbacks.min(16) >> 1).min(most));
        let is_complete = catch_up(pause, &mut state, budget)
            && if is_remark {
                runtime.trace_references(budget)
            } else {
                runtime.clear_references(budget)
            };
        progress.add(budget.spent());
        state.setbacks = if is_complete { 0 } else { state.setbacks + 1 };

        if !is_complete {
            progress.enter(if is_remark { Phase::Mark } else { Phase::References });
        } else if is_remark && (runtime.processor().is_some() || memory.weak_tables.are_due()) {
            pause.install(Some(&insertion::CLEARING));
            progress.enter(Phase::References);
        } else if let Some(compactor) = self.compactor.filter(|_| !state.window.is_done()) {
            if is_remark {
                // A pause that has marked may have no time left to evacuate.
                pause.install(Some(&insertion::CLEARING));
                progress.enter(Phase::Cleanup);
            } else {
                entry.summary.kind = PauseKind::Mixed;
                memory.marks.has_debris.set(true);
                let budget = &mut Budget::new(pause.most());
                let is_urgent = state.awaited > 0;
                while !state.window.is_done() && budget.spent() < work / 2 {
                    (compactor.evacuate)(&mut state.window, memory, budget, is_urgent);
                }
                progress.add(budget.spent());
            }
        } else if let Some(heir) = self.heir.filter(|_| memory.marks.records_offsets.is_on()) {
            runtime.safepoints.all_locals().iter().for_each(|locals| self.retire(locals));
            memory.space.restart(memory.words, memory.marks.bitmap, 0);
            heir.inherit(pause);
        } else {
            runtime.end_marking();
            start_sweep(pause, &mut state, step);
        }
        drop(state);
        pause.close(entry);
        match progress.phase() {
            Phase::Mark => runtime.event_log.begin(ConcurrentPhase::Mark),
            Phase::Sweep => runtime.event_log.begin(ConcurrentPhase::Cleanup),
            _ => {}
        }
    }

    /// Plans the next cycle, when a sweep is over.
    #[inline(never)]
    fn end_sweep(&self, runtime: &Runtime, state: &mut State) {
        let memory = runtime.memory;
        memory.marks.enter(Stage::Clear);
        memory.marks.has_debris.set(false);
        state.spare = state.sweep.dead;
        // The time that an allocation is waiting is not yet counted, so the heap would look idle.
        let is_awaited = runtime.ledger.lock().waiting_since.is_some();
        runtime.resize(|size| {
            let used = memory.regions.needed_for(memory.used_bytes());
            if !is_awaited {
                size.adjust(runtime.now(), runtime.counters.stalled(), used);
            }
            size.fit(used);
        });
        grow(runtime);

        if let Some(compactor) = self.compactor.filter(|_| state.may_compact) {
            let place = state.fence.largest().max(state.awaited);
            state.window = (compactor.choose)(runtime, &state.sweep, place, reach(runtime));
        }
        self.plan_cycle(runtime);
        if state.window.is_done()
            && self.heir.is_some_and(|heir| heir.wants_heap(runtime, &state.sweep))
        {
            memory.marks.records_offsets.set(true);
        }
        runtime.progress.enter(Phase::Idle);
    }

    pub fn plan_cycle(&self, runtime: &Runtime) {
        runtime.plan_cycle(room(runtime));
        let threshold = runtime.size_bytes() as u32 - runtime.counters.runway.get();
        runtime.counters.marking_threshold_bytes.set(threshold);
    }

    /// Takes the cycle that is under way to its end, or until `succeeds`.
    fn finish_cycle(&self, pause: &mut StopTheWorld<'_>, succeeds: Attempt<'_>) -> bool {
        let runtime = pause.runtime;
        loop {
            match runtime.progress.phase() {
                Phase::Idle => return succeeds(Search::Exhaustive),
                Phase::Sweep => {
                    // A small object would rather cross the fence than miss the goal.
                    let is_late = pause.elapsed() as u64 > runtime.event_log.goal / 2;
                    if succeeds(if is_late { Search::Exhaustive } else { Search::OwnSide }) {
                        return true;
                    }
                    runtime.step(runtime.limits()[0] / 2);
                }
                Phase::Remark | Phase::Cleanup => {
                    self.resume(pause, Cause::AllocationFailure, Work::MAX)
                }
                _ => _ = runtime.step(Work::MAX),
            }
        }
    }
}

/// Marks from the roots and the barriers' logs. `true` if no object is left grey.
fn catch_up(pause: &StopTheWorld<'_>, state: &mut State, budget: &mut Budget) -> bool {
    let runtime @ Runtime { memory, marking, .. } = pause.runtime;
    let step = runtime.limits()[0];
    budget.charge(work::PAUSE);
    pause.flush_grey();
    let marker = marking.marker(memory, 0, budget);
    marker.is_some_and(|mut marker| state.roots.mark(memory, &mut marker, step))
        && marking.step(memory, budget)
}

/// From here on, what is unmarked is free. Mutators keep their TLABs, and a few holes stay listed, so
/// that nobody has to wait for the sweep's first.
fn start_sweep(pause: &StopTheWorld<'_>, state: &mut State, step: Work) {
    let runtime @ Runtime { memory, .. } = pause.runtime;
    let (bitmap, capacity) = (memory.marks.bitmap, memory.regions.capacity());
    for locals in runtime.safepoints.all_locals() {
        locals.holes.forget();
        bitmap.set(locals.tlab.rest());
    }
    // Those holes would split the run that a large object is waiting for.
    let kept = if state.awaited > 0 { 0 } else { (capacity / 32).min(16 * step as u32) & !3 };
    let largest = memory.space.demand().largest;
    let has_died = !largest.is_empty() && !bitmap.is_marked(largest.start);
    if state.fence.is_start_up(&memory.space.demand(), has_died) {
        memory.space.forget_large_demand();
    }
    let demand = memory.space.demand();
    memory.space.restart(memory.words, bitmap, kept);
    let spare = runtime.size_bytes().saturating_sub((memory.marks.bytes.get() + kept) as usize);
    let [place, above] = state.fence.above(&demand, spare, state.awaited);
    let is_worth_a_region = above >= memory.regions.region_bytes() / 2;
    state.sweep.restart(
        memory,
        runtime.counters.size_regions.get(),
        if is_worth_a_region { [place, above] } else { [0; 2] },
    );
    pause.install(None);
    memory.marks.enter(Stage::Complete);
    runtime.progress.enter(Phase::Sweep);
}

/// Makes holes of the pool's regions, up to the heap's size. `true` if it has made any. No
/// sweep may be under way.
#[inline(never)]
pub fn grow(runtime: &Runtime) -> bool {
    let Memory { words, regions, pool, space, .. } = runtime.memory;
    let (size, mut run) = (runtime.counters.size_regions.get(), Span::default());
    for id in (1..=size).map(RegionId).take_while(|_| regions.count() - pool.free_count() < size) {
        if pool.take_whole(runtime.memory, id) {
            let span = regions.span(id);
            if run.end != span.start {
                space.add(*words, core::mem::replace(&mut run, span));
            }
            run.end = span.end;
        }
    }
    space.add(*words, run);
    !run.is_empty()
}

fn room(runtime: &Runtime) -> usize {
    let space = &runtime.memory.space;
    space.recent_reach().unwrap_or_else(|| reach(runtime).bytes).max(space.room() as usize / 8)
}

fn reach(runtime: &Runtime) -> Reach {
    runtime.memory.space.reach(runtime.memory.words, runtime.limits()[1] / LEAST_RATE)
}

impl Plan for Sweeping {
    fn start(&self, runtime: &Runtime) {
        grow(runtime);
        self.plan_cycle(runtime);
    }

    fn take(
        &self,
        runtime: &Runtime,
        locals: &ThreadLocals,
        bytes: u32,
        search: Search,
    ) -> Option<Room> {
        let (words, Memory { space, taken, .. }) = (locals.words, locals.memory);
        if locals.tlab.rest().bytes() >= bytes {
            return Some(Room::Tlab);
        }
        let can_wait = search == Search::BothSides && runtime.progress.is_in(Phase::Sweep);
        let search = if can_wait { Search::OwnSide } else { search };
        if bytes >= STOCKED_BYTES.max(self.buffer / 8) {
            let side = space.side_for(bytes);
            let at = space.take(words, bytes, side, search)?;
            taken.add(bytes);
            if side == Side::Large {
                runtime.review_soon();
            }
            return Some(Room::Apart(at));
        }
        let buffer = locals.holes.take(words, bytes).or_else(|| {
            let most = runtime.until_review().clamp(LEAST_BUFFER, self.buffer).next_multiple_of(4);
            let (buffer, all) = space.take_buffer(words, &locals.holes, (bytes, most), search)?;
            taken.add(all);
            Some(buffer)
        })?;
        locals.move_to(buffer);
        Some(Room::Tlab)
    }

    fn retire(&self, locals: &ThreadLocals) {
        let Memory { words, space, taken, .. } = locals.memory;
        let give_back = &mut |hole: Span| {
            space.add(*words, hole);
            taken.add(hole.bytes().wrapping_neg());
        };
        give_back(locals.tlab.rest());
        locals.holes.for_each(*words, give_back);
        locals.holes.forget();
        locals.tlab.clear();
    }

    fn room(&self, runtime: &Runtime) -> usize {
        let space = &runtime.memory.space;
        match runtime.progress.phase() {
            // The sweep serves large objects first, so it is the small ones that may have to wait.
            Phase::Sweep => reach(runtime).bytes.min(space.small_room() as usize),
            Phase::Idle if runtime.ledger.lock().pacer.initiating_percent().is_some() => {
                space.room() as usize
            }
            _ => room(runtime),
        }
    }

    fn advance(&self, runtime: &Runtime, phase: Phase, budget: &mut Budget) {
        let Runtime { memory, progress, event_log, .. } = runtime;
        let Some(mut state) = self.state.try_take().filter(|_| progress.is_in(phase)) else {
            return;
        };
        budget.charge(1);
        if phase == Phase::Mark && runtime.trace_references(budget) {
            event_log.end(ConcurrentPhase::Mark);
            progress.enter(Phase::Remark);
        } else if phase == Phase::References
            && runtime.marking.step(memory, budget)
            && runtime.clear_references(budget)
        {
            progress.enter(Phase::Cleanup);
        } else if phase == Phase::Sweep && !state.sweep.is_done(memory) {
            state.sweep.step(memory, budget);
        } else if phase == Phase::Sweep {
            // Planning takes about as long as a short step, so it gets one to itself.
            event_log.end(ConcurrentPhase::Cleanup);
            self.end_sweep(runtime, &mut state);
            runtime.count_cycle();
        }
    }

    fn pause(&self, pause: &mut StopTheWorld<'_>, request: Request, cause: Cause, work: Work) {
        match pause.runtime.progress.phase() {
            Phase::Idle if request == Request::StartMarking => {
                self.initial_mark(pause, cause, work)
            }
            Phase::Remark | Phase::Cleanup => self.resume(pause, cause, work),
            _ => {}
        }
    }

    #[inline(never)]
    fn make_room(&self, pause: &mut StopTheWorld<'_>, bytes: u32, succeeds: Attempt<'_>) -> bool {
        let runtime @ Runtime { memory, .. } = pause.runtime;
        pause.lift_goal(MissReason::AllocationStall);
        memory.marks.records_offsets.set(false);
        let awaited = if bytes >= STOCKED_BYTES { bytes } else { 0 };
        self.state.take().awaited = awaited;
        // A heap that is below its greatest size grows, rather than make the program wait for marking.
        let expand = || {
            runtime.resize(|size| size.fit(size.regions() + memory.regions.needed_for(bytes)));
            grow(runtime)
        };
        let has_grown = !runtime.progress.is_in(Phase::Sweep) && expand();
        let mut has_room =
            (has_grown && succeeds(Search::BothSides)) || self.finish_cycle(pause, succeeds);
        if !has_room {
            expand();
            // Other mutators may have holes that they are not using.
            runtime.safepoints.all_locals().iter().for_each(|locals| self.retire(locals));
            has_room = succeeds(Search::Exhaustive);
        }
        // A whole cycle finds what has died during the last, and the one after it clears the window
        // that it has chosen.
        for round in 0..2 {
            let state = self.state.take();
            let is_hopeless = round > 0 && (state.window.is_done() || state.spare < bytes);
            drop(state);
            if has_room || is_hopeless {
                break;
            }
            memory.marks.records_offsets.set(false);
            self.initial_mark(pause, Cause::AllocationFailure, Work::MAX);
            has_room = self.finish_cycle(pause, succeeds);
        }
        self.state.take().awaited = 0;
        has_room
    }

    fn collect_fully(&self, pause: &mut StopTheWorld<'_>, cause: Cause, severity: Severity) -> u32 {
        let runtime @ Runtime { memory, .. } = pause.runtime;
        let prepare = |_: &StopTheWorld<'_>| {
            runtime.safepoints.all_locals().iter().for_each(|locals| self.retire(locals));
            memory.space.restart(memory.words, memory.marks.bitmap, 0);
        };
        full::collect(pause, (cause, severity), &prepare, &|pause| {
            pause.install(None);
            if cause != Cause::AllocationFailure {
                runtime.resize(|size| size.trim(memory.regions.needed_for(memory.marked_bytes())));
            }
            // With no fence, all the free space is in one piece.
            let state = &mut *self.state.take();
            state.sweep.restart(memory, runtime.counters.size_regions.get(), [0; 2]);
            state.sweep.step(memory, &mut Budget::unlimited());
            self.end_sweep(runtime, state);
        })
    }

    fn foresee(&self, runtime: &Runtime, bytes: usize, _: Nanos) -> Option<(Request, Nanos)> {
        // A mutator takes a buffer, and as much again from each of a few classes of holes.
        let ahead = bytes.max(4 * self.buffer as usize);
        let is_due = bytes > 0
            && runtime.progress.is_in(Phase::Idle)
            && room(runtime).saturating_sub(ahead) <= runtime.ledger.lock().pacer.runway();
        is_due.then_some((Request::StartMarking, 0))
    }

    fn verify(&self, runtime: &Runtime) -> Result<(), Corruption> {
        if !feature::CHECKING.is_set() {
            return Ok(());
        }
        verify::swept(runtime.memory, runtime.safepoints.all_locals())
    }
}
