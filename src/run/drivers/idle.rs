//! The work that a mutator offers to do when it has time to spare.

use super::{allocate::MutatorThread, assist};
use crate::{
    base::{
        event::Cause,
        sync::SeqCst,
        time::{Nanos, elapsed},
        work::Work,
    },
    pace::{plan::MIN_QUANTUM, quiet::Chore},
    run::{
        collections::{
            concurrent::{self, Step},
            remark_cleanup, young,
        },
        runtime::pause::StopTheWorld,
        state::{allocator::Allocator, collector::used_bytes, phase::Phase},
    },
};

/// About the work of a remark or a cleanup.
const SHORT_PAUSE: Work = 4 * MIN_QUANTUM;

/// One part in this many of an idle call's budget is kept for its own bookkeeping.
const MARGIN_PARTS: Nanos = 16;
/// The quarters of an idle budget that a pause may be predicted to take. With more, a misprediction
/// overruns the budget; with fewer, idle time goes unused.
const PAUSE_QUARTERS: Nanos = 3;
/// The forecast of allocation until the next idle call has a margin of one part in this many. With
/// less, more pauses fall outside idle time; with more, idle calls collect early.
const FORESIGHT_MARGIN_PARTS: usize = 2;

impl MutatorThread {
    /// Does one piece of concurrent work, or a remark or cleanup. `false` if there was none to do.
    pub fn step(&self) -> bool {
        let Self { runtime, thread_state, .. } = *self;
        runtime.safepoint(thread_state);
        if runtime.progress.phase().awaits_pause() {
            assist::lead(runtime, thread_state, None, &mut remark_cleanup::run);
            self.deliver_events();
            return true;
        }
        let quantum = runtime.allocator.lock().young_target.quantum.work;
        let step = concurrent::step(runtime, quantum);
        if step == Step::Busy {
            // Yield, and lend this thread's priority. The caller will likely ask again at once, and
            // must not starve the thread that holds the collector state.
            runtime.safepoints.lend_priority(thread_state);
            runtime.memory.port.relax(0);
        }
        self.deliver_events();
        step != Step::Nothing
    }

    /// Spends at most `budget` on what would otherwise interrupt the program later.
    /// `true` if more time could be used.
    pub fn idle(&self, budget: Nanos) -> bool {
        let Self { runtime, thread_state, .. } = *self;
        let start = runtime.now();
        let has_young = || runtime.memory.has_young();
        let mut is_pause_due =
            if has_young() { self.is_eden_due(budget) } else { self.is_marking_due() };
        let mut is_quiet = false;
        loop {
            self.deliver_events();
            runtime.safepoint(thread_state);
            let now = runtime.now();
            let left = (budget - budget / MARGIN_PARTS).saturating_sub(elapsed(start, now));
            let (young_target, eden_cost) = {
                let Allocator { eden, young_target, .. } = &*runtime.allocator.lock();
                (*young_target, eden.filled.cost(runtime.memory, young_target))
            };
            let fits = |work| {
                young_target.pause_time(work) < usable(left)
                    && young_target.may_pause(|| runtime.now())
            };
            let phase = runtime.progress.phase();
            // Take a pause only if the best old candidate fits too. Otherwise idle pauses keep
            // emptying eden, and the full-length pause that could evacuate the candidate never
            // comes.
            let is_useful = (is_pause_due
                && fits(eden_cost.max(young_target.next_candidate).max(SHORT_PAUSE)))
                || (phase == Phase::Mixed && fits(eden_cost + young_target.next_candidate));
            if is_useful && phase != Phase::RootRegionScan {
                let starts_marking = is_pause_due && (is_quiet || !has_young());
                if core::mem::take(&mut is_quiet) {
                    let used = self.old_bytes();
                    runtime.allocator.lock().quiet.begin_cycle(used);
                }
                self.pause_within(left, &|pause| collect_young(pause, starts_marking));
                is_pause_due = runtime.progress.is_marking_roots.load(SeqCst);
            } else if phase.awaits_pause() && fits(SHORT_PAUSE) {
                self.pause_within(left, &remark_cleanup::run);
            } else if phase.is_concurrent() || runtime.has_chores() {
                let Some(quantum) = young_target.quantum.within(left) else { return true };
                assist::work(runtime, thread_state, quantum, now, left - quantum.time, &|| false);
            } else if is_pause_due || phase != Phase::Idle {
                return true;
            } else {
                match self.quiet_chore() {
                    Chore::None => return false,
                    Chore::Cycle => (is_pause_due, is_quiet) = (true, true),
                    Chore::Shrink => {
                        _ = runtime.collector.try_take().map(|mut it| runtime.shrink(&mut it))
                    }
                }
            }
        }
    }

