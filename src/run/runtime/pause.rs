//! One stop of the world: its clock, its log records, and the reason if it misses the goal.

use super::Runtime;
use crate::{
    base::{
        event::{self, Cause, Change, Event, MissReason, PauseKind, StallKind},
        feature,
        time::{LONGEST, Moment, Nanos, between, elapsed, narrow},
        work::{self, Work},
    },
    heap::locals::Barriers,
    observe::details::{Before, Details, Measures},
    pace::steps::LEAST_STEP,
    run::threads::safepoints::ThreadState,
    trace::references::{Lists, Severity},
};

/// Proves that every other thread is stopped. Dropping it lets them go.
pub struct StopTheWorld<'a> {
    pub runtime: &'a Runtime,
    /// The time that this pause may take.
    pub goal: Nanos,
    /// The reason to give if the goal is missed.
    pub miss_reason: Option<MissReason>,
    thread_state: &'a ThreadState,
    requested: Moment,
    /// When the next pause record begins.
    mark: Moment,
    /// Time spent verifying, which no model must learn from.
    verifying: Nanos,
}

/// The log's record of one collection, while it is being filled in.
pub struct PauseRecord {
    pub summary: event::Pause,
    pub details: Details,
}

impl<'a> StopTheWorld<'a> {
    /// Runs `collect` with the world stopped. `false` if another thread was first; that thread's
    /// pause is over by then. The stall is timed from `requested`.
    #[inline(never)]
    pub fn lead(
        runtime: &'a Runtime,
        thread_state: &'a ThreadState,
        requested: Moment,
        collect: &mut dyn FnMut(&mut StopTheWorld<'_>),
    ) -> bool {
        if !runtime.safepoints.stop(thread_state) {
            runtime.safepoint(thread_state);
            return false;
        }
        let goal = narrow(runtime.event_log.goal);
        let is_slow =
            runtime.safepoints.has_company() && elapsed(requested, runtime.now()) > goal / 2;
        let miss_reason = is_slow.then_some(MissReason::SlowSafepoint);
        collect(&mut Self {
            runtime,
            goal,
            miss_reason,
            thread_state,
            requested,
            mark: requested,
            verifying: 0,
        });
        true
    }

    /// Lets the pause take as long as it needs. `reason` is reported if it misses the goal.
    pub fn lift_goal(&mut self, reason: MissReason) {
        (self.goal, self.miss_reason) = (LONGEST, self.miss_reason.or(Some(reason)));
        self.runtime.ledger.lock().waiting_since = Some(self.requested);
    }

    /// The time since the pause was requested, less any spent verifying.
    pub fn elapsed(&self) -> Nanos {
        elapsed(self.requested, self.runtime.now()).saturating_sub(self.verifying)
    }

    /// The work that fits in the rest of this pause, but at least enough to get somewhere.
    #[inline(never)]
    pub fn most(&self) -> Work {
        if self.goal == LONGEST {
            return Work::MAX;
        }
        let (elapsed, steps) = (self.elapsed(), &self.runtime.ledger.lock().steps);
        let left = steps.rate().work_in((self.goal / 3 * 2).saturating_sub(elapsed));
        left.min(steps.limits[1]).max(2 * LEAST_STEP)
    }

    /// Frees the chunks of the root table that have stayed unused since the mutators were last asked
    /// for their free cells, and asks again. Returning cells costs work, so this happens only once
    /// for each heap's worth of allocation.
    #[inline]
    pub fn shrink_roots(&self) {
        let Runtime { memory, safepoints, ledger, .. } = self.runtime;
        if !memory.roots.has_grown() {
            return;
        }
        let lap = (memory.taken.get() >> memory.regions.capacity().ilog2()) as u8;
        if core::mem::replace(&mut ledger.lock().roots_asked_in, lap) != lap {
            memory.shrink_roots(self.runtime.limits()[0] / work::REGION);
            safepoints.all_locals().iter().for_each(|locals| locals.owes_roots.set(true));
        }
    }

    /// See [`Plan::collect_fully`](super::Plan::collect_fully).
    pub fn collect_fully(&mut self, cause: Cause, severity: Severity) -> u32 {
        self.runtime.plan.collect_fully(self, cause, severity)
    }

    /// Gives every mutator these barriers.
    #[inline(never)]
    pub fn install(&self, barriers: Option<&'static Barriers>) {
        self.runtime.memory.barriers.set(barriers);
        self.runtime.safepoints.all_locals().iter().for_each(|locals| locals.refresh());
    }

    /// Hands the objects that barriers have logged to the markers.
    pub fn flush_grey(&self) {
        let Runtime { safepoints, memory, .. } = self.runtime;
        for locals in safepoints.all_locals() {
            locals.grey.flush(memory);
            locals.grey.report(memory);
        }
    }

    /// Forgets what the last trace knew.
    pub fn reset_trace(&self, severity: Severity) {
        let Runtime { safepoints, memory, .. } = self.runtime;
        safepoints.all_locals().iter().for_each(|locals| locals.grey.report(memory));
        memory.marks.bytes.set(0);
        *self.runtime.reference_lists.take() = Lists::new(severity);
    }

    /// Starts a pause record. A stop of the world has several when space runs out, and in stress
    /// mode.
    #[inline(never)]
    pub fn open(&mut self, kind: PauseKind, cause: Cause) -> PauseRecord {
        self.verify();
        let runtime = self.runtime;
        let before = if runtime.event_log.has_listener() { runtime.memory.used_bytes() } else { 0 };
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
        let mut details = Details::default();
        if let Some(reporter) = runtime.extras.details() {
            details = core::mem::take(&mut runtime.details.take());
            if let Some(measures) = details.measures() {
                *measures = Measures::new((reporter.before)(self), runtime.memory.port);
            }
        }
        PauseRecord { summary, details }
    }

    #[inline(never)]
    pub fn close(&mut self, entry: &mut PauseRecord) {
        self.verify();
        let counters = &self.runtime.counters;
        counters.kinds[entry.summary.kind as usize].add(1);
        counters.evacuation_failures.add(entry.summary.evacuation_failed.into());
        if self.runtime.event_log.has_listener() {
            self.announce(entry);
        }
    }

    fn announce(&mut self, PauseRecord { summary, details }: &mut PauseRecord) {
        let runtime = self.runtime;
        self.mark = runtime.now();
        summary.duration = between(summary.at, self.mark);
        summary.used.after = runtime.memory.used_bytes();
        if !runtime.memory.has_young() && summary.kind != PauseKind::Full {
            // The holes are off their lists until the sweep finds them again, which is no growth.
            summary.used.after = summary.used.after.min(summary.used.before);
        }
        summary.capacity = runtime.size_bytes() as u32;
        runtime.event_log.emit(Event::Pause(*summary));
        if let Some(reporter) = runtime.extras.details()
            && let Some(measures) = details.measures()
        {
            self.mark = (reporter.emit)(self, summary, measures);
            *runtime.details.take() = core::mem::take(details);
        }
    }

    fn verify(&mut self) {
        let runtime = self.runtime;
        if feature::CHECKING.is_set() && runtime.extras.verifies {
            let start = runtime.now();
            if let Err(corruption) = runtime.plan.verify(runtime) {
                panic!("{corruption}");
            }
            self.verifying =
                self.verifying.saturating_add(elapsed(start, runtime.now())).min(LONGEST);
        }
    }
}

/// Resumes the world, and only then stops the clock.
impl Drop for StopTheWorld<'_> {
    fn drop(&mut self) {
        let runtime = self.runtime;
        runtime.safepoints.resume();
        runtime.wake_markers();
        runtime.record_stall(StallKind::Pause, self.requested, 0, self.miss_reason);
        runtime.safepoints.restore_priority(self.thread_state);
    }
}

/// Takes the `Before` of a pause, and later emits its details.
pub struct Reporter {
    pub(super) before: fn(&StopTheWorld<'_>) -> Before,
    /// Emits the details, and gives the pause record's new end time.
    pub(super) emit: fn(&StopTheWorld<'_>, &event::Pause, &Measures) -> Moment,
}
