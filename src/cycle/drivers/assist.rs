//! The work that a mutator owes for allocating.

use super::last_resort;
use crate::{
    base::{
        event::{Cause, MissReason, StallKind},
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
        runtime::{Runtime, pause::Pause},
        state::{allocator::Allocator, phase::Phase},
        threads::world::Seat,
    },
    memory::{gaps::Survey, pool::old::Source},
    policy::plan::Quantum,
};

/// Bounds the wait for a busy baton on a clock that stands still.
const MAX_ATTEMPTS: u32 = 256;
/// An assist gets this many quanta ahead of the debt, which spreads the cost of starting one.
const QUANTA_AHEAD: Work = 8;

/// What a mutator must do before it goes on. It does one a visit, so that they never add up.
pub enum Duty {
    WakeMarkers,
    /// A remark or a cleanup.
    Handshake,
    /// Without a young generation: measuring the gaps, and starting a cycle if they are short.
    Review(Source),
    /// Without a young generation: a pause that evacuates old regions.
    Evacuate,
    Assist {
        until_done: isize,
        quantum: Quantum,
    },
}

impl Duty {
    #[inline(never)]
    pub fn of(runtime: &Runtime, allocator: &Allocator) -> Option<Self> {
        let Runtime { memory, progress, workers, .. } = runtime;
        let (phase, allowance) = (progress.phase(), &allocator.allowance);
        let (has_young, has_markers) = (memory.has_young.is_on(), workers.has_markers());
        let is_in_debt = allocator.owed > progress.done() as isize;
        let may_pause = || allowance.may_pause(|| runtime.now());
        if phase.awaits_pause() && (may_pause() || (!has_young && is_in_debt)) {
            return Some(Self::Handshake);
        } else if !has_young && let Some(source) = allocator.review {
            return Some(Self::Review(source));
        } else if !has_young && phase == Phase::Mixed && is_in_debt {
            return Some(Self::Evacuate);
        }
        let is_urgent = is_urgent(runtime)
            && (!has_markers
                || (has_young && allocator.eden.cost(memory, allowance) > allowance.work / 2));
        let is_behind = phase.is_concurrent() && is_in_debt;
        if WORKERS && is_behind {
            progress.was_assisted.store(true, SeqCst);
        }
        if !is_urgent && !is_behind {
            if !runtime.has_chores() {
                return None;
            } else if has_markers && (!has_young || memory.cards.backlog() < 2 * allowance.backlog)
            {
                return Some(Self::WakeMarkers);
            }
        }
        let quantum = allowance.quantum;
        let until_done = allocator.owed.saturating_add_unsigned(QUANTA_AHEAD * quantum.work);
        Some(Self::Assist { until_done, quantum })
    }

    #[inline(never)]
    pub fn perform(self, runtime: &Runtime, seat: &Seat) {
        match self {
            Self::WakeMarkers => runtime.wake_markers(),
            Self::Handshake => lead(runtime, seat, None, &mut shake_hands),
            Self::Review(source) => review(runtime, seat, source),
            Self::Evacuate => {
                lead(runtime, seat, None, &mut |pause| young::collect(pause, Cause::Marking, false))
            }
            Self::Assist { until_done, quantum } => assist(runtime, seat, until_done, quantum),
        }
    }
}

/// Whether the cycle is in a phase that must be over soon. A young pause would have to finish the
/// scan of the root regions; and from the remark to the sweep there are no holes to allocate in.
fn is_urgent(runtime: &Runtime) -> bool {
    let phase = runtime.progress.phase();
    let lacks_holes = (Phase::References..=Phase::Cleanup).contains(&phase);
    phase == Phase::RootRegionScan || (lacks_holes && !runtime.memory.has_young.is_on())
}

fn is_paid(runtime: &Runtime, until_done: isize) -> bool {
    let progress = &runtime.progress;
    !is_urgent(runtime)
        && (!progress.phase().is_marking() || progress.done() as isize >= until_done)
        && !runtime.wants_refinement()
}

