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
    heap::locals::ThreadLocals,
    pace::plan::Quantum,
    run::{
        collections::{
            concurrent::{self, Step},
            remark_cleanup, young,
        },
        runtime::{Runtime, pause::StopTheWorld},
        state::{allocator::Allocator, phase::Phase},
        threads::safepoints::ThreadState,
    },
    trace::WORKERS,
};

/// Bounds the wait for a busy try-lock on a clock that stands still.
const MAX_ATTEMPTS: u32 = 256;
/// An assist gets this many quanta ahead of the debt, which spreads the cost of starting one.
const QUANTA_AHEAD: Work = 8;
/// Mutators leave an urgent phase to background markers until one part in this many of the young
/// target is spent. Any later, the pause may have to finish it; any sooner, they assist needlessly.
const URGENT_EDEN_PARTS: Work = 2;
/// Mutators leave refinement to background markers up to this many times the allowed backlog. With
/// more, dirty cards crowd eden out of the pause; with less, mutators refine needlessly.
const BACKLOG_FACTOR: usize = 2;
/// An assist leaves one part in this many of the goal unused. With less margin it overruns more
/// often; with more, each assist pays less debt.
const MARGIN_PARTS: Nanos = 8;
/// An assist goes on into a remark or cleanup if it took under one part in this many of the goal.
/// After a longer one, the two together may overrun; a stricter test costs more visits.
const REMARK_PARTS: u64 = 2;
/// A step of the survey does one part in this many of an assist's work. It reads no clock, so a
/// longer step may overrun; shorter ones leave the room unknown for more visits.
const SURVEY_PARTS: Work = 2;
/// The model learns only from at least one part in this many of a quantum. Smaller samples are
/// mostly start-up cost; a higher bar leaves it fewer samples.
const SAMPLE_PARTS: Work = 2;

/// What a mutator must do before it goes on. It does only one of these in each visit to the slow
/// path, so that their stalls never add up.
pub enum Assist {
    WakeMarkers,
    /// A remark or a cleanup.
    RemarkOrCleanup,
    /// Without a young generation: measuring the gaps.
    Survey,
    /// Without a young generation: working out when the first cycle really has to start.
    Plan,
    /// Without a young generation: a pause that starts a cycle, evacuates old regions, or only
    /// switches the cards off or the young generation on.
    Pause {
        starts_marking: bool,
    },
    Work {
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
            // Assist whenever the pause interval allows, and break the interval only when a whole
            // assist behind.
            let slack = allocator.pacing.assist_work as isize;
            owed = if may_stall { owed.max(done + 1) } else { owed.saturating_sub(slack) };
        }
        let is_in_debt = owed > done || runtime.is_late();
        if phase.awaits_pause() && (may_stall || is_in_debt) {
            return Some(Self::RemarkOrCleanup);
        } else if !has_young && allocator.survey.is_some() {
            return Some(Self::Survey);
        } else if !has_young && !phase.is_marking() {
            let is_under_way = phase == Phase::Mixed || progress.is_marking_roots.load(SeqCst);
            let starts_marking = !is_under_way && allocator.is_short(memory);
            let is_due = if is_under_way { is_in_debt } else { runtime.owes_pause() };
            if starts_marking && allocator.pacing.is_guess {
                return Some(Self::Plan);
            } else if starts_marking || is_due {
                return Some(Self::Pause { starts_marking });
            }
        }
        let is_urgent = is_urgent(runtime)
            && (!has_markers
                || (has_young
                    && allocator.eden.filled.cost(memory, young_target)
                        > young_target.work / URGENT_EDEN_PARTS));
        let is_behind = phase.is_concurrent() && is_in_debt;
        if WORKERS && is_behind {
            progress.was_assisted.store(true, SeqCst);
        }
        if !is_urgent && !is_behind {
            if !runtime.has_chores() {
                return None;
            } else if has_markers
                && (!has_young || memory.cards.backlog() < BACKLOG_FACTOR * young_target.backlog)
            {
                return Some(Self::WakeMarkers);
            }
        }
        let quantum = young_target.quantum;
        let until_done = owed.saturating_add_unsigned(QUANTA_AHEAD * quantum.work);
        Some(Self::Work { until_done, quantum })
    }

    #[inline(never)]
    pub fn perform(self, runtime: &Runtime, thread_state: &ThreadState, locals: &ThreadLocals) {
        match self {
            Self::WakeMarkers => runtime.wake_markers(),
            Self::RemarkOrCleanup => lead(runtime, thread_state, None, &mut remark_or_clean_up),
            Self::Survey => survey_as_stall(runtime),
            Self::Plan => match runtime.collector.try_take() {
                Some(mut collector) => runtime.plan_first_cycle(&mut collector, locals.stack),
                // The holder may be preempted, and no cycle starts until it lets go.
                None => runtime.safepoints.lend_priority(thread_state),
            },
            Self::Pause { starts_marking } => lead(runtime, thread_state, None, &mut |pause| {
                young::collect(pause, Cause::Marking, starts_marking);
                go_on(pause);
            }),
            Self::Work { until_done, quantum } => {
                assist(runtime, thread_state, until_done, quantum)
            }
        }
    }
}

/// Whether the cycle is in a phase that must end soon, whatever the debt. The next young pause
/// would have to finish the root-region scan. The sweep starts with next to no holes to allocate
/// in. Ranking is so little work that no debt would ever call for it.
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
    let time = (goal - goal / MARGIN_PARTS).saturating_sub(quantum.time);
    work(runtime, thread_state, quantum, start, time, &|| is_paid(runtime, until_done));
    let length = between(start, runtime.now());
    // Go straight on to the remark or cleanup if there is time. A large object uses much room but
    // brings only one visit, so each visit must advance the cycle as far as it can.
    if progress.phase().awaits_pause()
        && !memory.has_young()
        && runtime.is_alone()
        && length < event_log.goal / REMARK_PARTS
    {
        return lead(runtime, thread_state, Some(start), &mut remark_or_clean_up);
    }
    let reason =
        if quantum.time > goal { MissReason::GoalTooSmall } else { MissReason::Misprediction };
    let collector = feature::SPACING.is_set().then(|| runtime.collector.try_take()).flatten();
    let is_too_soon = collector.is_some_and(|mut it| runtime.space_stalls(&mut it, start, length));
    event_log.stall(StallKind::Assist, start, length, reason, is_too_soon);
}

fn remark_or_clean_up(pause: &mut StopTheWorld<'_>) {
    remark_cleanup::run(pause);
    go_on(pause);
}

/// Spends the rest of a pause on concurrent work, if there is no young generation and no other
/// thread is waiting. That saves visits to the slow path, so the cycle needs less room to finish
/// in.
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
    if !survey.step(runtime.memory, work / SURVEY_PARTS) {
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
                // Always pass attempt 0: on later attempts the port may sleep, which would break
                // the goal.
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
    // Take no sample if there are background markers: much of the time may have gone into waiting
    // for them.
    if !runtime.workers.has_markers() && done >= quantum.work / SAMPLE_PARTS {
        runtime.learn_steps(spent, done);
    }
    // Another thread that wanted the try-lock may have lent its priority.
    runtime.safepoints.restore_priority(thread_state);
}
