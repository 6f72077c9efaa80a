//! The accounts of a heap: what the program has allocated, what it owes for that, and its stalls.

use super::Runtime;
use crate::{
    base::{
        event::{Event, MissReason, Pacing, StallKind},
        feature,
        scale::{scale, share},
        sync::SeqCst,
        time::{Moment, between, narrow},
        work::Work,
    },
    heap::addr::RegionId,
    pace::{
        Tuning,
        active_workers::ActiveMarkers,
        interval::Interval,
        overhead::Overhead,
        pacer::{Pacer, Review},
        quiet::Quiet,
        sizing::HeapSize,
        steps::{LEAST_STEP, Steps},
    },
};

/// A clock that does not move over this many stalls has stopped, or is too coarse to time them.
const STALLS_AT_ONE_READING: u8 = 16;
/// Allocation is counted modulo 2^32, so reviews must come well before that wraps.
const MOST_BETWEEN_REVIEWS: usize = 1 << 29;

pub struct Ledger {
    pub pacer: Pacer,
    pub steps: Steps,
    pub interval: Interval,
    pub size: HeapSize,
    pub quiet: Quiet,
    overhead: Overhead,
    markers: ActiveMarkers,
    /// [`Memory::taken`](crate::heap::Memory::taken) at the last review, and at the last idle call.
    reviewed: u32,
    pub idled: u32,
    /// When mutators were last asked for their free root cells, in heaps' worth of allocation.
    pub(super) roots_asked_in: u8,
    /// The start of this cycle's marking, and the end of the last cycle.
    marking_began: Instant,
    cycle_began: Instant,
    /// The start of the pause that is under way, if it may hold whole cycles.
    pub(super) waiting_since: Option<Moment>,
    /// The low bits of the clock at the last stall, and how many in a row have found it there.
    reading: u32,
    repeats: u8,
}

#[derive(Clone, Copy, Default)]
struct Instant {
    now: Moment,
    stalled: u64,
    taken: u32,
}

impl Instant {
    /// The time since `earlier`, and the part of it that the program had to itself.
    fn since(self, earlier: Self) -> [u64; 2] {
        let all = between(earlier.now, self.now);
        [all, all.saturating_sub(self.stalled.wrapping_sub(earlier.stalled))]
    }
}

impl Ledger {
    #[inline(always)]
    pub(super) fn new(tuning: &Tuning) -> Self {
        let capacity = tuning.max_regions as usize * tuning.region_bytes as usize;
        let interval = Interval::new(tuning.goal, tuning.interval);
        Self {
            pacer: Pacer::new(tuning.initiating),
            steps: Steps::new(tuning.goal, capacity),
            interval,
            size: HeapSize::new(tuning),
            quiet: Quiet::default(),
            overhead: Overhead::default(),
            markers: ActiveMarkers::default(),
            reviewed: 0,
            idled: 0,
            roots_asked_in: 0,
            marking_began: Instant::default(),
            cycle_began: Instant::default(),
            waiting_since: None,
            reading: 0,
            repeats: 0,
        }
    }

    fn is_spaced(&self) -> bool {
        feature::SPACING.is_set() && self.interval.is_set()
    }
}

impl Runtime {
    /// The bytes that mutators may take before the next review, which is due at zero.
    #[inline(always)]
    pub fn until_review(&self) -> u32 {
        (self.progress.review_at.get().wrapping_sub(self.memory.taken.get()) as i32).max(0) as u32
    }

    /// Has the next mutator that needs room review its debt first.
    pub fn review_soon(&self) {
        self.progress.review_at.set(self.memory.taken.get());
    }

    /// The work of one step, and the most that one stall may do.
    pub fn limits(&self) -> [Work; 2] {
        self.ledger.lock().steps.limits
    }