/// Runs `collect` in a pause, unless another thread's runs instead.
#[inline(never)]
pub fn lead(
    runtime: &Runtime,
    seat: &Seat,
    since: Option<Moment>,
    collect: &mut dyn FnMut(&mut Pause<'_>),
) {
    if let Some(pause) = &mut Pause::begin(runtime, seat, since) {
        collect(pause);
    }
}

fn assist(runtime: &Runtime, seat: &Seat, until_done: isize, quantum: Quantum) {
    let Runtime { memory, progress, journal, .. } = runtime;
    let (start, goal) = (runtime.now(), narrow(journal.goal));
    let time = (goal - goal / 8).saturating_sub(quantum.time);
    work(runtime, seat, quantum.work, start, time, &|| is_paid(runtime, until_done));
    let length = between(start, runtime.now());
    // A large object is one visit, however much it takes, so a visit must get as far as it can.
    if progress.phase().awaits_pause()
        && !memory.has_young.is_on()
        && runtime.is_alone()
        && length < journal.goal / 2
    {
        return lead(runtime, seat, Some(start), &mut shake_hands);
    }
    let reason =
        if quantum.time > goal { MissReason::GoalTooSmall } else { MissReason::Misprediction };
    journal.stall(StallKind::Assist, start, length, reason, false);
    runtime.deliver_events();
}

fn shake_hands(pause: &mut Pause<'_>) {
    handshake::run(pause);
    go_on(pause);
}

/// If a pause keeps no other thread waiting, spends the rest of it as an assist would. Each visit
/// that this saves is room that the cycle need not keep in hand.
#[inline(never)]
fn go_on(pause: &mut Pause<'_>) {
    let Runtime { memory, progress, .. } = pause.runtime;
    if memory.has_young.is_on() || !pause.runtime.is_alone() {
        return;
    }
    let (quantum, start, done) = (pause.quantum(), pause.elapsed(), progress.done());
    while progress.phase().is_marking()
        && progress.done() - done < QUANTA_AHEAD * quantum.work
        && pause.time_left() > quantum.time
    {
        last_resort::step(pause);
    }
    let (time, work) = (pause.elapsed().saturating_sub(start), progress.done() - done);
    pause.modelled = pause.modelled.map(|modelled| modelled + time);
    if work >= quantum.work {
        pause.runtime.learn_steps_with(&mut pause.director, time, work);
    }
}

/// Measures the gaps. Starts a cycle if the room is too little.
#[inline(never)]
fn review(runtime: &Runtime, seat: &Seat, source: Source) {
    let Runtime { memory, progress, .. } = runtime;
    let (start, size) = (runtime.now(), runtime.allocator.lock().survey_size(memory));
    memory.pool.set_gap_room(Survey::of_all(memory, size));
    let mut allocator = runtime.allocator.lock();
    allocator.review = None;
    // With a margin, or room that is only just enough would be measured at every visit.
    let threshold = allocator.pacing.threshold(&allocator.demand);
    let is_short = allocator.room(memory, source) < threshold + threshold / 16;
    drop(allocator);
    // It also takes a pause to stop keeping the cards, or to take up a young generation.
    let needs_pause =
        is_short || memory.cards.is_active.is_on() || progress.is_marking_roots.load(SeqCst);
    if progress.phase() == Phase::Idle && needs_pause {
        let since = runtime.is_alone().then_some(start);
        lead(runtime, seat, since, &mut |pause| {
            young::collect(pause, Cause::Marking, is_short);
            go_on(pause);
        });
    }
}

/// Takes one step, and more while no more than `time` has passed since `start`.
#[inline(never)]
pub fn work(
    runtime: &Runtime,
    seat: &Seat,
    quantum: Work,
    start: Moment,
    time: Nanos,
    is_enough: &dyn Fn() -> bool,
) {
    let (mut attempts, mut done) = (0, 0);
    loop {
        match concurrent::step(runtime, quantum) {
            Step::Worked(work) => (attempts, done) = (0, work.saturating_add(done)),
            Step::Busy if attempts < MAX_ATTEMPTS => {
                if attempts == 0 {
                    runtime.world.lend_priority(seat);
                }
                // Always a first attempt: a later one may sleep, which the goal has no time for.
                runtime.memory.port.relax(0);
                attempts += 1;
            }
            _ => break,
        }
        if runtime.world.is_stopping() || is_enough() || elapsed(start, runtime.now()) > time {
            break;
        }
    }
    // Beside background markers, much of the time may have gone into waiting for them.
    if !runtime.workers.has_markers() && done >= quantum / 2 {
        runtime.learn_steps(elapsed(start, runtime.now()), done);
    }
    // Another thread that wanted the baton may have lent its priority.
    runtime.world.restore_priority(seat);
}
