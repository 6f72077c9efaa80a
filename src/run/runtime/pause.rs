//! One stop of the world: its clock, its log records, and the reason if it misses the goal.

use super::Runtime;
use crate::{
    base::{
        event::{self, Cause, Change, Event, MissReason, PauseKind, StallKind},
        feature,
        lock::Held,
        time::{LONGEST, Moment, Nanos, between, elapsed, narrow},
    },
    pace::plan::Quantum,
    run::{
        state::{
            collector::{CollectorState, used_bytes},
            details::{Before, Details, Measures},
        },
        threads::safepoints::ThreadState,
    },
};

/// A cost is named as the miss reason if it takes over one part in this many of the goal. A lower
/// bar blames costs that were harmless; a higher one reports more misses as mispredictions.
const BLAME_PARTS: Nanos = 2;
/// A pause works out a miss reason once it has taken one part in this many of the goal, since
/// resuming the mutators may yet make it miss. A lower bar does that in vain more often.
const NEAR_MISS_PARTS: Nanos = 2;
/// A step inside a pause should take under one part in this many of the goal. Longer steps risk an
/// overrun; shorter ones read the clock more often.
const QUANTUM_PARTS: Nanos = 2;
/// One part in this many of a pause's overhead is taken to come before its work. Assuming more
/// leaves too little time to end the pause; assuming less leaves time unused.
const SPENT_OVERHEAD_PARTS: Nanos = 2;

/// Proves that every other thread is stopped. Dropping it lets them go.
pub struct StopTheWorld<'a> {
    pub runtime: &'a Runtime,
    pub collector: Held<'a, CollectorState>,
    /// The time that this pause may take.
    pub goal: Nanos,
    /// The time spent on work that the model predicts, if any was done. The rest is overhead.
    pub modelled: Option<Nanos>,
    /// The reason to give if the goal is missed.
    pub miss_reason: Option<MissReason>,
    is_unbounded: bool,
    requested: Moment,
    /// When the next pause record begins.
    mark: Moment,
    /// Time spent verifying, which the model must not learn from.
    unmodelled: Nanos,
    /// Declared last, so that `collector` is unlocked before the world resumes.
    ending: Ending<'a>,
}

/// The log's record of one collection, while it is being filled in.
pub struct PauseRecord {
    pub summary: event::Pause,
    pub details: Details,
}

impl<'a> StopTheWorld<'a> {
    /// Stops the world. `None` if another thread was first; that thread's pause is over by then. A
    /// pause that directly follows an assist is timed from `since`, the start of the assist.
    #[inline(never)]
    pub fn begin(
        runtime: &'a Runtime,
        thread_state: &'a ThreadState,
        since: Option<Moment>,
    ) -> Option<Self> {
        let requested = since.unwrap_or_else(|| runtime.now());
        if !runtime.safepoints.stop(thread_state) {
            runtime.safepoint(thread_state);
            return None;
        }
        let goal = narrow(runtime.event_log.goal);
        let is_slow = runtime.safepoints.has_company()
            && elapsed(requested, runtime.now()) > goal / BLAME_PARTS;
        Some(Self {
            runtime,
            collector: runtime.collector.take(),
            goal,
            modelled: None,
            miss_reason: is_slow.then_some(MissReason::SlowSafepoint),
            is_unbounded: false,
            requested,
            mark: requested,
            unmodelled: 0,
            ending: Ending { runtime, thread_state, requested, reason: None, is_too_soon: false },
        })
    }

    /// Lets the pause take as long as it needs. `reason` is reported if it misses the goal.
    pub fn lift_goal(&mut self, reason: MissReason) {
        self.miss_reason = self.miss_reason.or(Some(reason));
        self.is_unbounded = true;
    }

    /// The time since the pause was requested, less any spent verifying.
    pub fn elapsed(&self) -> Nanos {
        elapsed(self.requested, self.runtime.now()).saturating_sub(self.unmodelled)
    }

    /// Whether this pause must be shorter than the usual goal, as in an idle call.
    pub fn is_shortened(&self) -> bool {
        self.goal < self.collector.policy.tuning.goal
    }

    /// The time that remains for evacuation or marking.
    #[inline(never)]
    pub fn time_left(&self) -> Nanos {
        if self.is_unbounded {
            return LONGEST;
        }
        let spent = self.elapsed();
        let model = &self.collector.policy.model;
        // The budget excludes all the overhead, so add back the part that is already in `spent`.
        (model.budget(self.goal) + model.overhead() / SPENT_OVERHEAD_PARTS).saturating_sub(spent)
    }

    /// A piece of concurrent work that fits this pause.
    #[inline(never)]
    pub fn quantum(&self) -> Quantum {
        let quantum = self.runtime.allocator.lock().young_target.quantum;
        quantum.within(self.goal / QUANTUM_PARTS).unwrap_or(quantum)
    }

    /// Starts a pause record. A stop of the world may have several: when space runs out, when it
    /// goes on into a remark or a cleanup, and in stress mode.
    #[inline(never)]
    pub fn open(&mut self, kind: PauseKind, cause: Cause) -> PauseRecord {
        if !self.runtime.memory.has_young() {
            self.runtime.retire_buffers();
        }
        self.verify();
        let before =
            if self.runtime.event_log.has_listener() { used_bytes(self.runtime.memory) } else { 0 };
        let summary = event::Pause {
            at: self.mark,
            duration: 0,
            kind,
            cause,
            initial_mark: false,
            evacuation_failed: false,
            used: Change { before, after: 0 },
            capacity: 0,
        };
        PauseRecord { summary, details: begin_details(self) }
    }

