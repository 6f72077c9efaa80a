//! G1 while its young generation pays, and mark and sweep while it does not.
//!
//! Copying the survivors out of eden is far cheaper than marking the whole heap if most objects die
//! young, and far dearer if they do not. This is the only file that knows that a heap can change
//! from one plan to the other.

use super::{
    compactor::Compactor,
    full,
    g1::{G1, root_work},
    sweep::{Heir, Sweeping},
};
use crate::{
    base::{
        event::{Cause, Event, Role},
        time::Nanos,
        work::{self, Work},
    },
    heap::{
        Memory,
        addr::{Addr, Span},
        block::footprint,
        locals::ThreadLocals,
        marks::Stage,
        regions::Count,
        space::Search,
    },
    observe::{counters::YoungCounters, details::Sizes, verify::Corruption},
    pace::{model::WHOLE, throughput::EdenLimit},
    run::{
        phase::Phase,
        runtime::{Attempt, MakePlan, Plan, Request, Room, Runtime, Young, pause::StopTheWorld},
    },
    trace::{Budget, barriers::snapshot, references::Severity, sweep::Sweep},
};

pub const ADAPTIVE: MakePlan = |block, layout, times| {
    let (adaptive, nursery) = (&mut block.uninit(1)[0], &mut block.uninit(1)[0]);
    let heir = &mut block.uninit::<&dyn Heir>(1)[0];
    let g1 = G1::new(block, layout, times, Some(EdenLimit::FIRST));
    // Young pauses cannot be spread as evenly as a pause interval asks for.
    let is_wanted = layout.tuning.interval == 0;
    let nursery = &*nursery.write(Nursery {
        g1,
        is_wanted,
        failures: Count::default(),
        wait: Count::default(),
    });
    adaptive.write(Adaptive {
        nursery,
        sweeping: Sweeping::new(layout, Some(Compactor::get()), Some(heir.write(nursery))),
    })
};

/// Eden does not pay if more than this share of it turns old.
const MOST_PROMOTION: u32 = WHOLE / 4;

pub struct Adaptive {
    nursery: &'static Nursery,
    sweeping: Sweeping,
}

struct Nursery {
    g1: &'static G1,
    is_wanted: bool,
    /// How often the young generation has been given up, and the cycles to wait before the next try.
    failures: Count,
    wait: Count,
}

impl Adaptive {
    /// The metadata beside that of G1.
    pub const FOOTPRINT: usize =
        footprint::<Self>(1) + footprint::<Nursery>(1) + footprint::<&dyn Heir>(1);

    #[inline(always)]
    fn current(&self, memory: &Memory) -> &dyn Plan {
        if memory.has_young() { self.nursery.g1 } else { &self.sweeping }
    }

    /// Whether the young pause that is due is worth running.
    fn pays(&self, pause: &StopTheWorld<'_>) -> bool {
        let (runtime, g1) = (pause.runtime, self.nursery.g1);
        let (memory, model) = (runtime.memory, &g1.state.take().policy.model);
        let mut eden = g1.eden.lock();
        eden.retire_all(memory, runtime.safepoints.all_locals());
        // A program can change any number of roots and cards between two allocations.
        let unplanned = eden.filled.work + root_work(memory);
        let is_swamped =
            unplanned > 2 * work::INCREMENT && model.copy_rate().time(unplanned) > pause.goal;
        // A program that is building its live data promotes all of it, whatever it will do later.
        let is_building = eden.old_regions(memory) < runtime.counters.size_regions.get() / 3;
        !is_swamped && (is_building || model.usual_promotion() <= MOST_PROMOTION)
    }
}

impl Young for Adaptive {
    /// Every used region turns old where it is, and the free ones become holes.
    fn give_up(&self, pause: &mut StopTheWorld<'_>) -> bool {
        let (runtime, nursery) = (pause.runtime, self.nursery);
        let memory @ Memory { words, regions, pool, .. } = runtime.memory;
        memory.marks.has_debris.set(memory.marks.is_in(Stage::Complete));
        if full::abandon_cycle(pause) && runtime.event_log.has_listener() {
            runtime.event_log.emit(Event::MarkAbort { at: runtime.now() });
        }
        nursery.g1.forget_generations(runtime);
        for id in regions.ids().filter(|&id| regions[id].role() != Role::Free) {
            if regions[id].role() == Role::StartsHumongous {
                pool.dissolve(memory, id);
            }
            let end = regions.span(id).end;
            memory.space.add(*words, Span { start: regions[id].top(), end });
            regions[id].set_top(end);
        }
        memory.set_has_young(false);
        pause.install(None);
        runtime.ledger.lock().pacer.forget();
        self.sweeping.start(runtime);
        nursery.wait.set((1 << (2 * nursery.failures.get()).min(8)) - 1);
        nursery.failures.add(1);
        true
    }

