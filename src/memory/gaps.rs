//! Gaps: free space that touches a region's border.
//!
//! An old region's objects lie between its `start` and its `top`. A gap runs from one region's top,
//! through any free regions, to the next one's start. No list holds it, so it joins up with its
//! neighbours by itself, and an object in it may cross borders.

use super::{
    Memory,
    addr::{Addr, RegionId, Span},
};
use crate::base::{event::Role, sync::Relaxed};
use core::ops::Range;

/// What a search may count as free.
#[derive(Clone, Copy)]
pub struct Terms {
    /// Regions that the port has yet to back.
    pub may_commit: bool,
    /// Space under a region's start before that region is swept. After the remark, an object there
    /// would be taken for dead.
    pub may_use_unswept: bool,
}

/// Follows the gaps upwards, a region at a time. It needs no lock, but is then only a hint.
#[derive(Clone, Copy, Default)]
pub struct GapWalk {
    /// The gap that reaches the last region's end. It may be empty.
    pub open: Span,
}

impl GapWalk {
    pub fn starting_at(memory: &Memory, id: RegionId) -> Self {
        Self { open: Span::new(memory.regions.bottom(id), 0) }
    }

    /// Goes over the next region, and gives the gap that ends in it. That too may be empty.
    #[inline(always)]
    pub fn step(&mut self, memory: &Memory, terms: Terms) -> Span {
        let regions = &memory.regions;
        let (id, mut closed) = (regions.containing(self.open.end), self.open);
        let (region, end) = (&regions[id], closed.end + regions.region_bytes());
        self.open = match region.role() {
            // A flag means that the region is to be evacuated, or that some thread has it for now.
            _ if !regions.flags(id).is_empty() => Span::new(end, 0),
            // Relaxed: guarded by the pool's lock, and without that only a hint.
            Role::Free if terms.may_commit || region.committed.load(Relaxed) => {
                self.open.end = end;
                return Span::default();
            }
            Role::Old => {
                if terms.may_use_unswept || memory.marks.tams(region) <= closed.end {
                    closed.end = region.start().max(closed.end);
                }
                Span { start: region.top().min(end), end }
            }
            _ => Span::new(end, 0),
        };
        closed
    }
}

/// The lowest gap within the regions `ids` that has `bytes.start` or more. If it is longer than
/// `bytes.end`, it may be cut short at a border.
#[inline(never)]
pub fn find(memory: &Memory, ids: Range<u32>, bytes: Range<u32>, terms: Terms) -> Option<Span> {
    let mut walk = GapWalk::starting_at(memory, RegionId(ids.start));
    for _ in ids.start..ids.end.min(memory.regions.count() + 1) {
        let closed = walk.step(memory, terms);
        if closed.bytes() >= bytes.start {
            return Some(closed);
        } else if walk.open.bytes() >= bytes.end {
            break;
        }
    }
    (walk.open.bytes() >= bytes.start).then_some(walk.open)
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

    /// The region that it takes in next.
    pub fn next(&self, memory: &Memory) -> Option<RegionId> {
        let id = memory.regions.containing(self.walk.open.end);
        (id.0 <= memory.regions.count()).then_some(id)
    }

    /// Where the gap starts that reaches that region, if there is one, and else its bottom.
    pub fn open_start(&self) -> Addr {
        self.walk.open.start
    }

    #[inline]
    pub fn step(&mut self, memory: &Memory) {
        let closed = self.walk.step(memory, Terms { may_commit: true, may_use_unswept: true });
        self.room += self.usable(closed);
    }

    pub fn room(&self) -> u32 {
        self.room + self.usable(self.walk.open)
    }

    fn usable(&self, gap: Span) -> u32 {
        gap.bytes() - gap.bytes().checked_rem(self.size).unwrap_or(0)
    }

    #[inline(never)]
    pub fn of_all(memory: &Memory, size: u32) -> u32 {
        let mut survey = Self::new(memory, size);
        memory.regions.ids().for_each(|_| survey.step(memory));
        survey.room()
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
