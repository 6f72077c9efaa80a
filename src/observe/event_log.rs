//! The clock of a heap, and the way that its events take out of pauses to a listener.

use super::queue::Queue;
use crate::{
    base::{
        event::{
            self, Cause, ConcurrentPhase, Event, Listener, MissReason, PauseKind, Role, StallKind,
        },
        feature,
        lock::{Lock, TryLock},
        port::Port,
        sync::{AtomicBool, SeqCst},
        time::{Moment, between},
    },
    heap::{
        Memory,
        block::{BumpAllocator, footprint},
    },
};
use core::mem::take;
use heapless::Deque;

/// Each holds the events of a young pause, a marking cycle and two full collections back to back:
/// the short one without details, the long one with them.
type ShortQueue = Queue<Deque<Event, 20>>;
type LongQueue = Queue<Deque<Event, 94>>;

/// Region maps get one part in this many of the time. A map can cost more than the pause before it,
/// so with a larger share they slow the program, and with a smaller one short runs have few.
const MAP_TIME_PARTS: u64 = 16;

/// Which events must have room in the block.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Audience {
    Nobody,
    Summaries,
    Details,
}

/// Tells a listener of every region.
pub type RegionMap = fn(&Memory, &dyn Listener);

struct State {
    queue: Option<&'static mut Queue>,
    /// When the present concurrent phase began.
    since: Moment,
}

pub struct EventLog {
    port: &'static dyn Port,
    born: Moment,
    pub goal: u64,
    state: Lock<State>,
    /// Keeps events in order, and the listener on one thread at a time.
    delivery: TryLock<()>,
    has_listener: bool,
    has_events: AtomicBool,
}

impl EventLog {
    pub const fn footprint(audience: Audience) -> usize {
        footprint::<Self>(1)
            + match audience {
                Audience::Nobody => 0,
                Audience::Summaries => footprint::<ShortQueue>(1),
                Audience::Details => footprint::<LongQueue>(1),
            }
    }

