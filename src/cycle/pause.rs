//! One stop of the world: its clock, its log entries and its verdict.

use super::{
    Runtime, concurrent,
    details::Details,
    director::{Director, used_regions},
    worker::{self, safepoint},
    world::Seat,
};
use crate::{
    base::{
        event::{self, Cause, Change, Event, MissReason, PauseKind, StallKind},
        latch,
        lock::Held,
        time::{LONGEST, Moment, Nanos, between, elapsed, narrow},
        work::{self, Work},
    },
    policy::Policy,
};

/// Proves that every other thread is stopped. Dropping it lets them go.
pub struct Pause<'a> {
    pub runtime: &'a Runtime,
    pub director: Held<'a, Director>,
    /// The time that this pause may take.
    pub goal: Nanos,
    /// The time spent on work that the model predicts, if any was done. The rest is overhead.
    pub modelled: Option<Nanos>,
    /// The reason to give if the goal is missed.
    pub excuse: Option<MissReason>,
    requested: Moment,
    /// When the next log entry begins.
    mark: Moment,
    /// Time spent verifying, which the model must not learn from.
    unmodelled: Nanos,
    /// Declared last, so that the baton is free before the world resumes.
    ending: Ending<'a>,
}

/// A log entry that is being filled in.
pub struct Entry {
    pub summary: event::Pause,
    pub details: Details,
}

impl<'a> Pause<'a> {
    /// `None` if another thread was first; its pause is over by then.
    #[inline(never)]
    pub fn begin(runtime: &'a Runtime, seat: &'a Seat) -> Option<Self> {
        let requested = runtime.now();
        if !runtime.world.stop(seat) {
            safepoint(runtime, seat);
            return None;
        }
        let goal = narrow(runtime.journal.goal);
        let is_slow = runtime.world.has_company() && elapsed(requested, runtime.now()) > goal / 2;
        Some(Self {
            runtime,
            director: runtime.director.take(),
            goal,
            modelled: None,
            excuse: is_slow.then_some(MissReason::SlowSafepoint),
            requested,
            mark: requested,
            unmodelled: 0,
            ending: Ending { runtime, seat, requested, reason: None, is_too_soon: false },
        })
    }

    /// Leads the remark or cleanup that the cycle is waiting for. `false` if another pause ran.
    pub fn for_cycle(runtime: &'a Runtime, seat: &'a Seat) -> bool {
        Self::begin(runtime, seat).as_mut().map(concurrent::pause_for_cycle).is_some()
    }

    /// Whether it has to fit in less than the goal.
    pub fn is_shortened(&self) -> bool {
        self.goal < self.director.policy.tuning.goal
    }

    /// What remains for evacuation or marking.
    #[inline(never)]
    pub fn time_left(&self) -> Nanos {
        let spent = elapsed(self.requested, self.runtime.now()).saturating_sub(self.unmodelled);
        let model = &self.director.policy.model;
        // The budget has all the overhead taken off, and half of that is already in `spent`.
        (model.budget(self.goal) + model.overhead() / 2).saturating_sub(spent)
    }

    /// A piece of concurrent work that fits this pause, and a generous time for it.
    pub fn quantum(&self) -> (Work, Nanos) {
        let allowance = &self.runtime.eden.lock().allowance;
        allowance
            .quantum_within(self.goal / 2)
            .unwrap_or((allowance.quantum, allowance.quantum_time))
    }

    /// Starts a log entry. A stop of the world has more than one only when space runs out.
    #[inline(never)]
    pub fn open(&mut self, kind: PauseKind, cause: Cause) -> Entry {
        self.verify();
        let before = if self.runtime.journal.is_heard() { self.used_bytes() } else { 0 };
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
        Entry { summary, details: Details::begin(self) }
    }

    #[inline(never)]
    pub fn close(&mut self, entry: &mut Entry) {
        // Verifying would finish an adoption, and so never see one that ran beside the mutators.
        if !self.runtime.progress.is_adopting() {
            self.verify();
        }
        self.runtime.journal.add_pause(&entry.summary, &self.director);
        if self.runtime.journal.is_heard() {
            self.announce(entry);
        }
    }

    fn announce(&mut self, Entry { summary, details }: &mut Entry) {
        let Self { runtime, director, .. } = &*self;
        let now = runtime.now();
        summary.duration = between(summary.at, now);
        summary.used.after = self.used_bytes();
        summary.capacity = director.policy.size.regions() * director.policy.tuning.region_bytes;
        runtime.journal.emit(Event::Pause(*summary));
        self.mark = details.end(self, summary).unwrap_or(now);
    }

    fn used_bytes(&self) -> u32 {
        used_regions(self.runtime.memory) * self.runtime.memory.regions.region_bytes()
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
        let policy = &self.director.policy;
        let roots = self.runtime.memory.roots.len() * 2 * work::SLOT;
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

impl Drop for Pause<'_> {
    fn drop(&mut self) {
        let now = self.runtime.now();
        let length = elapsed(self.requested, now);
        let Director { policy, last_pause_end, .. } = &mut *self.director;
        if let Some(modelled) = self.modelled {
            policy.model.add_overhead(length.saturating_sub(modelled + self.unmodelled));
            policy.model.add_verdict(length > self.goal + self.unmodelled && self.excuse.is_none());
        }
        if latch::RESIZING.is_set() {
            let running = between(core::mem::replace(last_pause_end, now), self.requested);
            policy.size.add(
                &policy.tuning,
                running,
                length as u64,
                used_regions(self.runtime.memory),
            );
        }
        if latch::SPACING.is_set() {
            let Policy { window, tuning, model, .. } = policy;
            self.ending.is_too_soon = window.add(tuning, self.requested, length as u64);
            let opens = window.opens(tuning, now, model.budget(tuning.goal) as u64);
            self.runtime.eden.lock().allowance.not_before = opens;
        }
        if length > self.goal / 2 {
            self.ending.reason = self.excuse.or_else(|| Some(self.likely_reason()));
        }
    }
}

/// Resumes the world, and only then stops the clock.
struct Ending<'a> {
    runtime: &'a Runtime,
    seat: &'a Seat,
    requested: Moment,
    reason: Option<MissReason>,
    is_too_soon: bool,
}

impl Drop for Ending<'_> {
    fn drop(&mut self) {
        let Self { runtime, requested, is_too_soon, .. } = *self;
        runtime.world.resume();
        worker::rouse(runtime);
        let length = between(requested, runtime.now());
        let reason = self.reason.unwrap_or(MissReason::Misprediction);
        runtime.journal.stall(StallKind::Pause, requested, length, reason, is_too_soon);
        runtime.world.restore_priority(self.seat);
        runtime.journal.deliver(runtime);
    }
}