    fn old_bytes(&self) -> u32 {
        let memory = self.runtime.memory;
        let eden = self.runtime.allocator.lock().eden.filled.regions.len();
        used_bytes(memory).saturating_sub(eden * memory.regions.region_bytes())
    }

    fn quiet_chore(&self) -> Chore {
        let Self { locals, runtime, .. } = *self;
        let (memory, used) = (runtime.memory, self.old_bytes());
        // Hash the counters that show activity: allocation, roots and due finalizers. A plain store
        // changes none of them, and neither does a pause.
        let in_buffer = match memory.has_young() {
            true => locals.tlab.rest().bytes().wrapping_neg(),
            false => locals.tlab.filled().bytes(),
        };
        let roots = [memory.roots.lent(), locals.roots.fingerprint(), locals.stack.used().len()];
        let due = memory.references.due_finalizers();
        let mut allocator = runtime.allocator.lock();
        let allocated = (allocator.total() as u32).wrapping_add(in_buffer) as usize;
        let activity = roots.into_iter().fold(allocated ^ due, |all, one| all.rotate_left(7) ^ one);
        allocator.quiet.chore(
            activity,
            used,
            memory.regions.count() * memory.regions.region_bytes(),
        )
    }

    /// Whether, by the next idle call, eden would be full or too much for a budget like this one.
    fn is_eden_due(&self, budget: Nanos) -> bool {
        let memory = self.runtime.memory;
        let mut allocator = self.runtime.allocator.lock();
        allocator.report(self.locals);
        let Allocator { eden, young_target, at_last_idle, .. } = &mut *allocator;
        let (cost, bytes) = (eden.filled.cost(memory, young_target), eden.filled.bytes);
        let (last_cost, last_bytes) = core::mem::replace(at_last_idle, (cost, bytes));
        let next_cost = cost + foreseen(cost.saturating_sub(last_cost));
        let eden_bytes =
            young_target.eden_regions as usize * memory.regions.region_bytes() as usize;
        bytes > 0
            && (next_cost > young_target.work
                || bytes + foreseen(bytes.saturating_sub(last_bytes)) > eden_bytes
                || young_target.pause_time(next_cost) > usable(budget))
    }

    /// Without a young generation: whether a cycle would have to start before the next idle call.
    fn is_marking_due(&self) -> bool {
        let (memory, progress) = (self.runtime.memory, &self.runtime.progress);
        assist::survey(self.runtime);
        let mut allocator = self.runtime.allocator.lock();
        allocator.report(self.locals);
        let total = allocator.allocated as usize;
        let bytes = total.wrapping_sub(core::mem::replace(&mut allocator.at_last_idle.1, total));
        let room = allocator.room(memory).saturating_sub(foreseen(bytes));
        let is_short = bytes > 0 && room < allocator.pacing.threshold(&allocator.demand);
        progress.phase() == Phase::Idle && (is_short || progress.is_marking_roots.load(SeqCst))
    }

    fn pause_within(&self, time: Nanos, collect: &dyn Fn(&mut StopTheWorld<'_>)) {
        assist::lead(self.runtime, self.thread_state, None, &mut |pause| {
            pause.goal = pause.goal.min(time);
            collect(pause);
        });
    }
}

/// The allocation or work to expect before the next idle call: as much as since the last, and a
/// margin.
fn foreseen(since_last: usize) -> usize {
    since_last.saturating_add(since_last / FORESIGHT_MARGIN_PARTS)
}

fn collect_young(pause: &mut StopTheWorld<'_>, starts_marking: bool) {
    let was_passed_over = pause.collector.was_passed_over;
    young::collect(pause, Cause::Idle, starts_marking);
    if was_passed_over && pause.collector.was_passed_over && pause.is_shortened() {
        // The best candidate did not fit this idle pause either. Raise its estimate, so that idle
        // calls with this budget stop pausing for it.
        let young_target = &mut pause.runtime.allocator.lock().young_target;
        young_target.next_candidate =
            young_target.next_candidate.max(young_target.rate.work_in(pause.goal));
    }
}

/// The part of a budget that a pause may be predicted to take.
fn usable(time: Nanos) -> Nanos {
    time / 4 * PAUSE_QUARTERS
}
