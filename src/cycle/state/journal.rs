//! Counters, and the ring that carries events out of pauses.

use super::director::Director;
use crate::{
    base::{
        event::{self, Event, Listener, MissReason, PauseKind, Role, SerialPhase, StallKind},
        latch,
        lock::{Baton, Lock},
        port::Port,
        sync::{AtomicBool, SeqCst},
        time::Moment,
    },
    memory::{
        Memory,
        block::{Carver, footprint},
        remset::Densities,
    },
};
use heapless::{Deque, deque::DequeView};

/// Enough for a young pause, a marking cycle and two full collections back to back, without and with
/// details.
const SHORT_RING: usize = 20;
const LONG_RING: usize = 96;

/// A clock that does not move over this many stalls has stopped, or is too coarse to time them.
const STALLS_AT_ONE_READING: u8 = 16;

/// Which events anybody wants.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Audience {
    Nobody,
    Summaries,
    Details,
}

/// Tells a listener of every region.
pub type RegionMap = fn(&Memory, &dyn Listener);

/// Totals of one kind of stall.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stalls {
    /// How many there were.
    pub count: u64,
    /// Their total length.
    pub total_ns: u64,
    /// The longest.
    pub max_ns: u64,
    /// How many took longer than the pause goal.
    pub over_goal: u64,
}

/// Counts wrap, so that a small heap can afford them.
#[derive(Clone, Copy, Default)]
pub struct Counters {
    pub pauses: Stalls,
    pub assists: Stalls,
    /// By [`PauseKind`].
    pub kinds: [Tick; 5],
    pub mark_cycles: Tick,
    pub evacuation_failures: Tick,
    pub humongous_reclaimed: Tick,
    pub promoted_in_place: Tick,
    pub last_miss: Option<MissReason>,
    /// These are as of the last pause.
    pub remsets: Densities,
    pub size_regions: u32,
    pub marking_threshold: u32,
    pub survivor_regions: u32,
    pub tenuring_threshold: u8,
}

pub type Tick = core::num::Wrapping<u32>;

struct State {
    counters: Counters,
    ring: Option<&'static mut DequeView<Event>>,
    dropped: u32,
    /// The low bits of the clock at the last stall, and how many in a row have found it there.
    reading: u32,
    repeats: u8,
}

pub struct Journal {
    port: &'static dyn Port,
    born: Moment,
    pub goal: u64,
    state: Lock<State>,
    /// Keeps events in order, and the listener on one thread at a time.
    courier: Baton<()>,
    is_heard: bool,
    has_events: AtomicBool,
}

impl Journal {
    pub const fn footprint(audience: Audience) -> usize {
        footprint::<Self>(1)
            + match audience {
                Audience::Nobody => 0,
                Audience::Summaries => footprint::<Deque<Event, SHORT_RING>>(1),
                Audience::Details => footprint::<Deque<Event, LONG_RING>>(1),
            }
    }

