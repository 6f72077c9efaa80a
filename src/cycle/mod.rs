//! Which collection runs next, on which threads, and how they stop for it.

pub mod allocate;
pub mod assist;
pub mod concurrent;
pub mod details;
pub mod director;
pub mod eden;
pub mod full;
pub mod gang;
pub mod idle;
pub mod increment;
pub mod journal;
pub mod mixed;
pub mod pause;
pub mod phase;
pub mod stress;
pub mod verify;
pub mod worker;
pub mod world;
pub mod young;

use crate::{
    base::{
        event::{Event, Listener},
        latch,
        lock::{Baton, Lock},
        port::Port,
        sync::Hook,
        time::Moment,
    },
    collectors::{WORKERS, evacuate::Evacuation, mark::Marking, references::Processor},
    memory::{
        Memory,
        block::{Carver, Dimensions, footprint},
        context::Context,
        remset::Remsets,
    },
    policy::Tuning,
};

/// Everything that a heap is built from, checked.
#[derive(Clone, Copy)]
pub struct Blueprint {
    pub size: Dimensions,
    pub tuning: Tuning,
    pub threads: Threads,
    pub extras: Extras,
    pub block_bytes: usize,
    /// As given: `tuning` may hold a shorter one.
    pub goal: u64,
}

#[derive(Clone, Copy)]
pub struct Threads {
    /// In a pause, the leader included.
    pub parallel: usize,
    pub concurrent: usize,
}

impl Threads {
    pub const ALONE: Self = Self { parallel: 1, concurrent: 0 };

    /// The same threads help in pauses and mark between them.
    pub const fn background(self) -> usize {
        if self.parallel > self.concurrent { self.parallel - 1 } else { self.concurrent }
    }

    /// One mark stack more than there are markers, for a mutator that assists.
    const fn mark_stacks(self) -> usize {
        self.concurrent + 1
    }
}

/// What a program may ask for. The code comes by pointer, so that one that does not ask links none.
#[derive(Clone, Copy)]
pub struct Extras {
    pub listener: Option<&'static dyn Listener>,
    pub details: Option<&'static details::Reporter>,
    pub region_map: Option<fn(&Memory, &dyn Listener)>,
    pub verify: Option<fn(&mut pause::Pause<'_>)>,
    pub stress: Option<fn(&mut pause::Pause<'_>)>,
}

impl Extras {
    pub fn listener(&self) -> Option<&'static dyn Listener> {
        self.listener.filter(|_| latch::EVENTS.is_set())
    }

    pub fn details(&self) -> Option<&'static details::Reporter> {
        self.details.filter(|_| latch::DETAILS.is_set())
    }

    pub fn verify(&self) -> Option<fn(&mut pause::Pause<'_>)> {
        self.verify.filter(|_| latch::CHECKING.is_set())
    }

    pub fn stress(&self) -> Option<fn(&mut pause::Pause<'_>)> {
        self.stress.filter(|_| latch::CHECKING.is_set())
    }
}

/// Runs the last finalizers on a mutator of their own, and detaches it.
pub type Teardown = fn(allocate::Caller);

/// The parts of one heap. It lives in the block, and has no behaviour of its own.
pub struct Runtime {
    pub memory: &'static Memory,
    pub director: &'static Baton<director::Director>,
    pub eden: &'static Lock<eden::Eden>,
    pub journal: &'static journal::Journal,
    pub world: world::World,
    pub gang: gang::Gang,
    pub progress: phase::Progress,
    pub marking: Marking,
    pub evacuation: Evacuation,
    pub references: Hook<Processor>,
    pub teardown: Hook<Teardown>,
    pub workers: worker::Workers,
    pub extras: Extras,
}

impl Runtime {
    /// All the metadata but the arena.
    pub const fn footprint(size: &Dimensions, threads: Threads, extras: &Extras) -> usize {
        Memory::footprint(size)
            + footprint::<Self>(1)
            + footprint::<Baton<director::Director>>(1)
            + footprint::<Lock<eden::Eden>>(1)
            + journal::Journal::footprint(extras)
            + details::Details::footprint(extras)
            + world::World::footprint(size.mutators, threads.background())
            + Marking::footprint(size, threads.mark_stacks())
            + Evacuation::footprint(size, threads.parallel)
            + Remsets::footprint(size)
    }

    pub fn new(block: &mut Carver, plan: &Blueprint, port: &'static dyn Port) -> &'static Self {
        let memory = Memory::new(block, &plan.size, port);
        let runtime = Self::assemble(block, plan, memory);
        if plan.extras.stress().is_some() {
            memory.pool.rotate();
        }
        runtime.journal.emit(Event::Start {
            goal: plan.goal,
            block: u32::try_from(plan.block_bytes).unwrap_or(u32::MAX),
            region: plan.size.region_bytes(),
            regions: plan.size.regions,
        });
        let mut director = runtime.director.take();
        director.plan(runtime);
        runtime.journal.count(|counters| counters.note(&director));
        drop(director);
        runtime.journal.deliver(runtime);
        if WORKERS {
            worker::start(runtime, plan.threads.background());
        }
        runtime
    }

    #[inline(never)]
    fn assemble(block: &mut Carver, plan: &Blueprint, memory: &'static Memory) -> &'static Self {
        let Blueprint { size, extras, .. } = plan;
        let threads = if WORKERS { plan.threads } else { Threads::ALONE };
        let (port, stacks) = (memory.port, memory.roots.stacks);
        let contexts = block.collect(stacks.iter().map(|stack| Context::new(memory, stack)));
        let place = &mut block.uninit::<Self>(1)[0];
        place.write(Self {
            memory,
            eden: block.place(Lock::new(port, eden::Eden::default())),
            journal: journal::Journal::new(block, extras, plan.goal, port),
            world: world::World::new(block, contexts, threads.background(), port),
            gang: gang::Gang::new(port),
            progress: phase::Progress::default(),
            marking: Marking::new(block, size, threads.mark_stacks(), port),
            evacuation: Evacuation::new(block, size, threads.parallel, port),
            references: Hook::empty(),
            teardown: Hook::empty(),
            workers: worker::Workers::new(threads.concurrent),
            extras: *extras,
            // Last, since its arena takes what is left.
            director: director::Director::new(block, plan, port),
        })
    }

    /// Reference processing, if this heap has ever had a reference.
    pub fn processor(&self) -> Option<&'static Processor> {
        if latch::REFERENCES.is_set() { self.references.get() } else { None }
    }

    /// Nanoseconds since the heap was created.
    pub fn now(&self) -> Moment {
        self.journal.now()
    }
}
