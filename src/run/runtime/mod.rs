//! The parts of a heap, put together, and what they ask of its plan.

mod ledger;
pub mod pause;
pub mod phase_times;
mod step;
pub mod tenure;

pub use step::Step;

use super::{
    phase::{Phase, Progress},
    threads::{
        gang::{Gang, GangTask, Help},
        safepoints::{Safepoints, ThreadState},
        workers::Workers,
    },
};
use crate::{
    base::{
        event::{Cause, Listener},
        feature,
        lock::{Lock, TryLock},
        port::Channel,
        sync::Hook,
        time::{Moment, Nanos},
        work::Work,
    },
    heap::{
        Memory,
        addr::Addr,
        block::{BumpAllocator, Dimensions, footprint},
        locals::ThreadLocals,
        space::Search,
    },
    observe::{
        counters::{Counters, YoungCounters},
        details::{Details, Sizes},
        event_log::{Audience, EventLog, RegionMap},
        queue::{Lender, Queue},
        verify::Corruption,
    },
    pace::{Tuning, overhead::Limit},
    trace::{
        Budget, WORKERS,
        mark::Marking,
        processor::Processor,
        references::{Lists, Severity},
        stopwatch::Times,
    },
};
use core::any::Any;
use ledger::Ledger;
use pause::StopTheWorld;

/// A way of collecting. A heap has one for all its life.
pub trait Plan: Any + Sync {
    /// Sets the heap up, before any mutator has attached.
    fn start(&self, runtime: &Runtime);

    /// Finds room for an object without collecting. A `search` that is exhaustive comes from inside
    /// a pause, and must not be refused for any reason but the lack of room.
    fn take(
        &self,
        runtime: &Runtime,
        locals: &ThreadLocals,
        bytes: u32,
        search: Search,
    ) -> Option<Room>;

    /// Takes back the buffers of a mutator that detaches.
    fn retire(&self, locals: &ThreadLocals);

    /// The bytes that the program can allocate before the cycle must have made more room.
    fn room(&self, runtime: &Runtime) -> usize;

    /// Works on a concurrent phase, and enters the next if that finishes it. It does nothing if
    /// another thread is doing this, or the phase has changed.
    fn advance(&self, runtime: &Runtime, phase: Phase, budget: &mut Budget);