    /// Tells the pacer what has been allocated. Gives the work that is due, and that of a step.
    #[inline(never)]
    pub fn review(&self) -> (Work, Work) {
        let room = self.plan.room(self);
        let ledger = &mut *self.ledger.lock();
        let (bytes, limits) = (self.count_allocation(ledger), ledger.steps.limits);
        let Review { mut debt, next } =
            ledger.pacer.review(bytes, room, self.progress.done(), limits);
        self.progress
            .review_at
            .set(ledger.reviewed.wrapping_add(next.min(MOST_BETWEEN_REVIEWS) as u32));
        if ledger.is_spaced() && !ledger.interval.is_open(self.now()) && ledger.pacer.can_wait(room)
        {
            debt = 0;
        }
        (debt, limits[0])
    }

    /// The bytes that mutators have taken since the last call.
    #[inline]
    fn count_allocation(&self, ledger: &mut Ledger) -> usize {
        // Mutators give back what they leave unused, so the count can fall.
        let bytes = (self.memory.taken.get().wrapping_sub(ledger.reviewed) as i32).max(0) as u32;
        ledger.reviewed = ledger.reviewed.wrapping_add(bytes);
        self.counters.allocated_bytes.add(bytes.into());
        bytes as usize
    }

    fn instant(&self) -> Instant {
        // The counters get a stall only when it is over.
        let (now, since) = (self.now(), self.ledger.lock().waiting_since);
        let waited = since.map_or(0, |since| between(since, now));
        Instant {
            now,
            stalled: self.counters.stalled().wrapping_add(waited),
            taken: self.memory.taken.get(),
        }
    }

    /// Decides whether the markers rest during the cycle that allocation is about to start. They
    /// always take part in one that the program asks for, since it may allocate nothing more.
    pub fn choose_markers(&self) {
        if self.workers.has_markers() && self.workers.are_optional {
            let latency = narrow(self.memory.port.wake_latency().as_nanos() as u64);
            let Ledger { markers, steps, pacer, .. } = &mut *self.ledger.lock();
            let are_woken = markers.are_worth_waking(steps.rate().time(pacer.forecast()), latency);
            self.workers.are_resting.store(!are_woken, SeqCst);
        }
    }

    /// A cycle starts, with this much `more` to do than its marking.
    #[inline(never)]
    pub fn begin_marking(&self, more: Work) {
        self.progress.restart();
        let (now, ledger) = (self.instant(), &mut *self.ledger.lock());
        self.count_allocation(ledger);
        ledger.pacer.start_marking(more);
        ledger.marking_began = now;
        self.review_soon();
    }

    /// The part of a cycle that races with allocation is over.
    #[inline(never)]
    pub fn end_marking(&self) {
        let (now, ledger) = (self.instant(), &mut *self.ledger.lock());
        self.count_allocation(ledger);
        ledger.pacer.end_marking(self.progress.done(), ledger.steps.limits[0]);
        self.progress.restart();
        let [all, own] = now.since(ledger.marking_began);
        self.counters.share_percent.set(if all == 0 { 100 } else { share(100, own, all) as u32 });
        self.review_soon();
    }

    /// Plans the next cycle, after one or after a full collection, with this much `room`.
    #[inline(never)]
    pub fn plan_cycle(&self, room: usize) {
        let (now, counters) = (self.instant(), &self.counters);
        let (size, free) = (self.size_bytes(), self.free_percent());
        let mut ledger = self.ledger.lock();
        let began = core::mem::replace(&mut ledger.cycle_began, now);
        let [all, own] = now.since(began);
        if let Some(limit) = self.extras.overhead_limit
            && ledger.overhead.add(limit, share(100, all - own, all.max(1)), free)
        {
            self.progress.is_over_limit.store(true, SeqCst);
        }
        let marking = ledger.steps.rate().time(ledger.pacer.marking());
        let mut spaced = 0;
        if ledger.is_spaced() {
            let taken = now.taken.wrapping_sub(began.taken) as usize;
            spaced = share(taken, ledger.interval.wait_for(marking) as u64, own);
        }
        ledger.pacer.plan([size, room], self.progress.done(), spaced);
        if ledger.is_spaced() {
            let goal = ledger.interval.longest_stall(ledger.pacer.has_room_for_interval());
            ledger.steps.set_goal(goal);
        }
        let runway = ledger.pacer.runway().min(size);
        drop(ledger);
        self.workers.are_resting.store(false, SeqCst);
        counters.room.set(room.min(u32::MAX as usize) as u32);
        counters.runway.set(runway as u32);
        counters.marking_ns.set(marking.min(u32::MAX as usize) as u32);
        self.review_soon();
    }

