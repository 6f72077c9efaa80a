//! The state that one thread at a time works on: a pause, or a concurrent step.

use super::{Blueprint, Runtime, details::Details, phase::Phase};
use crate::{
    base::{
        latch,
        lock::Baton,
        port::Port,
        sync::SeqCst,
        time::{Moment, Nanos},
        work::{self, Work},
    },
    collectors::{
        Budget, adopt::Adoption, candidates::Candidates, humongous::EagerReclaim,
        mark::RootRegions, references::Lists, refine::refine, scrub::Scrub, sweep::Sweep,
    },
    memory::{Memory, addr::RegionId, block::Carver, regions::RegionList, remset::Remsets},
    policy::{
        Policy,
        model::WHOLE,
        plan::{Situation, Stage},
        threshold::Threshold,
    },
};

pub struct Director {
    pub policy: Policy,
    pub remsets: Remsets,
    pub candidates: Candidates,
    pub eager: EagerReclaim,
    adoption: Adoption,
    pub cycle: Cycle,
    pub survivors: Survivors,
    /// The last pause had no time or room for the best candidate.
    pub was_passed_over: bool,
    /// Eden was planned with the mixed phase in mind, as it is not for the phase's first pause.
    pub is_mixing: bool,
    /// Regions from here up have been offered back to the port.
    pub released_from: RegionId,
    pub last_pause_end: Moment,
    pub details: Details,
}

#[derive(Clone, Copy, Default)]
pub struct Survivors {
    pub regions: RegionList,
    pub bytes: u32,
    /// Copying them all again, and scanning the cards that point to them.
    pub work: Work,
}

impl Survivors {
    /// Scanning them where they are, which is about half of that.
    pub fn scan_work(&self) -> Work {
        self.work / 2
    }
}

/// How far each phase of one marking cycle has come.
#[derive(Default)]
pub struct Cycle {
    pub root_regions: RootRegions,
    pub references: Lists,
    pub sweep: Sweep,
    pub scrub: Scrub,
    /// The old regions at the snapshot, and the work expected for them.
    pub old_regions: u32,
    pub expected: Work,
    /// When the present concurrent phase began.
    pub since: Moment,
}

impl Cycle {
    #[inline(never)]
    pub fn reset(&mut self) {
        *self = Self::default();
    }
}

impl Director {
    #[inline(never)]
    pub fn new(
        block: &mut Carver,
        plan: &Blueprint,
        port: &'static dyn Port,
    ) -> &'static Baton<Self> {
        let place = &mut block.uninit(1)[0];
        place.write(Baton::new(Self {
            details: Details::new(block, &plan.extras, port),
            policy: Policy::new(plan.tuning),
            remsets: Remsets::new(block, &plan.size),
            candidates: Candidates::default(),
            eager: EagerReclaim::default(),
            adoption: Adoption::default(),
            cycle: Cycle::default(),
            survivors: Survivors::default(),
            was_passed_over: false,
            is_mixing: false,
            released_from: RegionId::default(),
            last_pause_end: 0,
        }))
    }

    /// Refines within `budget`, which is fresh, and counts the cards.
    #[inline(never)]
    pub fn refine(&mut self, memory: &Memory, budget: &mut Budget) -> usize {
        let cards = refine(memory, &mut self.remsets, budget);
        self.policy.model.add_refinement(budget.spent, cards);
        cards
    }

    /// Turns the `young` regions old where they are.
    pub fn begin_adoption(&mut self, runtime: &Runtime, young: RegionList) {
        let Runtime { memory, progress, .. } = runtime;
        let is_any_tracked = progress.phase() >= Phase::Choose || memory.pool.has_humongous();
        self.adoption.begin(memory, young, is_any_tracked);
        progress.set_adopting(true);
    }

    /// Does up to `work` of the adoption that is pending. `true` if none is left.
    #[inline(never)]
    pub fn adopt(&mut self, runtime: &Runtime, work: Work) -> bool {
        let is_done = !runtime.progress.is_adopting()
            || self.adoption.step(runtime.memory, &mut self.remsets, &mut Budget::new(work));
        runtime.progress.set_adopting(!is_done);
        is_done
    }

    /// Does all of it, so that every old card can be scanned.
    pub fn finish_adoption(&mut self, runtime: &Runtime) {
        self.adopt(runtime, Work::MAX);
    }

    /// Only while eden is empty.
    pub fn old_regions(&self, memory: &Memory) -> u32 {
        used_regions(memory) - self.survivors.regions.len()
    }

    /// Finding what refers to a set of old regions from outside the old generation.
    pub fn rescan_work(&self, memory: &Memory) -> Work {
        memory.roots.len() * work::SLOT + self.survivors.scan_work() + work::INCREMENT
    }

    /// The most work that fits in a pause of `goal`, beside the smallest young generation.
    pub fn affordable(&self, goal: Nanos) -> Work {
        let model = &self.policy.model;
        model.old_rate().work_in(model.budget(goal)) / 8 * 7
    }

    /// Gives the empty eden its allowance.
    #[inline(never)]
    pub fn plan(&mut self, runtime: &Runtime) {
        let Runtime { memory, progress, .. } = runtime;
        let used_regions = used_regions(memory);
        if latch::RESIZING.is_set() {
            self.resize(runtime, used_regions);
        }
        let (phase, done) = (progress.phase(), progress.done());
        // A cycle that outlasts its forecast may be in a program that has changed its habits.
        let expected = match self.cycle.expected {
            forecast if done < forecast => forecast,
            _ => Threshold::worst_work(&self.policy.tuning, self.cycle.old_regions),
        };
        let remaining = expected.saturating_sub(done).max(expected / 4);
        let stage = match self.candidates.best() {
            _ if phase.is_marking() => Stage::Marking { remaining },
            Some(best) if phase == Phase::Mixed => {
                let cost = Candidates::cost(memory, &mut self.remsets, best);
                Stage::Mixed { next: cost + self.rescan_work(memory) }
            }
            _ => Stage::Idle,
        };
        let allowance = self.policy.plan(&Situation {
            used_regions,
            survivor_regions: self.survivors.regions.len(),
            // An initial mark goes through the roots twice.
            carried: work::INCREMENT + self.survivors.work + memory.roots.len() * 2 * work::SLOT,
            load: if self.was_passed_over { WHOLE } else { self.policy.model.load() },
            mutators: runtime.world.mutators(),
            stage,
        });
        // Background markers get a head start before mutators are asked to assist.
        let has_markers = runtime.workers.has_markers();
        let slack = if has_markers { remaining / 8 } else { 0 };
        runtime.eden.lock().allow(allowance, done.wrapping_sub(slack) as isize);
        // What they leave, the pause refines on one thread.
        let refine_at = if has_markers { allowance.backlog.div_ceil(8) } else { allowance.backlog };
        progress.refine_at.store(refine_at, SeqCst);
    }

    fn resize(&mut self, runtime: &Runtime, used_regions: u32) {
        let Runtime { memory, progress, .. } = runtime;
        self.policy.size.fit(&self.policy.tuning, used_regions);
        if memory.pool.committed_count() > self.policy.size.regions() {
            self.released_from = RegionId(memory.regions.count()).next();
            progress.has_surplus.store(true, SeqCst);
        }
    }
}

pub fn used_regions(memory: &Memory) -> u32 {
    memory.regions.count() - memory.pool.free_count()
}