    fn help(&self, memory: &Memory, index: usize) {
        self.nursery.g1.help(memory, index);
    }

    fn refine(&self, memory: &Memory, budget: &mut Budget) {
        self.nursery.g1.refine(memory, budget);
    }

    fn sizes(&self, memory: &Memory) -> Sizes {
        self.nursery.g1.sizes(memory)
    }

    fn counters(&self) -> &YoungCounters {
        self.nursery.g1.counters()
    }
}

impl Heir for Nursery {
    /// Only an eden can show how much survives. But if the garbage filled whole regions, objects die
    /// together, and eden has regions to start in. Each failure waits four times as long.
    fn wants_heap(&self, runtime: &Runtime, sweep: &Sweep) -> bool {
        let waits = self.wait.get() > 0;
        self.wait.set(self.wait.get().saturating_sub(1));
        let capacity = runtime.memory.regions.capacity();
        // The empty regions are found in one pause.
        let fits = work::bitmap(capacity) < runtime.limits()[1];
        self.is_wanted
            && !waits
            && fits
            && sweep.empty > sweep.dead / 4 * 3
            && sweep.empty > capacity / 2
    }

    /// G1 goes on with the cycle as if it had done the marking itself.
    fn inherit(&self, pause: &StopTheWorld<'_>) {
        let runtime @ Runtime { memory, .. } = pause.runtime;
        let (regions, state) = (&memory.regions, &mut *self.g1.state.take());
        memory.marks.records_offsets.set(false);
        memory.set_has_young(true);
        memory.roots.unsettle();
        for id in regions.ids().filter(|&id| regions[id].role() != Role::Free) {
            memory.marks.set_tams(&regions[id], Addr::MAX);
        }
        memory.marks.enter(Stage::Complete);
        pause.install(Some(&snapshot::CARDS));
        self.g1.reclaim(pause, state);
        runtime.progress.enter(Phase::Reclaim);
        state.policy.start_afresh();
        self.g1.plan_eden(runtime, state);
    }
}

impl Plan for Adaptive {
    fn start(&self, runtime: &Runtime) {
        if self.nursery.is_wanted {
            self.nursery.g1.start(runtime)
        } else {
            self.sweeping.start(runtime)
        }
    }

    fn make_room(&self, pause: &mut StopTheWorld<'_>, bytes: u32, succeeds: Attempt<'_>) -> bool {
        if pause.runtime.memory.has_young() {
            if self.pays(pause) && self.nursery.g1.make_room(pause, bytes, succeeds) {
                return true;
            }
            // Holes may have room where eden has none.
            self.give_up(pause);
        }
        self.sweeping.make_room(pause, bytes, succeeds)
    }

    fn take(
        &self,
        runtime: &Runtime,
        locals: &ThreadLocals,
        bytes: u32,
        search: Search,
    ) -> Option<Room> {
        self.current(locals.memory).take(runtime, locals, bytes, search)
    }

    fn retire(&self, locals: &ThreadLocals) {
        self.current(locals.memory).retire(locals);
    }

    fn room(&self, runtime: &Runtime) -> usize {
        self.current(runtime.memory).room(runtime)
    }

    fn advance(&self, runtime: &Runtime, phase: Phase, budget: &mut Budget) {
        self.current(runtime.memory).advance(runtime, phase, budget);
    }

    fn pause(&self, pause: &mut StopTheWorld<'_>, request: Request, cause: Cause, work: Work) {
        self.current(pause.runtime.memory).pause(pause, request, cause, work);
    }

    fn collect_fully(&self, pause: &mut StopTheWorld<'_>, cause: Cause, severity: Severity) -> u32 {
        self.current(pause.runtime.memory).collect_fully(pause, cause, severity)
    }

    fn foresee(&self, runtime: &Runtime, bytes: usize, time: Nanos) -> Option<(Request, Nanos)> {
        self.current(runtime.memory).foresee(runtime, bytes, time)
    }

    fn verify(&self, runtime: &Runtime) -> Result<(), Corruption> {
        self.current(runtime.memory).verify(runtime)
    }

    fn young(&self) -> Option<&dyn Young> {
        Some(self)
    }
}