    pub fn new(
        block: &mut Carver,
        audience: Audience,
        goal: u64,
        port: &'static dyn Port,
    ) -> &'static Self {
        let ring: Option<&mut DequeView<Event>> = match audience {
            _ if !latch::EVENTS.is_set() => None,
            Audience::Nobody => None,
            Audience::Summaries => Some(block.place(const { Deque::<Event, SHORT_RING>::new() })),
            Audience::Details => Some(block.place(const { Deque::<Event, LONG_RING>::new() })),
        };
        let is_heard = ring.is_some();
        let state = Lock::new(
            port,
            State { counters: Counters::default(), ring, dropped: 0, reading: 0, repeats: 0 },
        );
        block.place(Self {
            port,
            born: port.now(),
            goal,
            state,
            courier: Baton::new(()),
            is_heard,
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

    pub fn counters(&self) -> Counters {
        self.state.lock().counters
    }

    /// A clock that runs only in stalls.
    #[inline(never)]
    pub fn stalled(&self) -> Moment {
        let Counters { pauses, assists, .. } = &self.state.lock().counters;
        pauses.total_ns.wrapping_add(assists.total_ns)
    }

    #[inline(always)]
    pub fn count(&self, change: impl FnOnce(&mut Counters)) {
        change(&mut self.state.lock().counters);
    }

    pub fn add_pause(&self, pause: &event::Pause, director: &Director) {
        self.count(|counters| {
            if let Some(count) = counters.kinds.get_mut(pause.kind as usize) {
                *count += 1;
            }
            counters.evacuation_failures += u32::from(pause.evacuation_failed);
            counters.note(director);
        });
    }

    #[inline(never)]
    pub fn stall(
        &self,
        kind: StallKind,
        at: Moment,
        duration: u64,
        reason: MissReason,
        is_too_soon: bool,
    ) {
        let is_over = duration > self.goal;
        let miss = (is_over.then_some(reason))
            .or(self.finds_clock_stopped(at, duration).then_some(MissReason::StoppedClock))
            .or(is_too_soon.then_some(MissReason::Interval));
        self.count(|counters| {
            let stalls =
                if kind == StallKind::Pause { &mut counters.pauses } else { &mut counters.assists };
            stalls.count += 1;
            stalls.total_ns = stalls.total_ns.wrapping_add(duration);
            stalls.max_ns = stalls.max_ns.max(duration);
            stalls.over_goal += u64::from(is_over);
            counters.last_miss = miss.or(counters.last_miss);
        });
        self.emit(Event::Stall { at, duration, kind });
        if let Some(reason) = miss {
            self.emit(Event::GoalMissed { at, duration, reason });
        }
    }

    /// `true` once for each time that the clock stops.
    fn finds_clock_stopped(&self, at: Moment, duration: u64) -> bool {
        let State { reading, repeats, .. } = &mut *self.state.lock();
        let is_same = core::mem::replace(reading, at as u32) == at as u32 && duration == 0;
        *repeats = if is_same { repeats.saturating_add(1) } else { 0 };
        *repeats == STALLS_AT_ONE_READING
    }

    #[inline(always)]
    pub fn is_heard(&self) -> bool {
        latch::EVENTS.is_set() && self.is_heard
    }

    /// Whether any wait to be delivered.
    #[inline(always)]
    pub fn has_events(&self) -> bool {
        latch::EVENTS.is_set() && self.has_events.load(SeqCst)
    }

    /// Never blocks: a full ring counts what it drops.
    #[inline(always)]
    pub fn emit(&self, event: Event) {
        if self.is_heard() {
            self.push(&event);
        }
    }

    #[inline(never)]
    fn push(&self, event: &Event) {
        let State { ring, dropped, .. } = &mut *self.state.lock();
        if ring.as_mut().is_some_and(|ring| ring.push_back(*event).is_err()) {
            *dropped = dropped.saturating_add(1);
        }
        self.has_events.store(true, SeqCst);
    }

    /// Adds `extra` to the pause that was just emitted, and to its `Other` phase.
    pub fn lengthen(&self, summary: &event::Pause, extra: u64) {
        let Some(ring) = &mut self.state.lock().ring else { return };
        let mut other = None;
        for event in ring.iter_mut().rev() {
            match event {
                Event::SerialPhase { phase: SerialPhase::Other, duration } => {
                    other = Some(duration)
                }
                // It is an earlier one if a full ring dropped this one.
                Event::Pause(pause) if pause != summary => return,
                Event::Pause(pause) => {
                    for duration in other.into_iter().chain([&mut pause.duration]) {
                        *duration = duration.saturating_add(extra);
                    }
                    return;
                }
                _ => {}
            }
        }
    }

    fn pop(&self) -> Option<Event> {
        let State { ring, dropped, .. } = &mut *self.state.lock();
        let lost = || (*dropped > 0).then(|| Event::Dropped { count: core::mem::take(dropped) });
        let event = ring.as_mut()?.pop_front().or_else(lost);
        self.has_events.store(event.is_some(), SeqCst);
        event
    }

    /// Hands the listener what has piled up, unless another thread is doing so. Not in a pause.
    #[inline]
    pub fn deliver(&self, memory: &Memory, listener: &dyn Listener, region_map: Option<RegionMap>) {
        let Some(_courier) = self.courier.try_take() else { return };
        let mut has_changed = false;
        while let Some(event) = self.pop() {
            has_changed |= matches!(event, Event::Pause(pause) if pause.kind != PauseKind::Remark);
            listener.event(&event);
        }
        if has_changed && let Some(region_map) = region_map {
            region_map(memory, listener);
        }
    }
}

impl Counters {
    #[inline(never)]
    pub fn note(&mut self, director: &Director) {
        self.remsets = director.remsets.reached;
        self.size_regions = director.policy.size.regions();
        self.marking_threshold = director.policy.marking_threshold();
        self.survivor_regions = director.survivors.regions.len();
        self.tenuring_threshold = director.policy.tenuring.threshold;
    }
}

/// Reads the region table as it is now, which is just after the pause.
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
        (role, (u64::from(live) * 100 / u64::from(size)) as u8)
    };
    let mut ids = regions.ids().map(|id| (id.0 - 1, describe(id))).peekable();
    while let Some((first, look @ (role, live_percent))) = ids.next() {
        let more = core::iter::from_fn(|| ids.next_if(|&(_, next)| next == look)).count() as u32;
        listener.event(&Event::Regions { first, count: 1 + more, role, live_percent });
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    use super::*;
    use crate::{base::port::ThreadId, memory::block::REGION_ALIGN};
    use core::{mem::MaybeUninit, num::NonZeroUsize};
    use std::{vec, vec::Vec};

    struct Lone;

    // SAFETY: one thread uses it.
    unsafe impl Port for Lone {
        fn now(&self) -> u64 {
            0
        }

        fn thread(&self) -> ThreadId {
            ThreadId(NonZeroUsize::MIN)
        }
    }

    #[test]
    fn a_full_ring_keeps_the_oldest_and_counts_the_rest() {
        crate::base::latch::EVENTS.set();
        let audience = Audience::Summaries;
        let block =
            vec![MaybeUninit::uninit(); 2 * REGION_ALIGN + Journal::footprint(audience)].leak();
        let skipped = block.as_ptr().align_offset(REGION_ALIGN);
        let journal = Journal::new(&mut Carver::new(&mut block[skipped..]), audience, 1, &Lone);

        let events = (0..).map(|at| Event::MarkAbort { at });
        events.clone().take(SHORT_RING + 5).for_each(|event| journal.emit(event));
        let expected = events.take(SHORT_RING).chain([Event::Dropped { count: 5 }]);
        let found: Vec<_> = core::iter::from_fn(|| journal.pop()).collect();
        assert_eq!(found, expected.collect::<Vec<_>>());
    }
}
