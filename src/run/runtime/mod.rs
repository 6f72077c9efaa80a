//! The parts of a heap, put together.

pub mod pause;
pub mod phase_times;
mod plan;
pub mod tenure;

use super::{
    state::{
        allocator::Allocator,
        collector::{CollectorState, used_bytes},
        details::Details,
        eden::Filled,
        event_log::{Audience, EventLog, RegionMap},
        phase::{Phase, Progress},
        queue::{Lender, Queue},
    },
    threads::{
        gang::{Gang, GangTask, Help},
        safepoints::{Safepoints, ThreadState},
        workers::Workers,
    },
};
use crate::{
    base::{
        event::{Event, Listener, PauseKind},
        feature,
        lock::{Lock, TryLock},
        port::{Channel, Port},
        sync::{Hook, SeqCst},
        time::Moment,
    },
    heap::{
        Memory,
        block::{BumpAllocator, Dimensions, footprint},
        locals::ThreadLocals,
        remset::Remsets,
    },
    pace::{Tuning, Young, overhead::Limit, scale},
    trace::{WORKERS, evacuate::Evacuation, mark::Marking, processor::Processor},
};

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
}

#[derive(Clone, Copy)]
pub struct Threads {
    /// The threads that work in a pause, the leader included.
    pub parallel: usize,
    pub concurrent: usize,
}

impl Threads {
    pub const ALONE: Self = Self { parallel: 1, concurrent: 0 };

    /// The background threads to start. The same ones help in pauses and mark between them.
    pub const fn background(self) -> usize {
        if self.parallel > self.concurrent { self.parallel - 1 } else { self.concurrent }
    }