    #[inline(never)]
    pub fn close(&mut self, entry: &mut PauseRecord) {
        self.runtime.safepoints.all_locals().iter().for_each(|locals| locals.refresh());
        self.verify();
        self.runtime.event_log.add_pause(&entry.summary, &self.collector);
        if self.runtime.event_log.has_listener() {
            self.announce(entry);
        }
    }

    fn announce(&mut self, PauseRecord { summary, details }: &mut PauseRecord) {
        let Self { runtime, collector, .. } = &*self;
        let now = runtime.now();
        summary.duration = between(summary.at, now);
        summary.used.after = used_bytes(runtime.memory);
        if summary.kind == PauseKind::Cleanup {
            // A cleanup drops the lists of holes until the sweep finds them again. Do not report
            // that as growth.
            summary.used.after = summary.used.after.min(summary.used.before);
        }
        summary.capacity = collector.policy.size.regions() * collector.policy.tuning.region_bytes;
        runtime.event_log.emit(Event::Pause(*summary));
        self.mark = end_details(self, details, summary).unwrap_or(now);
    }

    fn verify(&mut self) {
        if let Some(verify) = self.runtime.extras.verify() {
            let start = self.runtime.now();
            verify(self);
            self.unmodelled =
                self.unmodelled.saturating_add(elapsed(start, self.runtime.now())).min(LONGEST);
        }
    }

    fn likely_reason(&self) -> MissReason {
        let policy = &self.collector.policy;
        let roots = self.runtime.root_work();
        if policy.model.overhead() > self.goal / BLAME_PARTS {
            MissReason::GoalTooSmall
        } else if policy.model.copy_rate().time(roots) > self.goal / BLAME_PARTS {
            MissReason::Roots
        } else if policy.tuning.fixed_young != 0 {
            MissReason::FixedYoungSize
        } else {
            MissReason::Misprediction
        }
    }
}

impl Drop for StopTheWorld<'_> {
    fn drop(&mut self) {
        let now = self.runtime.now();
        let length = elapsed(self.requested, now);
        let occupied = self.collector.occupied_regions(self.runtime.memory);
        let CollectorState { policy, last_pause_end, .. } = &mut *self.collector;
        if let Some(modelled) = self.modelled.filter(|_| !self.is_unbounded) {
            policy.model.add_overhead(length.saturating_sub(modelled + self.unmodelled));
            policy
                .model
                .add_overrun(length > self.goal + self.unmodelled && self.miss_reason.is_none());
        }
        let running = between(core::mem::replace(last_pause_end, now), self.requested);
        if feature::RESIZING.is_set() {
            policy.size.add(&policy.tuning, running, length as u64, occupied);
        }
        if feature::SPACING.is_set() {
            let (runtime, start) = (self.runtime, self.requested);
            self.ending.is_too_soon =
                runtime.space_stalls(&mut self.collector, start, length as u64);
        }
        if length > self.goal / NEAR_MISS_PARTS {
            self.ending.reason = self.miss_reason.or_else(|| Some(self.likely_reason()));
        }
    }
}

/// Resumes the world, and only then stops the clock.
struct Ending<'a> {
    runtime: &'a Runtime,
    thread_state: &'a ThreadState,
    requested: Moment,
    reason: Option<MissReason>,
    is_too_soon: bool,
}

impl Drop for Ending<'_> {
    fn drop(&mut self) {
        let Self { runtime, requested, is_too_soon, .. } = *self;
        runtime.safepoints.resume();
        runtime.wake_markers();
        let length = between(requested, runtime.now());
        let reason = self.reason.unwrap_or(MissReason::Misprediction);
        runtime.event_log.stall(StallKind::Pause, requested, length, reason, is_too_soon);
        runtime.safepoints.restore_priority(self.thread_state);
    }
}

/// Takes the `Before` of a pause, and later emits its details.
pub struct Reporter {
    pub(super) before: fn(&StopTheWorld<'_>) -> Before,
    /// Emits the details, and gives the pause record's new end time.
    pub(super) emit: fn(&StopTheWorld<'_>, &event::Pause, &Measures) -> Moment,
}

/// Starts measuring for a pause record, if the listener wants details.
fn begin_details(pause: &mut StopTheWorld<'_>) -> Details {
    let Some(reporter) = pause.runtime.extras.details() else { return Details::default() };
    let mut details = core::mem::take(&mut pause.collector.details);
    if let Some(measures) = details.measures() {
        *measures = Measures::new((reporter.before)(pause), pause.runtime.memory.port);
    }
    details
}

/// Emits the details of a pause record, and gives its new end time.
fn end_details(
    pause: &mut StopTheWorld<'_>,
    details: &mut Details,
    summary: &event::Pause,
) -> Option<Moment> {
    let end = (pause.runtime.extras.details()?.emit)(pause, summary, details.measures()?);
    pause.collector.details = core::mem::take(details);
    Some(end)
}
