//! Gaps: free space that touches a region's border.
//!
//! An old region's objects lie between its `start` and its `top`. A gap runs from one region's top,
//! through any free regions, to the next one's start. No list holds it, so it joins up with its
//! neighbours by itself. The sweep makes gaps only of dead space that covers a region, or touches
//! one that is free or about to be: a hole is far cheaper to hand out.

use super::{
    Memory,
    addr::{RegionId, Span},
    regions::Regions,
};
use crate::base::{
    event::Role,
    work::{self, Work},
};
use core::ops::Range;

/// The end of the heap that an object is placed from. Small objects and large ones grow towards
/// each other, so that a small one that lives long does not split the room that large ones come
/// back to.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum End {
    Low,
    High,
}

impl End {
    /// An object of a region or more is large.
    pub fn for_object(regions: &Regions, bytes: u32) -> Self {
        if bytes < regions.region_bytes() { Self::Low } else { Self::High }
    }

    pub fn region(self, regions: &Regions) -> RegionId {
        if self == Self::Low { RegionId::FIRST } else { RegionId(regions.count()) }
    }

    /// The region after `id`, on the way from this end. It may be outside the heap.
    pub fn next(self, id: RegionId) -> RegionId {
        if self == Self::Low { id.next() } else { RegionId(id.0 - 1) }
    }

    /// Cuts at most `bytes` off this end of `span`.
    pub fn cut(self, span: &mut Span, bytes: u32) -> Span {
        if self == Self::Low { span.take_front(bytes) } else { span.take_back(bytes) }
    }
}

/// Follows the gaps from one end, a region at a time. It needs no lock, but is then only a hint.
#[derive(Clone, Copy)]
struct GapWalk {
    from: End,
    next: RegionId,
    /// The gap that reaches the border of the next region. It may be empty.
    open: Span,
}

impl GapWalk {
    fn new(from: End, next: RegionId) -> Self {
        Self { from, next, open: Span::default() }
    }

    /// The next gap that has `bytes.start` or more, cut short at a border once it has `bytes.end`.
    /// It is empty if `steps` regions have none, and `None` at the other end of the heap.
    #[inline(never)]
    fn next_gap(
        &mut self,
        memory: &Memory,
        bytes: Range<u32>,
        steps: &mut Work,
        may_commit: bool,
    ) -> Option<Span> {
        // Atomics keep the compiler from holding anything but locals in registers.
        let (mut walk, regions, mut left) = (*self, memory.regions, *steps);
        let mut gap = Span::default();
        while gap.is_empty() && left > 0 {
            left -= 1;
            let closed = walk.step(memory, &regions, may_commit)?;
            if closed.bytes() >= bytes.start {
                gap = closed;
            } else if walk.open.bytes() >= bytes.end {
                gap = walk.open;
            }
        }
        (*self, *steps) = (walk, left);
        Some(gap)
    }

    /// Goes over the next region that may have a gap, and gives the gap that ends there, which may
    /// be empty. `None` at the other end of the heap. A region that the port has yet to back counts
    /// only if the caller `may_commit` it.
    #[inline(always)]
    fn step(&mut self, memory: &Memory, regions: &Regions, may_commit: bool) -> Option<Span> {
        let (unfilled, mut id) = (&memory.pool.unfilled, self.next);
        if self.open.is_empty() {
            let is_upwards = self.from == End::Low;
            id = RegionId(if is_upwards { unfilled.next(id.0) } else { unfilled.previous(id.0) }?);
        } else if !(1..=regions.count()).contains(&id.0) {
            return Some(core::mem::take(&mut self.open));
        }
        self.next = self.from.next(id);
        let (region, whole) = (&regions[id], regions.span(id));
        let used = match region.role() {
            // A flag means that the region is to be evacuated, or that some thread has it for now.
            _ if !regions.flags(id).is_empty() => whole,
            Role::Free if may_commit || region.is_committed() => {
                self.open = self.extended(whole);
                return Some(Span::default());
            }
            Role::Old if is_head_usable(memory, id) => regions.used(id).within(whole),
            Role::Old => Span { end: region.top().min(whole.end), ..whole },
            _ => whole,
        };
        let (head, tail) = (Span { end: used.start, ..whole }, Span { start: used.end, ..whole });
        let (near, far) = if self.from == End::Low { (head, tail) } else { (tail, head) };
        let closed = self.extended(near);
        self.open = far;
        Some(closed)
    }

