//! Where full compaction puts each object: just after the one before, and around what is pinned.
//!
//! No object moves up, so nothing is overwritten before it has been visited. A region that is
//! flagged `FIXED` notes the span that must be left as it is.

use crate::{
    base::event::Role,
    heap::{
        Memory,
        addr::{Addr, RegionId, Span, WORD},
        object::Object,
        regions::Flags,
        shape::MIN_OBJECT,
    },
};

pub struct Slide<'a> {
    memory: &'a Memory,
    /// Whether the objects really move, so that the marks and the regions must follow.
    is_final: bool,
    /// From the next object's address up to the end of the space that is known to be usable.
    room: Span,
    /// The start of the unbroken run of objects that ends at `room`.
    run: Addr,
}

impl<'a> Slide<'a> {
    pub fn new(memory: &'a Memory, is_final: bool) -> Self {
        let bottom = memory.regions.bottom(RegionId::FIRST);
        Self { memory, is_final, room: Span::new(bottom, 0), run: bottom }
    }

    /// Leaves `span`, which starts in the pinned region `id`, where it is.
    pub fn fix(&mut self, id: RegionId, span: Span) {
        let (region, noted) = (&self.memory.regions[id], self.memory.regions[id].noted());
        region.note(if noted.is_empty() { span } else { noted.hull(span) });
        self.room.end = self.room.end.min(span.start).max(self.room.start);
    }

    /// The next place, if the room can reach through region `id` with nothing in the way. Each of
    /// that region's objects then fits, whatever its size, and the caller may place them by itself.
    pub fn reach(&mut self, id: RegionId) -> Option<Addr> {
        let regions = &self.memory.regions;
        if self.memory.has_young() {
            return None;
        }
        while self.room.end < regions.span(id).end {
            let next = regions.containing(self.room.end);
            if regions.flags(next).contains(Flags::FIXED) || !regions[next].is_committed() {
                return None;
            }
            self.extend();
        }
        Some(self.room.start)
    }

    /// The caller has placed objects up to `end`.
    pub fn advance(&mut self, end: Addr) {
        self.room = Span { start: end, end: self.room.end.max(end) };
    }

    pub fn place(&mut self, object: &Object) -> Addr {
        loop {
            let to = self.room.start;
            let bytes = if to == object.at { object.bytes } else { object.moved_bytes() };
            // Beside a young generation regions are evacuated one by one, so no object crosses a
            // border that it can stay clear of.
            let border = self.memory.regions.whole_regions(Span::new(to, WORD)).end;
            if self.memory.has_young()
                && to + bytes > border
                && border <= object.at.min(self.room.end)
            {
                self.skip(border, border);
                continue;
            } else if self.room.bytes() >= bytes {
                self.room.start = to + bytes;
                return to;
            }
            self.extend();
        }
    }

    pub fn place_humongous(&mut self, object: &Object) -> Addr {
        let Memory { regions, pool, marks, .. } = self.memory;
        loop {
            let first = RegionId(regions.needed_for(self.room.start.0));
            let to = regions.bottom(first);
            let bytes = if to == object.at { object.bytes } else { object.moved_bytes() };
            let end = regions.whole_regions(Span::new(to, bytes)).end;
            if end > self.room.end {
                self.extend();
                continue;
            }
            self.skip(end, end);
            if self.is_final {
                pool.assign_humongous(self.memory, first, regions.needed_for(bytes));
                regions[first].set_top(to + bytes);
                marks.bitmap.set(Span::new(to, MIN_OBJECT));
            }
            return to;
        }
    }

    /// Looks further for room, or goes past what is in the way.
    #[inline(never)]
    fn extend(&mut self) {
        let Memory { regions, pool, .. } = self.memory;
        let id = regions.containing(self.room.end);
        let fixed = self.fixed_in(id);
        if fixed.start == self.room.end {
            self.skip(fixed.start, fixed.end);
        } else if fixed.start > self.room.end {
            self.room.end = fixed.start;
        } else if pool.commit(self.memory, id) {
            if self.is_final && regions[id].role() == Role::Free {
                pool.assign(self.memory, id, Role::Old);
            }
            self.room.end = regions.span(id).end;
        } else {
            // The port cannot commit this region. Flag it, so that the second pass skips it too,
            // even if committing would succeed by then.
            regions.add_flags(id, Flags::FIXED);
            regions[id].note(regions.span(id));
        }
    }

    fn fixed_in(&self, id: RegionId) -> Span {
        let regions = &self.memory.regions;
        if regions.flags(id).contains(Flags::FIXED) { regions[id].noted() } else { Span::default() }
    }

    /// Ends the run, leaves the room up to `unused` empty, and goes on at `next`.
    #[inline(never)]
    fn skip(&mut self, unused: Addr, next: Addr) {
        if self.is_final {
            let bitmap = self.memory.marks.bitmap;
            bitmap.set(Span { start: self.run, end: self.room.start });
            bitmap.clear(Span { end: unused, ..self.room });
        }
        (self.run, self.room) = (next, Span { start: next, end: self.room.end.max(next) });
    }

    /// Leaves all the rest of the heap empty, but for what is fixed.
    pub fn finish(&mut self) {
        let regions = self.memory.regions;
        for id in regions.ids() {
            let fixed = self.fixed_in(id);
            if fixed.start >= self.room.start {
                self.skip(fixed.start, fixed.end);
            }
        }
        self.skip(regions.scratch_slot(), Addr::NULL);
    }
}