    /// Runs the pause that `Request` names. Where it has a choice, it does about `work`.
    fn pause(&self, pause: &mut StopTheWorld<'_>, request: Request, cause: Cause, work: Work);

    /// Collects, short of a full collection, until `succeeds` finds room for `bytes`.
    fn make_room(&self, pause: &mut StopTheWorld<'_>, bytes: u32, succeeds: Attempt<'_>) -> bool;

    /// Compacts the whole heap. With [`Severity::ClearSoft`], gives the bytes that only finalizers
    /// keep alive.
    fn collect_fully(&self, pause: &mut StopTheWorld<'_>, cause: Cause, severity: Severity) -> u32;

    /// The pause that would come within the program's next `bytes` of allocation, or would then take
    /// longer than `time`; and how long it is expected to take now.
    fn foresee(&self, runtime: &Runtime, bytes: usize, time: Nanos) -> Option<(Request, Nanos)>;

    /// Checks the whole heap, in a pause.
    fn verify(&self, runtime: &Runtime) -> Result<(), Corruption>;

    /// The young generation, for a plan that can have one.
    fn young(&self) -> Option<&dyn Young> {
        None
    }
}

/// What only a plan with a young generation does.
pub trait Young {
    /// Does worker `index`'s part of the evacuation that is under way.
    fn help(&self, memory: &Memory, index: usize);

    /// Refines dirty cards, unless another thread is working on the remembered sets.
    fn refine(&self, memory: &Memory, budget: &mut Budget);

    /// Gives up the young generation. `false` if the plan cannot.
    fn give_up(&self, pause: &mut StopTheWorld<'_>) -> bool;

    fn sizes(&self, memory: &Memory) -> Sizes;

    fn counters(&self) -> &YoungCounters;
}

/// A pause to ask a plan for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Request {
    /// A young or mixed pause, if there is a young generation.
    Young,
    /// The same, and the start of a cycle unless one is under way.
    StartMarking,
    /// The pause that the cycle is waiting for, if it is.
    Awaited,
}

/// Tries to find room for the allocation that is waiting.
pub type Attempt<'a> = &'a mut dyn FnMut(Search) -> bool;

/// Where the next object goes.
pub enum Room {
    /// The mutator's TLAB has room, unless a pause takes it first.
    Tlab,
    /// At this address, outside the TLAB.
    Apart(Addr),
}

/// Everything that a heap is built from, checked.
#[derive(Clone, Copy)]
pub struct HeapLayout {
    pub size: Dimensions,
    pub tuning: Tuning,
    pub threads: Threads,
    pub extras: Extras,
    pub block_bytes: usize,
    /// The pause goal as the options gave it. `tuning` may hold a shorter one.
    pub goal: u64,
    pub make_plan: MakePlan,
}

/// Builds a plan's state from the rest of the block.
pub type MakePlan =
    fn(&mut BumpAllocator, &HeapLayout, &'static [TryLock<Times>]) -> &'static dyn Plan;

#[derive(Clone, Copy)]
pub struct Threads {
    /// The threads that work in a pause, the leader included.
    pub parallel: usize,
    pub concurrent: usize,
    /// Whether the options named no number of concurrent threads.
    pub are_markers_optional: bool,
}

impl Threads {
    pub const ALONE: Self = Self { parallel: 1, concurrent: 0, are_markers_optional: false };

    /// The background threads to start. The same ones help in pauses and mark between them.
    pub const fn background(self) -> usize {
        if !WORKERS {
            0
        } else if self.parallel > self.concurrent {
            self.parallel - 1
        } else {
            self.concurrent
        }
    }

    /// One mark stack more than there are markers, for a mutator that assists.
    const fn mark_stacks(self) -> usize {
        if WORKERS { self.concurrent + 1 } else { 1 }
    }
}

/// Optional features. Their code is reached through pointers, so that a program that does not ask
/// for one does not link it.
#[derive(Clone, Copy)]
pub struct Extras {
    pub listener: Option<&'static dyn Listener>,
    pub queue: Option<&'static Lender>,
    pub details: Option<&'static pause::Reporter>,
    pub region_map: Option<RegionMap>,
    pub stress: Option<fn(&mut StopTheWorld<'_>)>,
    pub verifies: bool,
    pub overhead_limit: Option<Limit>,
}

impl Extras {
    const fn audience(&self) -> Audience {
        match (self.listener, self.details) {
            _ if self.queue.is_some() => Audience::Nobody,
            (None, _) => Audience::Nobody,
            (_, None) => Audience::Summaries,
            _ => Audience::Details,
        }
    }

    pub fn listener(&self) -> Option<&'static dyn Listener> {
        self.listener.filter(|_| feature::EVENTS.is_set())
    }

    /// The program's own queue, if there is a listener for it to serve.
    pub fn queue(&self) -> Option<&'static Lender> {
        self.listener().and(self.queue)
    }

    pub fn details(&self) -> Option<&'static pause::Reporter> {
        self.details.filter(|_| feature::DETAILS.is_set())
    }

    pub fn stress(&self) -> Option<fn(&mut StopTheWorld<'_>)> {
        self.stress.filter(|_| feature::CHECKING.is_set())
    }
}

/// Runs the last finalizers on a mutator of their own, and detaches it.
pub type Teardown = fn(&'static Runtime, &'static ThreadState, &'static ThreadLocals);

/// The parts of one heap. It lives in the block.
pub struct Runtime {
    pub memory: &'static Memory,
    pub plan: &'static dyn Plan,
    pub ledger: Lock<Ledger>,
    pub event_log: &'static EventLog,
    pub counters: Counters,
    pub safepoints: Safepoints,
    pub gang: Gang,
    pub progress: Progress,
    pub marking: Marking,
    /// The references whose fate this cycle is deciding.
    pub reference_lists: TryLock<Lists>,
    pub references: Hook<Processor>,
    pub teardown: Hook<Teardown>,
    pub tenure: tenure::Tenure,
    pub workers: Workers,
    pub extras: Extras,
    /// If a listener wants details: the measures of a pause, and those of each worker.
    details: TryLock<Details>,
    times: &'static [TryLock<Times>],
}

impl Runtime {
    /// All the metadata but the plan's.
    pub const fn footprint(size: &Dimensions, threads: Threads, extras: &Extras) -> usize {
        let has_details = extras.details.is_some();
        Memory::footprint(size)
            + footprint::<Self>(1)
            + EventLog::footprint(extras.audience())
            + Details::footprint(has_details)
            + footprint::<TryLock<Times>>(if has_details { threads.parallel } else { 0 })
            + Safepoints::footprint(size.mutators, threads.background())
            + Marking::footprint(size, threads.mark_stacks())
    }

    #[inline(never)]
    pub fn new(
        block: &mut BumpAllocator,
        layout: &HeapLayout,
        queue: Option<&'static mut Queue>,
        memory: &'static Memory,
    ) -> &'static Self {
        let HeapLayout { size, extras, threads, tuning, .. } = layout;
        let (port, stacks, has_details) =
            (memory.port, memory.roots.stacks, extras.details().is_some());
        let all_locals = block.collect(stacks.iter().map(|stack| ThreadLocals::new(memory, stack)));
        let times: &[_] = match has_details {
            true => block.slice(threads.parallel, |_, _| TryLock::new(Times::default())),
            false => &[],
        };
        let place = &mut block.uninit::<Self>(1)[0];
        let runtime = &*place.write(Self {
            memory,
            ledger: block.lock(Ledger::new(tuning)),
            event_log: EventLog::new(block, extras.audience(), queue, layout.goal, port),
            counters: Counters::default(),
            safepoints: Safepoints::new(block, all_locals, threads.background(), port),
            gang: Gang::new(port),
            progress: Progress::default(),
            marking: Marking::new(block, size, threads.mark_stacks()),
            reference_lists: TryLock::new(Lists::default()),
            references: Hook::empty(),
            teardown: Hook::empty(),
            tenure: tenure::Tenure::new(),
            workers: Workers::new(threads.concurrent, threads.are_markers_optional),
            extras: *extras,
            details: TryLock::new(Details::new(block, has_details, port)),
            times,
            // Last, since a plan may take all that is left.
            plan: (layout.make_plan)(block, layout, times),
        });
        if feature::ROOT_GROWTH.is_set() {
            memory.sweeper.set(Some(runtime));
        }
        runtime
    }

    /// Reference processing, if this heap has ever had a reference.
    pub fn processor(&self) -> Option<&'static Processor> {
        if feature::REFERENCES.is_set() { self.references.get() } else { None }
    }

