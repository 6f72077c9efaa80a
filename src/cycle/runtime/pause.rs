//! One stop of the world: its clock, its log entries and its verdict.

use super::{Runtime, report};
use crate::{
    base::{
        event::{self, Cause, Change, Event, MissReason, PauseKind, StallKind},
        feature,
        lock::Held,
        time::{LONGEST, Moment, Nanos, between, elapsed, narrow},
    },
    cycle::{
        state::{
            collector::{CollectorState, used_bytes},
            details::Details,
        },
        threads::safepoints::ThreadState,
    },
    policy::plan::Quantum,
};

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
    /// When the next log entry begins.
    mark: Moment,
    /// Time spent verifying, which the model must not learn from.
    unmodelled: Nanos,
    /// Declared last, so that the try-lock is free before the world resumes.
    ending: Ending<'a>,
}

/// A log entry that is being filled in.
pub struct PauseRecord {
    pub summary: event::Pause,
    pub details: Details,
}

impl<'a> StopTheWorld<'a> {
    /// `None` if another thread was first; its pause is over by then. A pause that follows an assist
    /// at once counts from `since`, when that began.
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
        let is_slow =
            runtime.safepoints.has_company() && elapsed(requested, runtime.now()) > goal / 2;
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

    /// Lets it take as long as it needs, and gives the reason in case that breaks the goal.
    pub fn lift_goal(&mut self, reason: MissReason) {
        self.miss_reason = self.miss_reason.or(Some(reason));
        self.is_unbounded = true;
    }

    /// The time since it began.
    pub fn elapsed(&self) -> Nanos {
        elapsed(self.requested, self.runtime.now()).saturating_sub(self.unmodelled)
    }

    /// Whether it has to fit in less than the goal.
    pub fn is_shortened(&self) -> bool {
        self.goal < self.collector.policy.tuning.goal
    }

    /// What remains for evacuation or marking.
    #[inline(never)]
    pub fn time_left(&self) -> Nanos {
        if self.is_unbounded {
            return LONGEST;
        }
        let spent = self.elapsed();
        let model = &self.collector.policy.model;
        // The budget has all the overhead taken off, and half of that is already in `spent`.
        (model.budget(self.goal) + model.overhead() / 2).saturating_sub(spent)
    }

    /// A piece of concurrent work that fits this pause.
    #[inline(never)]
    pub fn quantum(&self) -> Quantum {
        let quantum = self.runtime.allocator.lock().young_target.quantum;
        quantum.within(self.goal / 2).unwrap_or(quantum)
    }

    /// Starts a log entry. A stop of the world has more than one only when space runs out.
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
        PauseRecord { summary, details: report::begin(self) }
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
            // A cleanup forgets the holes until the sweep finds them again. That fills none.
            summary.used.after = summary.used.after.min(summary.used.before);
        }
        summary.capacity = collector.policy.size.regions() * collector.policy.tuning.region_bytes;
        runtime.event_log.emit(Event::Pause(*summary));
        self.mark = report::end(self, details, summary).unwrap_or(now);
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
        if policy.model.overhead() > self.goal / 2 {
            MissReason::GoalTooSmall
        } else if policy.model.copy_rate().time(roots) > self.goal / 2 {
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
        if length > self.goal / 2 {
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