    /// One mark stack more than there are markers, for a mutator that assists.
    const fn mark_stacks(self) -> usize {
        self.concurrent + 1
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
    pub verify: Option<fn(&mut pause::StopTheWorld<'_>)>,
    pub stress: Option<fn(&mut pause::StopTheWorld<'_>)>,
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

    pub fn verify(&self) -> Option<fn(&mut pause::StopTheWorld<'_>)> {
        self.verify.filter(|_| feature::CHECKING.is_set())
    }

    pub fn stress(&self) -> Option<fn(&mut pause::StopTheWorld<'_>)> {
        self.stress.filter(|_| feature::CHECKING.is_set())
    }
}

/// Runs the last finalizers on a mutator of their own, and detaches it.
pub type Teardown = fn(&'static Runtime, &'static ThreadState, &'static ThreadLocals);

/// The parts of one heap. It lives in the block.
pub struct Runtime {
    pub memory: &'static Memory,
    pub collector: &'static TryLock<CollectorState>,
    pub allocator: &'static Lock<Allocator>,
    pub event_log: &'static EventLog,
    pub safepoints: Safepoints,
    pub gang: Gang,
    pub progress: Progress,
    pub marking: Marking,
    pub evacuation: Evacuation,
    pub references: Hook<Processor>,
    pub teardown: Hook<Teardown>,
    pub tenure: tenure::Tenure,
    pub workers: Workers,
    pub extras: Extras,
}

impl Runtime {
    /// All the metadata but the arena.
    pub const fn footprint(size: &Dimensions, threads: Threads, extras: &Extras) -> usize {
        Memory::footprint(size)
            + footprint::<Self>(1)
            + footprint::<TryLock<CollectorState>>(1)
            + footprint::<Lock<Allocator>>(1)
            + EventLog::footprint(extras.audience())
            + Details::footprint(extras.details.is_some())
            + Safepoints::footprint(size.mutators, threads.background())
            + Marking::footprint(size, threads.mark_stacks())
            + Evacuation::footprint(size, threads.parallel, extras.details.is_some())
            + Remsets::footprint(size)
    }

    pub fn new(
        block: &mut BumpAllocator,
        plan: &HeapLayout,
        queue: Option<&'static mut Queue>,
        port: &'static dyn Port,
    ) -> &'static Self {
        let memory = Memory::new(block, &plan.size, port);
        let runtime = Self::assemble(block, plan, queue, memory);
        if plan.extras.stress().is_some() {
            memory.pool.rotate();
        }
        runtime.event_log.emit(Event::Start {
            goal: plan.goal,
            block: u32::try_from(plan.block_bytes).unwrap_or(u32::MAX),
            region: plan.size.region_bytes(),
            regions: plan.size.regions,
        });
        runtime.event_log.emit(Event::Mode { classic: plan.tuning.is_classic });
        let has_young = plan.tuning.young != Young::Never;
        memory.set_has_young(has_young);
        memory.cards.set_active(has_young);
        runtime.allocator.lock().begin_survey(memory);
        let mut collector = runtime.collector.take();
        runtime.plan(&mut collector);
        runtime.event_log.count(|counters| counters.note(&collector));
        drop(collector);
        runtime.deliver_events();
        runtime
    }

    #[inline(never)]
    fn assemble(
        block: &mut BumpAllocator,
        plan: &HeapLayout,
        queue: Option<&'static mut Queue>,
        memory: &'static Memory,
    ) -> &'static Self {
        let HeapLayout { size, extras, .. } = plan;
        let threads = if WORKERS { plan.threads } else { Threads::ALONE };
        let (port, stacks) = (memory.port, memory.roots.stacks);
        let all_locals = block.collect(stacks.iter().map(|stack| ThreadLocals::new(memory, stack)));
        let place = &mut block.uninit::<Self>(1)[0];
        place.write(Self {
            memory,
            allocator: block.place(Lock::new(port, Allocator::default())),
            event_log: EventLog::new(block, extras.audience(), queue, plan.goal, port),
            safepoints: Safepoints::new(block, all_locals, threads.background(), port),
            gang: Gang::new(port),
            progress: Progress::default(),
            marking: Marking::new(block, size, threads.mark_stacks(), port),
            evacuation: Evacuation::new(
                block,
                size,
                threads.parallel,
                extras.details().is_some(),
                port,
            ),
            references: Hook::empty(),
            teardown: Hook::empty(),
            tenure: tenure::Tenure::new(),
            workers: Workers::new(threads.concurrent),
            extras: *extras,
            // Last, since its arena takes what is left.
            collector: CollectorState::new(
                block,
                size,
                &plan.tuning,
                extras.details().is_some(),
                port,
            ),
        })
    }

    /// Reference processing, if this heap has ever had a reference.
    pub fn processor(&self) -> Option<&'static Processor> {
        if feature::REFERENCES.is_set() { self.references.get() } else { None }
    }

    /// Nanoseconds since the heap was created.
    pub fn now(&self) -> Moment {
        self.event_log.now()
    }

    /// The part of that in which no mutator was stalled.
    pub fn own_time(&self) -> Moment {
        self.now().wrapping_sub(self.event_log.stalled())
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

    /// Whether a pause keeps nobody waiting but the one mutator.
    pub fn is_alone(&self) -> bool {
        !self.safepoints.has_company() && !self.workers.has_markers()
    }

    /// Retires a mutator's TLAB, and collects its allocation counts.
    #[inline(never)]
    pub fn retire_tlab(&self, locals: &ThreadLocals) {
        let has_young = self.memory.has_young();
        if !has_young {
            locals.retire_old_tlab();
        }
        let mut allocator = self.allocator.lock();
        allocator.report(locals);
        if has_young {
            allocator.eden.retire(locals);
        }
    }

    /// Makes every region walkable. Only in a pause.
    #[inline(never)]
    pub fn retire_buffers(&self) {
        self.safepoints.all_locals().iter().for_each(|locals| self.retire_tlab(locals));
        self.allocator.lock().eden.publish(self.memory);
    }

    /// Hands all of eden to a pause.
    #[inline(never)]
    pub fn take_eden(&self) -> Filled {
        self.retire_buffers();
        let mut allocator = self.allocator.lock();
        let filled = core::mem::take(&mut allocator.eden).filled;
        allocator.allocated += (filled.bytes + filled.humongous_bytes) as u64;
        allocator.at_last_idle = Default::default();
        filled
    }

    /// Empties the pool's and the mutators' lists of holes. Only in a pause, with every TLAB in the
    /// old generation retired.
    pub fn forget_holes(&self) {
        self.safepoints.all_locals().iter().for_each(|locals| locals.holes.forget());
        self.memory.pool.forget_holes();
    }

    /// Whether a pause is needed between cycles, without a young generation: to switch the cards
    /// off, or to go on marking from the roots.
    pub fn owes_pause(&self) -> bool {
        self.memory.cards.is_active() || self.progress.is_marking_roots.load(SeqCst)
    }

    /// Without a young generation: whether room is about to run out before the cycle has made more.
    pub fn is_late(&self) -> bool {
        !self.memory.has_young()
            && self.progress.terms.is_nearly_out(self.memory)
            && (self.progress.phase() != Phase::Idle || self.progress.is_marking_roots.load(SeqCst))
    }

    /// Without a young generation: whether there is so little room that a cycle should start.
    pub fn is_cycle_due(&self) -> bool {
        !self.memory.has_young()
            && self.progress.terms.is_short(self.memory)
            && self.progress.phase() == Phase::Idle
    }

    /// Whether an allocation should fail for the overhead limit.
    #[inline]
    pub fn is_over_limit(&self) -> bool {
        let limit = self.extras.overhead_limit.filter(|_| feature::OVERHEAD_LIMIT.is_set());
        limit.is_some_and(|limit| self.exceeds(limit))
    }

    #[inline(never)]
    fn exceeds(&self, limit: Limit) -> bool {
        let (counters, regions) = (self.event_log.counters(), &self.memory.regions);
        let collections = (counters.mark_cycles + counters.kinds[PauseKind::Full as usize]).0;
        if self.allocator.lock().overhead.has_seen(collections) {
            return false;
        }
        let capacity = (regions.count() * regions.region_bytes()) as usize;
        let free = scale(capacity - used_bytes(self.memory) as usize, 100, capacity) as u32;
        let (now, stalled) = (self.now(), self.event_log.stalled());
        self.allocator.lock().overhead.add(limit, collections, now, stalled, free)
    }

    #[inline(always)]
    pub fn wants_refinement(&self) -> bool {
        feature::evacuates() && self.memory.cards.backlog() >= self.progress.refine_at.load(SeqCst)
    }

    /// Whether more regions are committed than the heap's size calls for.
    pub fn has_surplus(&self) -> bool {
        feature::RESIZING.is_set() && self.progress.has_surplus.load(SeqCst)
    }

    /// Whether there is concurrent work that is not part of a marking cycle.
    pub fn has_chores(&self) -> bool {
        self.wants_refinement() || self.has_surplus()
    }

    /// Whether background thread `index` has work. Only marking itself can use more than one.
    pub fn has_work_for(&self, index: usize) -> bool {
        let phase = self.progress.phase();
        index < self.workers.markers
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
            self.evacuation.work(self.memory, index);
        }
    }
}
