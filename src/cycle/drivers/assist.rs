//! The work that a mutator owes for allocating.

use super::last_resort;
use crate::{
    base::{
        event::{Cause, Event, MissReason, StallKind},
        feature,
        sync::SeqCst,
        time::{Moment, Nanos, between, elapsed, narrow},
        work::Work,
    },
    collectors::WORKERS,
    cycle::{
        collections::{
            concurrent::{self, Step},
            handshake, young,
        },
        runtime::{Runtime, pause::StopTheWorld},
        state::{allocator::Allocator, phase::Phase},
        threads::safepoints::ThreadState,
    },
    policy::plan::Quantum,
};

/// Bounds the wait for a busy try-lock on a clock that stands still.
const MAX_ATTEMPTS: u32 = 256;
/// An assist gets this many quanta ahead of the debt, which spreads the cost of starting one.
const QUANTA_AHEAD: Work = 8;

/// What a mutator must do before it goes on. It does one a visit, so that they never add up.
pub enum Assist {
    WakeMarkers,
    /// A remark or a cleanup.
    Handshake,
    /// Without a young generation: measuring the gaps.
    Survey,
    /// Without a young generation: a pause that starts a cycle, evacuates old regions, or only
    /// switches the cards off or the young generation on.
    Pause {
        starts_marking: bool,
    },
    Assist {
        until_done: isize,
        quantum: Quantum,
    },
}

impl Assist {
    #[inline(never)]
    pub fn of(runtime: &Runtime, allocator: &Allocator) -> Option<Self> {
        let Runtime { memory, progress, workers, .. } = runtime;
        let (phase, young_target) = (progress.phase(), &allocator.young_target);
        let (has_young, has_markers) = (memory.has_young(), workers.has_markers());
        let (done, may_stall) =
            (progress.done() as isize, young_target.may_pause(|| runtime.now()));
        let mut owed = allocator.owed;
        if feature::SPACING.is_set() && !has_young && allocator.pacing.is_spaced {
            // Work whenever the interval allows, and break it only when well behind.
            let slack = allocator.pacing.assist_work as isize;
            owed = if may_stall { owed.max(done + 1) } else { owed.saturating_sub(slack) };
        }
        let is_in_debt = owed > done || runtime.is_late();
        if phase.awaits_pause() && (may_stall || is_in_debt) {
            return Some(Self::Handshake);
        } else if !has_young && allocator.survey.is_some() {
            return Some(Self::Survey);
        } else if !has_young && !phase.is_marking() {
            let is_under_way = phase == Phase::Mixed || progress.is_marking_roots.load(SeqCst);
            let starts_marking = !is_under_way && allocator.is_short(memory);
            if if is_under_way { is_in_debt } else { starts_marking || runtime.owes_pause() } {
                return Some(Self::Pause { starts_marking });
            }
        }
        let is_urgent = is_urgent(runtime)
            && (!has_markers
                || (has_young
                    && allocator.eden.filled.cost(memory, young_target) > young_target.work / 2));
        let is_behind = phase.is_concurrent() && is_in_debt;
        if WORKERS && is_behind {
            progress.was_assisted.store(true, SeqCst);
        }
        if !is_urgent && !is_behind {
            if !runtime.has_chores() {
                return None;
            } else if has_markers
                && (!has_young || memory.cards.backlog() < 2 * young_target.backlog)
            {
                return Some(Self::WakeMarkers);
            }
        }
        let quantum = young_target.quantum;
        let until_done = owed.saturating_add_unsigned(QUANTA_AHEAD * quantum.work);
        Some(Self::Assist { until_done, quantum })
    }

    #[inline(never)]
    pub fn perform(self, runtime: &Runtime, thread_state: &ThreadState) {
        match self {
            Self::WakeMarkers => runtime.wake_markers(),
            Self::Handshake => lead(runtime, thread_state, None, &mut shake_hands),
            Self::Survey => survey_as_stall(runtime),
            Self::Pause { starts_marking } => lead(runtime, thread_state, None, &mut |pause| {
                young::collect(pause, Cause::Marking, starts_marking);
                go_on(pause);
            }),
            Self::Assist { until_done, quantum } => {
                assist(runtime, thread_state, until_done, quantum)
            }
        }
    }
}

/// Whether the cycle is in a phase that must be over soon. A young pause would have to finish the
/// scan of the root regions; the sweep starts with next to no holes to allocate in; and ranking is
/// next to no work, so no debt would ever call for it.
fn is_urgent(runtime: &Runtime) -> bool {
    let (memory, phase) = (runtime.memory, runtime.progress.phase());
    match phase {
        Phase::RootRegionScan => true,
        _ if memory.has_young() => false,
        Phase::Scrub => runtime.progress.terms.is_short(memory),
        _ => phase == Phase::Rank,
    }
}

fn is_paid(runtime: &Runtime, until_done: isize) -> bool {
    let progress = &runtime.progress;
    !is_urgent(runtime)
        && !runtime.is_late()
        && (!progress.phase().is_marking() || progress.done() as isize >= until_done)
        && !runtime.wants_refinement()
}