    /// The open gap with the `piece` that comes next.
    #[inline(always)]
    fn extended(&self, piece: Span) -> Span {
        match self.from {
            _ if self.open.is_empty() => piece,
            End::Low => Span { end: piece.end, ..self.open },
            End::High => Span { start: piece.start, ..self.open },
        }
    }
}

/// Whether the region is yet to be swept, and new objects are no longer marked.
pub fn awaits_sweep(memory: &Memory, id: RegionId) -> bool {
    let Memory { regions, marks, .. } = memory;
    !marks.marks_new.is_on() && marks.tams(&regions[id]) > regions.bottom(id)
}

/// Whether objects may go under the region's start. Before its sweep that room must be marked, and
/// a rebuild would then read it while a mutator writes.
fn is_head_usable(memory: &Memory, id: RegionId) -> bool {
    !memory.cards.is_active() || !awaits_sweep(memory, id)
}

/// The first gap from region `first` on that has `bytes.start` or more. If it is longer than
/// `bytes.end`, it may be cut short at a border.
pub fn find(
    memory: &Memory,
    from: End,
    first: RegionId,
    bytes: Range<u32>,
    may_commit: bool,
) -> Option<Span> {
    GapWalk::new(from, first).next_gap(memory, bytes, &mut { Work::MAX }, may_commit)
}

/// Whether `piece` lies in the free space at one of the region's edges.
pub fn holds(memory: &Memory, id: RegionId, piece: Span) -> bool {
    let (regions, used) = (&memory.regions, memory.regions.used(id));
    match regions[id].role() {
        _ if !regions.flags(id).is_empty() => false,
        Role::Free => true,
        Role::Old => {
            piece.start >= used.end || (piece.end <= used.start && is_head_usable(memory, id))
        }
        _ => false,
    }
}

/// A gap is *long* if it holds this many objects of the surveyed size. Claiming a part of one needs
/// no walk to its other end.
pub const LONG_GAP_OBJECTS: u32 = 3;

/// The bytes of `gap` that objects of `size` are sure to fill. A long gap's room shrinks by just
/// what is taken from it.
#[inline(always)]
pub fn room(gap: Span, size: u32) -> u32 {
    match gap.bytes() / size.max(1) {
        objects @ ..LONG_GAP_OBJECTS => objects * size,
        _ => gap.bytes() - size,
    }
}

/// Adds up the room that the gaps have for objects of one size, a region at a time.
#[derive(Clone, Copy)]
pub struct Survey {
    walk: GapWalk,
    size: u32,
    room: u32,
}

impl Survey {
    pub fn new(size: u32) -> Self {
        Self { walk: GapWalk::new(End::Low, RegionId::FIRST), size, room: 0 }
    }

    /// Does about `work`. After the last region, it tells the pool and gives `true`.
    #[inline(never)]
    pub fn step(&mut self, memory: &Memory, work: Work) -> bool {
        let mut steps = work / (2 * work::STRIDE) + 1;
        while steps > 0 {
            let Some(gap) = self.walk.next_gap(memory, self.size..u32::MAX, &mut steps, true)
            else {
                memory.pool.set_survey(self.size, self.room);
                return true;
            };
            self.room += room(gap, self.size);
        }
        false
    }
}

/// The parts of `span` that lie in each region.
pub fn pieces(memory: &Memory, mut span: Span) -> impl Iterator<Item = (RegionId, Span)> {
    let regions = memory.regions;
    core::iter::from_fn(move || {
        let id = (!span.is_empty()).then(|| regions.containing(span.start))?;
        Some((id, span.take_front(regions.span(id).end - span.start)))
    })
}

#[test]
fn room_is_never_overstated_and_a_long_gap_loses_what_is_taken() {
    let room_in = |bytes, size| room(Span::new(super::addr::Addr::NULL, bytes), size);
    for size in [12, 100, 4104] {
        for bytes in (0..8 * size).step_by(4) {
            assert!(room_in(bytes, size) <= bytes / size * size);
            assert_eq!(room_in(bytes, size) >= size, bytes >= size);
            if bytes >= LONG_GAP_OBJECTS * size {
                assert_eq!(room_in(bytes + 20, size) - room_in(bytes, size), 20);
            }
        }
    }
}