    fn free_percent(&self) -> usize {
        let capacity = self.memory.regions.capacity();
        scale((capacity - self.memory.used_bytes()) as usize, 100, capacity as usize)
    }

    /// Whether less is free than the overhead limit asks for.
    pub fn is_nearly_full(&self) -> bool {
        self.extras.overhead_limit.is_some_and(|it| self.free_percent() < it.free_percent.into())
    }

    /// Counts a cycle that has ended, and tells the listener of the plan for the next.
    pub fn count_cycle(&self) {
        self.counters.mark_cycles.add(1);
        if self.event_log.has_listener() {
            self.event_log.emit(Event::Pacing { at: self.now(), pacing: self.pacing() });
        }
    }

    pub fn pacing(&self) -> Pacing {
        let counters = &self.counters;
        Pacing {
            room: counters.room.get(),
            runway: counters.runway.get(),
            marking: counters.marking_ns.get(),
            share_percent: counters.share_percent.get() as u8,
        }
    }

    /// The size that the heap has grown or shrunk to.
    pub fn size_bytes(&self) -> usize {
        self.counters.size_regions.get() as usize * self.memory.regions.region_bytes() as usize
    }

    /// Lets `change` resize a heap that has a minimum size, and publishes the size.
    #[inline(always)]
    pub fn resize(&self, change: impl FnOnce(&mut HeapSize)) {
        if feature::RESIZING.is_set() {
            let size = &mut self.ledger.lock().size;
            change(size);
            self.counters.size_regions.set(size.regions());
            if self.memory.pool.committed_count() > size.regions() {
                self.progress.release_below.set(RegionId(self.memory.regions.count()).next().0);
            }
        }
    }

    /// Records a stall, in which `work` was done at a known speed, if any.
    #[inline(never)]
    pub fn record_stall(
        &self,
        kind: StallKind,
        at: Moment,
        work: Work,
        reason: Option<MissReason>,
    ) {
        let (duration, counters, goal) =
            (between(at, self.now()), &self.counters, self.event_log.goal);
        let mut ledger = self.ledger.lock();
        ledger.waiting_since = None;
        if work > 0 {
            ledger.steps.add(narrow(duration), work);
        }
        let stalls = if kind == StallKind::Pause { &counters.pauses } else { &counters.assists };
        stalls.count.add(1);
        stalls.total_ns.add(duration);
        if let Some(more @ 1..) = duration.checked_sub(stalls.max_ns.get()) {
            stalls.max_ns.add(more);
        }

        let is_same = core::mem::replace(&mut ledger.reading, at as u32) == at as u32;
        ledger.repeats =
            if is_same && duration == 0 { ledger.repeats.saturating_add(1) } else { 0 };
        let mut miss =
            (ledger.repeats == STALLS_AT_ONE_READING).then_some(MissReason::StoppedClock);
        if ledger.is_spaced() && ledger.interval.add(at, duration) {
            miss = Some(MissReason::Interval);
        }
        if duration > goal {
            stalls.over_goal.add(1);
            if self.workers.has_markers() && !self.memory.has_young() {
                ledger.markers.blame();
            }
            // With the way into it and out of it, the shortest pause takes several of the least steps.
            let is_hopeless = ledger.steps.rate().time(8 * LEAST_STEP) as u64 > goal;
            let usual =
                if is_hopeless { MissReason::GoalTooSmall } else { MissReason::Misprediction };
            miss = reason.or(Some(usual));
        }
        miss.inspect(|&reason| counters.note_miss(reason));
        drop(ledger);
        self.event_log.stall(kind, at, duration, miss);
    }
}
