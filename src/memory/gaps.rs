//! Gaps: free space that touches a region's border.
//!
//! An old region's objects lie between its `start` and its `top`. A gap runs from one region's top,
//! through any free regions, to the next one's start. No list holds it, so it joins up with its
//! neighbours by itself. The sweep makes gaps only of dead space that covers a region, or touches
//! one that is free or about to be: a hole is far cheaper to hand out.

use super::{
    Memory,
    addr::{RegionId, Span},
    holes::SMALL_OBJECT,
};
use crate::base::{
    event::Role,
    work::{self, Work},
};
use core::ops::Range;

/// Follows the gaps upwards, a region at a time. It needs no lock, but is then only a hint.
#[derive(Clone, Copy, Default)]
struct GapWalk {
    /// The gap that reaches the last region's end. It may be empty.
    open: Span,
}

impl GapWalk {
    fn starting_at(memory: &Memory, id: RegionId) -> Self {
        Self { open: Span::new(memory.regions.bottom(id), 0) }
    }

    /// Unless it is in a gap, goes on to the next region that may have one, or else to the last.
    #[inline(always)]
    fn pass_filled(&mut self, memory: &Memory) {
        let (regions, unfilled) = (&memory.regions, &memory.pool.unfilled);
        let id = regions.containing(self.open.end);
        if self.open.is_empty() && !unfilled.contains(id.0) {
            let next = unfilled.next(id.0).unwrap_or(regions.count());
            *self = Self::starting_at(memory, RegionId(next));
        }
    }

    /// Goes over the next region, and gives the gap that ends in it. That too may be empty.
    /// A region that the port has yet to back counts only if the caller `may_commit` it.
    #[inline(always)]
    fn step(&mut self, memory: &Memory, may_commit: bool) -> Span {
        let regions = &memory.regions;
        let (id, mut closed) = (regions.containing(self.open.end), self.open);
        let (region, end) = (&regions[id], closed.end + regions.region_bytes());
        self.open = match region.role() {
            // A flag means that the region is to be evacuated, or that some thread has it for now.
            _ if !regions.flags(id).is_empty() => Span::new(end, 0),
            Role::Free if may_commit || region.is_committed() => {
                self.open.end = end;
                return Span::default();
            }
            Role::Old => {
                if is_head_usable(memory, id) {
                    closed.end = region.start().max(closed.end);
                }
                Span { start: region.top().min(end), end }
            }
            _ => Span::new(end, 0),
        };
        closed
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

/// The lowest gap from region `from` on that has `bytes.start` or more. If it is longer than
/// `bytes.end`, it may be cut short at a border.
#[inline(never)]
pub fn find(memory: &Memory, from: RegionId, bytes: Range<u32>, may_commit: bool) -> Option<Span> {
    let mut walk = GapWalk::starting_at(memory, from);
    while walk.open.end < memory.regions.scratch_slot() && walk.open.bytes() < bytes.end {
        walk.pass_filled(memory);
        let closed = walk.step(memory, may_commit);
        if closed.bytes() >= bytes.start {
            return Some(closed);
        }
    }
    (walk.open.bytes() >= bytes.start).then_some(walk.open)
}

/// Whether `piece` is the front of the free space at one of the region's edges.
pub fn holds(memory: &Memory, id: RegionId, piece: Span) -> bool {
    let (regions, used) = (&memory.regions, memory.regions.used(id));
    let is_lowest = piece.start == regions.bottom(id);
    match regions[id].role() {
        _ if !regions.flags(id).is_empty() => false,
        Role::Free => is_lowest,
        Role::Old if is_lowest => piece.end <= used.start && is_head_usable(memory, id),
        Role::Old => piece.start == used.end,
        _ => false,
    }
}

/// Adds up the room that the gaps have for objects of one size, a region at a time.
#[derive(Clone, Copy, Default)]
pub struct Survey {
    walk: GapWalk,
    size: u32,
    room: u32,
}

impl Survey {
    pub fn new(memory: &Memory, size: u32) -> Self {
        Self { walk: GapWalk::starting_at(memory, RegionId::FIRST), size, room: 0 }
    }

    /// Does about `work`. After the last region, it tells the pool and gives `true`.
    #[inline(never)]
    pub fn step(&mut self, memory: &Memory, work: Work) -> bool {
        let (mut walk, end, mut spent) = (self.walk, memory.regions.scratch_slot(), 0);
        while walk.open.end < end {
            if spent > work {
                self.walk = walk;
                return false;
            }
            walk.pass_filled(memory);
            let closed = walk.step(memory, true);
            spent += work::STRIDE + if closed.is_empty() { 0 } else { self.add(memory, closed) };
        }
        self.add(memory, walk.open);
        memory.pool.set_survey(memory, self.size, self.room);
        true
    }

    /// What a gap has beyond a whole number of objects becomes a hole. Smaller objects then take
    /// that first, and leave the rest whole.
    #[inline(never)]
    fn add(&mut self, memory: &Memory, mut gap: Span) -> Work {
        let odd = gap.take_front(gap.bytes() % self.size.max(1));
        self.room += gap.bytes();
        if !(SMALL_OBJECT..memory.regions.humongous_bytes(false)).contains(&odd.bytes()) {
            return work::STRIDE;
        }
        memory.pool.make_hole(memory, odd);
        (memory.regions.needed_for(odd.bytes()) as Work + 2) * work::REGION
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