    /// The young generation, if the heap has one at present.
    #[inline(always)]
    pub fn young(&self) -> Option<&dyn Young> {
        self.memory.has_young().then(|| self.plan.young())?
    }

    /// Nanoseconds since the heap was created.
    pub fn now(&self) -> Moment {
        self.event_log.now()
    }

    /// Delivers the queued events to the listener. The caller must not be holding up a pause.
    #[inline]
    pub fn deliver_events(&self) {
        if let Some(listener) = self.extras.listener() {
            let has_details = self.extras.details().is_some();
            self.event_log.deliver(self.memory, listener, has_details, self.extras.region_map);
        }
    }

    /// Waits out any pause that is pending, and leaves `thread_state` running.
    pub fn safepoint(&self, thread_state: &ThreadState) {
        self.safepoints.enter(thread_state, Help { gang: &self.gang, job: self });
    }

    /// Whether background thread `index` has work. Only marking itself can use more than one.
    pub fn has_work_for(&self, index: usize) -> bool {
        let phase = self.progress.phase();
        index < self.workers.markers
            && self.workers.has_markers()
            && if index == 0 {
                phase.is_marking() || self.has_chores()
            } else {
                phase == Phase::Mark
            }
    }

    /// Wakes the markers, if they have something to do.
    pub fn wake_markers(&self) {
        if self.workers.has_markers() && self.has_work_for(0) {
            self.memory.port.wake(Channel::Work);
        }
    }
}

impl GangTask for Runtime {
    fn work(&self, index: usize) {
        if WORKERS {
            self.young().inspect(|young| young.help(self.memory, index));
        }
    }
}