/// Runs `collect` in a pause, unless another thread's runs instead.
#[inline(never)]
pub fn lead(
    runtime: &Runtime,
    thread_state: &ThreadState,
    since: Option<Moment>,
    collect: &mut dyn FnMut(&mut StopTheWorld<'_>),
) {
    if let Some(pause) = &mut StopTheWorld::begin(runtime, thread_state, since) {
        collect(pause);
    }
}

fn assist(runtime: &Runtime, thread_state: &ThreadState, until_done: isize, quantum: Quantum) {
    let Runtime { memory, progress, event_log, .. } = runtime;
    let (start, goal) = (runtime.now(), narrow(event_log.goal));
    let time = (goal - goal / 8).saturating_sub(quantum.time);
    work(runtime, thread_state, quantum, start, time, &|| is_paid(runtime, until_done));
    let length = between(start, runtime.now());
    // A large object is one visit, however much it takes, so a visit must get as far as it can.
    if progress.phase().awaits_pause()
        && !memory.has_young()
        && runtime.is_alone()
        && length < event_log.goal / 2
    {
        return lead(runtime, thread_state, Some(start), &mut shake_hands);
    }
    let reason =
        if quantum.time > goal { MissReason::GoalTooSmall } else { MissReason::Misprediction };
    let collector = feature::SPACING.is_set().then(|| runtime.collector.try_take()).flatten();
    let is_too_soon = collector.is_some_and(|mut it| runtime.space_stalls(&mut it, start, length));
    event_log.stall(StallKind::Assist, start, length, reason, is_too_soon);
}

fn shake_hands(pause: &mut StopTheWorld<'_>) {
    handshake::run(pause);
    go_on(pause);
}

/// If a pause keeps no other thread waiting, spends the rest of it as an assist would. Each visit
/// that this saves is room that the cycle need not keep in hand.
#[inline(never)]
fn go_on(pause: &mut StopTheWorld<'_>) {
    let Runtime { memory, progress, .. } = pause.runtime;
    if memory.has_young() || !pause.runtime.is_alone() {
        return;
    }
    let (quantum, start, done) = (pause.quantum(), pause.elapsed(), progress.done());
    while progress.phase().is_marking()
        && progress.done() - done < QUANTA_AHEAD * quantum.work
        && let Some(left) = pause.time_left().checked_sub(quantum.time)
    {
        last_resort::step(pause, pause.runtime.stride(quantum, left));
    }
    let (time, work) = (pause.elapsed().saturating_sub(start), progress.done() - done);
    pause.modelled = pause.modelled.map(|modelled| modelled + time);
    if work >= quantum.work {
        pause.runtime.learn_steps_with(&mut pause.collector, time, work);
    }
}

/// A step of the survey, timed only if a listener will hear of it.
fn survey_as_stall(runtime: &Runtime) {
    let start = runtime.event_log.has_listener().then(|| runtime.now());
    survey(runtime);
    if let Some(at) = start {
        let duration = between(at, runtime.now());
        runtime.event_log.emit(Event::Stall { at, duration, kind: StallKind::Survey });
    }
}

/// Goes on with the survey of the gaps, if one is due, for about half a stall.
#[inline(never)]
pub fn survey(runtime: &Runtime) {
    let mut allocator = runtime.allocator.lock();
    let (Some(mut survey), work) = (allocator.survey.take(), allocator.pacing.assist_work) else {
        return;
    };
    drop(allocator);
    if !survey.step(runtime.memory, work / 2) {
        runtime.allocator.lock().survey.get_or_insert(survey);
    }
}

/// Takes one step, and more while no more than `time` has passed since `start`.
#[inline(never)]
pub fn work(
    runtime: &Runtime,
    thread_state: &ThreadState,
    quantum: Quantum,
    start: Moment,
    time: Nanos,
    is_enough: &dyn Fn() -> bool,
) {
    let (mut attempts, mut done, mut spent) = (0, 0, 0);
    loop {
        match concurrent::step(runtime, runtime.stride(quantum, time - spent)) {
            Step::Worked(work) => (attempts, done) = (0, work.saturating_add(done)),
            Step::Busy if attempts < MAX_ATTEMPTS => {
                if attempts == 0 {
                    runtime.safepoints.lend_priority(thread_state);
                }
                // Always a first attempt: a later one may sleep, which the goal has no time for.
                runtime.memory.port.relax(0);
                attempts += 1;
            }
            _ => break,
        }
        spent = elapsed(start, runtime.now());
        if spent > time || runtime.safepoints.is_stopping() || is_enough() {
            break;
        }
    }
    // Beside background markers, much of the time may have gone into waiting for them.
    if !runtime.workers.has_markers() && done >= quantum.work / 2 {
        runtime.learn_steps(spent, done);
    }
    // Another thread that wanted the try-lock may have lent its priority.
    runtime.safepoints.restore_priority(thread_state);
}