    pub fn new(
        block: &mut BumpAllocator,
        audience: Audience,
        own_queue: Option<&'static mut Queue>,
        goal: u64,
        port: &'static dyn Port,
    ) -> &'static Self {
        let queue: Option<&mut Queue> = match audience {
            _ if !feature::EVENTS.is_set() => None,
            Audience::Nobody => own_queue,
            Audience::Summaries => Some(block.place(const { ShortQueue::new() })),
            Audience::Details => Some(block.place(const { LongQueue::new() })),
        };
        let has_listener = queue.is_some();
        // The heap's owner delivers the last events, and need not be attached.
        let state = Lock::new(port, State { queue, since: 0 });
        block.place(Self {
            port,
            born: port.now(),
            goal,
            state,
            delivery: TryLock::new(()),
            has_listener,
            has_events: AtomicBool::new(false),
        })
    }

    #[inline(never)]
    pub fn now(&self) -> Moment {
        self.since_birth(self.port.now())
    }

    pub fn since_birth(&self, reading: Moment) -> Moment {
        reading.wrapping_sub(self.born)
    }

    /// Tells the listener of a stall, and of the reason if it has broken the goal.
    #[inline(always)]
    pub fn stall(&self, kind: StallKind, at: Moment, duration: u64, miss: Option<MissReason>) {
        if kind == StallKind::Pause && self.has_listener() {
            self.with_queue(|queue| queue.end_stop(at.wrapping_add(duration)));
        }
        self.emit(Event::Stall { at, duration, kind });
        miss.inspect(|&reason| self.emit(Event::GoalMissed { at, duration, reason }));
    }

    #[inline]
    pub fn begin(&self, phase: ConcurrentPhase) {
        if self.has_listener() {
            let at = self.now();
            self.state.lock().since = at;
            self.emit(Event::ConcurrentStart { at, phase });
        }
    }

    #[inline]
    pub fn end(&self, phase: ConcurrentPhase) {
        if self.has_listener() {
            let (at, since) = (self.now(), self.state.lock().since);
            self.emit(Event::ConcurrentEnd { at, phase, duration: between(since, at) });
        }
    }

    #[inline(always)]
    pub fn has_listener(&self) -> bool {
        feature::EVENTS.is_set() && self.has_listener
    }

    /// Whether any events wait to be delivered.
    #[inline(always)]
    pub fn has_events(&self) -> bool {
        feature::EVENTS.is_set() && self.has_events.load(SeqCst)
    }

    /// Queues an event. It never blocks: a full queue counts what it drops.
    #[inline(always)]
    pub fn emit(&self, event: Event) {
        if self.has_listener() {
            self.push(&event);
        }
    }

    #[inline(never)]
    fn push(&self, event: &Event) {
        self.emit_all(|queue| queue(event));
    }

    /// Queues all that `events` hands over, under one hold of the lock. `events` must be quick, and
    /// take no lock.
    #[inline(always)]
    pub fn emit_all(&self, events: impl FnOnce(&mut dyn FnMut(&Event))) {
        self.with_queue(|queue| {
            events(&mut |event| queue.push(event));
            self.has_events.store(true, SeqCst);
        });
    }

    #[inline(always)]
    fn with_queue<R>(&self, change: impl FnOnce(&mut Queue) -> R) -> Option<R> {
        self.state.lock().queue.as_deref_mut().map(change)
    }

    /// Extends the pause that was just emitted to `end`, to include the time spent emitting its
    /// details.
    pub fn add_details(&self, summary: &event::Pause, end: Moment) {
        self.with_queue(|queue| {
            queue.lengthen(end);
            let extra = between(summary.at, end).saturating_sub(summary.duration);
            queue.costs.in_pauses = queue.costs.in_pauses.saturating_add(extra);
        });
    }

    fn pop(&self) -> Option<Event> {
        self.with_queue(|queue| {
            let event = queue.pop();
            // The flag may be cleared while the queue holds events back. The end of the pause emits
            // another event, which sets it again.
            self.has_events.store(event.is_some(), SeqCst);
            event
        })?
    }

    /// Delivers the queued events, unless another thread is doing so. Not to be called in a pause.
    #[inline]
    pub fn deliver(
        &self,
        memory: &Memory,
        listener: &dyn Listener,
        has_details: bool,
        region_map: Option<RegionMap>,
    ) {
        let Some(_delivery) = self.delivery.try_take() else { return };
        let start = (has_details || region_map.is_some()).then(|| self.now());
        let (mut has_changed, mut is_asked_for, mut is_over) = (false, false, false);
        while let Some(event) = self.pop() {
            if let Event::Pause(pause) = &event {
                has_changed |= !matches!(pause.kind, PauseKind::InitialMark | PauseKind::Remark);
                is_asked_for |= pause.kind == PauseKind::Full || pause.cause == Cause::Requested;
            }
            // Without a young generation, it is the sweep that frees, and no pause.
            has_changed |= matches!(event, Event::Pacing { .. }) && !memory.has_young();
            is_over |= matches!(event, Event::Exit { .. });
            listener.event(&event);
        }
        let Some(start) = start.filter(|_| !is_over) else { return };
        let (mut end, mut map_time) = (self.now(), 0);
        let is_affordable = || self.with_queue(|queue| queue.costs.maps <= end / MAP_TIME_PARTS);
        if let Some(region_map) = region_map
            && has_changed
            && (is_asked_for || is_affordable() == Some(true))
        {
            region_map(memory, listener);
            let now = self.now();
            (map_time, end) = (between(end, now), now);
        }
        // Report the cost of logging once for each collection. Reporting it after each assist would
        // double it.
        let cost = self.with_queue(|Queue { costs, .. }| {
            costs.maps = costs.maps.saturating_add(map_time);
            costs.listener = costs.listener.saturating_add(between(start, end));
            has_changed.then(|| (take(&mut costs.listener), take(&mut costs.in_pauses)))
        });
        if let Some((listener_time, in_pauses)) = cost.flatten() {
            listener.event(&Event::LogCost { at: start, listener: listener_time, in_pauses });
        }
    }
}

/// Sends the listener a map of the regions. It reads the region table as it is now, just after the
/// pause or the sweep.
pub fn region_map(memory: &Memory, listener: &dyn Listener) {
    let regions = &memory.regions;
    let describe = |id| {
        let (role, size) = (regions[id].role(), regions.region_bytes());
        let live = match role {
            Role::Free => 0,
            Role::Old | Role::Survivor => {
                let garbage = size / 100 * u32::from(regions[id].garbage_percent());
                regions.used(id).bytes().min(size).saturating_sub(garbage)
            }
            _ => size,
        };
        (role, ((u64::from(live) * 100) >> size.ilog2()) as u8)
    };
    let mut ids = regions.ids().map(|id| (id.0 - 1, describe(id))).peekable();
    while let Some((first, look @ (role, live_percent))) = ids.next() {
        let more = core::iter::from_fn(|| ids.next_if(|&(_, next)| next == look)).count() as u32;
        listener.event(&Event::Regions { first, count: 1 + more, role, live_percent });
    }
}
