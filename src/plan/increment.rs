//! One evacuation inside a pause: the young generation, or some old regions after it.

use crate::{
    base::{
        event::Role,
        sync::SeqCst,
        time::{LONGEST, Nanos, elapsed, narrow},
        work::{self, Work},
    },
    heap::regions::{Flags, RegionList},
    observe::details::Details,
    pace::active_workers::ActiveWorkers,
    run::runtime::{Runtime, pause::PauseRecord},
    trace::{
        WORKERS,
        copy::Copier,
        evacuate::{Evacuation, Job, LEAF_PLAB, Tally},
        evacuation_failure::{self, Finisher},
        references::{Lists, Tracer},
    },
};
use core::mem::take;

/// With this many regions free, objects without slots get a PLAB of their own. With fewer free, a
/// second part-empty region for each worker would cost too much.
const ROOMY: u32 = 32;
/// The free regions needed for each helper, which may leave two regions part empty. With fewer,
/// that waste can make evacuation fail; with more, a full heap pauses on fewer threads.
const FREE_REGIONS_PER_HELPER: usize = 8;

pub struct Increment {
    pub job: Job,
    /// The collection set, flagged.
    pub collected: RegionList,
    /// Regions whose objects are all roots: young ones that turn old, or else the survivors.
    pub whole: RegionList,
    /// The time that the increment should take on one worker.
    pub expected: Nanos,
}

/// The part of an increment that helpers could join.
#[derive(Clone, Copy, Default)]
pub struct Teamwork {
    length: Nanos,
    /// The time for which workers had work, summed over them.
    busy: Nanos,
}

impl Teamwork {
    /// The time that one worker would have taken for a stretch of `time` that includes this
    /// parallel part. It leaves out idle time. If the model learnt that as work, eden would shrink,
    /// and idle time would be a still larger share of the next pause.
    pub fn alone(self, time: Nanos) -> Nanos {
        time.saturating_sub(self.length) + self.busy
    }
}

impl Increment {
    /// Evacuates, and frees what that empties. Adds up the workers' tallies in `total`.
    /// The cards to scan are set, and none is dirty.
    #[inline(never)]
    pub fn run(
        &self,
        runtime: &Runtime,
        evacuation: &Evacuation,
        active_workers: &mut ActiveWorkers,
        entry: &mut PauseRecord,
        total: &mut Tally,
    ) -> Teamwork {
        let memory = runtime.memory;
        let helpers = self.helpers(runtime, evacuation, active_workers);
        let separates_leaves = LEAF_PLAB != 0 && memory.pool.free_count() >= ROOMY;
        evacuation.job.set(Job { is_racing: helpers > 0, separates_leaves, ..self.job });
        *evacuation.whole_regions.lock() = self.whole;
        evacuation.terminator.begin();
        entry.details.lap(|details| &mut details.choose);

        let start = (helpers > 0).then(|| runtime.now());
        let came = runtime.gang.run(helpers, |index| evacuation.work(memory, index));
        let mut team = Teamwork::default();
        if let Some(start) = start {
            team.length = elapsed(start, runtime.now());
            for worker in evacuation.workers.iter().take(1 + came) {
                team.busy = team.busy.saturating_add(take(&mut worker.take().busy)).min(LONGEST);
            }
            active_workers.add(self.expected, team.length.saturating_sub(team.busy / (1 + came)));
        }
        entry.details.lap(|details| &mut details.parallel);

        if evacuation.has_unscanned.load(SeqCst) || runtime.processor().is_some() {
            self.finish(runtime, evacuation, &mut entry.details);
        }
        for worker in evacuation.workers.iter().take(1 + came) {
            let worker = &mut *worker.take();
            worker.survivor.close(memory);
            worker.old.iter().for_each(|plab| plab.publish(memory));
            total.absorb(&mut worker.tally);
        }
        for id in self.collected.iter(&memory.regions) {
            if memory.regions.flags(id).contains(Flags::EVACUATION_FAILED) {
                entry.summary.evacuation_failed = true;
                total.left_in_place += memory.regions.used(id).bytes();
                evacuation_failure::retain_region(memory, id);
            } else {
                memory.pool.give(memory, id);
            }
        }
        total.work += work::INCREMENT + self.collected.len() as Work * work::REGION;
        if self.job.is_young {
            self.whole.iter(&memory.regions).for_each(|id| memory.regions[id].set_role(Role::Old));
        }
        entry.details.lap(|details| &mut details.free);
        team
    }

    fn helpers(
        &self,
        runtime: &Runtime,
        evacuation: &Evacuation,
        active_workers: &mut ActiveWorkers,
    ) -> usize {
        let most = evacuation.workers.len() - 1;
        if !WORKERS || most == 0 {
            return 0;
        } else if runtime.extras.stress().is_some() {
            return most;
        }
        let latency = narrow(runtime.memory.port.wake_latency().as_nanos() as u64);
        let room = runtime.memory.pool.free_count() as usize / FREE_REGIONS_PER_HELPER;
        most.min(room).min(active_workers.helpers(self.expected, latency))
    }

    #[inline(never)]
    fn finish(&self, runtime: &Runtime, evacuation: &Evacuation, details: &mut Details) {
        let memory = runtime.memory;
        let Some(leader) = evacuation.workers.first() else { return };
        let leader = &mut *leader.take();
        let copier = &mut Copier::new(memory, evacuation, leader, 0);
        let mut finisher = Finisher::new(copier, self.collected);
        finisher.drain();
        details.lap(|details| &mut details.free);
        if runtime.processor().is_some() {
            let lists = &mut Lists::default();
            lists.trace_reachable(memory, &mut finisher);
            details.lap(|details| &mut details.trace_reachable);
            lists.clear(memory, &mut finisher);
            details.lap(|details| &mut details.clear);
        }
    }
}
