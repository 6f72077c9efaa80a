//! Room in the old generation: handing out holes and gaps, and taking them back.

use super::{Pool, State};
use crate::{
    base::event::Role,
    heap::{
        Memory,
        addr::{Addr, RegionId, Span, WORD},
        gaps::{self, End},
        holes::{Class, HoleStock, Holes},
        regions::Flags,
    },
};

/// When a single object below a region's size is placed in a gap, up to this many regions of the
/// gap are claimed, and the rest becomes a hole for others of its size. Searching the gaps costs
/// several times as much as taking a hole.
const HOLE_REGIONS: u32 = 4;

impl Pool {
    /// The bytes of the listed holes.
    pub fn hole_bytes(&self) -> u32 {
        self.state.lock().holes.bytes(Class::default())
    }

    /// About the bytes of the holes and gaps that are large enough for the surveyed size of object.
    pub fn room(&self) -> u32 {
        self.room.get()
    }

    /// Records that a survey has found `gap_room` bytes in the gaps for objects of `size`.
    pub fn set_survey(&self, size: u32, gap_room: u32) {
        let mut state = self.state.lock();
        state.surveyed_bytes = size;
        (state.ample, state.gap_room) = (Class::sure_to_fit(size), gap_room);
        self.count_room(&state);
    }

    #[inline(never)]
    pub(super) fn count_room(&self, state: &State) {
        self.room.set(state.gap_room.saturating_add(state.holes.bytes(state.ample)));
    }

    /// Forgets the holes, which the sweep is about to find again, joined to their dead neighbours.
    pub fn forget_holes(&self) {
        let mut state = self.state.lock();
        state.holes = Holes::default();
        self.count_room(&state);
    }

    /// For the verifier.
    pub fn for_each_hole(&self, memory: &Memory, visit: &mut dyn FnMut(Addr)) {
        self.state.lock().holes.for_each(memory.words, visit);
    }

    /// Ends the sweep of some regions: their objects are live without a mark, and `holes` can be
    /// used.
    pub fn finish_sweep(&self, memory: &Memory, swept: Span, holes: &mut Holes) {
        let mut state = self.state.lock();
        for (id, piece) in gaps::pieces(memory, swept) {
            memory.marks.set_tams(&memory.regions[id], piece.start);
            self.note_if_filled(memory, id);
        }
        // The space under a region's start can be used now.
        state.reopen_gaps(memory, memory.regions.containing(swept.start));
        state.reopen_gaps(memory, memory.regions.containing(Addr(swept.end.0 - WORD)));
        // Release the lock in between, to keep each critical section short.
        drop(state);
        let mut state = self.state.lock();
        state.holes.absorb(memory.words, holes);
        self.count_room(&state);
    }

    /// Gives `stock` a batch of holes that may suit an object of `bytes`, about `tlab_size` bytes
    /// in all. Returns the bytes given.
    #[inline(never)]
    pub fn supply(&self, memory: &Memory, stock: &HoleStock, bytes: u32, tlab_size: u32) -> u32 {
        // Measuring a batch takes too long to do under the lock.
        let Some(mut loan) = self.state.lock().holes.lend(stock, bytes, tlab_size) else {
            return 0;
        };
        let given = loan.cut(memory.words, stock, tlab_size);
        let mut state = self.state.lock();
        state.holes.take_back(memory.words, loan);
        self.count_room(&state);
        given
    }

    /// Room for an object of `bytes`, and for more after it, up to `most` bytes in all.
    /// The caller fills it, and [gives back](Self::add_hole) what it has left.
    #[inline(never)]
    pub fn take_old(&self, memory: &Memory, bytes: u32, most: u32) -> Option<Span> {
        self.take_hole(memory, bytes, most).or_else(|| self.take_gap(memory, bytes, most))
    }

    /// [`take_old`](Self::take_old), but only from a hole: the smallest that it finds to fit.
    #[inline]
    pub fn take_hole(&self, memory: &Memory, bytes: u32, most: u32) -> Option<Span> {
        let state = &mut *self.state.lock();
        let hole = state.holes.take(memory.words, bytes)?;
        let mut rest = hole;
        let taken = rest.take_front(most.max(bytes));
        state.add_hole(memory, rest);
        // Adjust the room: counting it afresh takes a pass over the size classes.
        let ample = state.ample.least_bytes();
        let as_room = |hole: Span| if hole.bytes() >= ample { hole.bytes() } else { 0 };
        self.room.set(self.room().saturating_add(as_room(rest)).saturating_sub(as_room(hole)));
        Some(taken)
    }

    /// Takes from the first gap that is large enough, going from the [`End`] for this size.
    #[inline(never)]
    fn take_gap(&self, memory: &Memory, bytes: u32, most: u32) -> Option<Span> {
        let (regions, end) = (&memory.regions, End::for_object(&memory.regions, bytes));
        let state = self.state.lock();
        let (mut first, size) = (state.gap_cursors[end as usize], state.surveyed_bytes);
        drop(state);
        let like_it = HOLE_REGIONS * regions.region_bytes() / bytes * bytes;
        // Leave no hole for later objects if it would be too small to count as room.
        let is_alone = end == End::High || Class::sure_to_fit(size).least_bytes() > like_it;
        let wanted = if most > bytes || is_alone { most.max(bytes) } else { like_it };
        let measured = wanted.saturating_add(size.saturating_mul(gaps::LONG_GAP_OBJECTS));
        let (mut may_commit, mut has_wrapped) = (true, first == end.region(regions));
        loop {
            // The search can be long, so it runs outside the lock, and `claim` checks its result.
            let Some(gap) = gaps::find(memory, end, first, bytes..measured, may_commit) else {
                if core::mem::replace(&mut has_wrapped, true) {
                    return None;
                }
                first = end.region(regions);
                continue;
            };
            let mut rest = gap;
            let mut asked = end.cut(&mut rest, wanted);
            if regions.whole_regions(Span::new(rest.start, 0)).end > rest.end {
                // The rest touches no border, so it would be a gap no longer.
                (asked, rest) = (gap, Span::default());
            }
            let mut claimed = self.claim(memory, asked, &mut may_commit);
            let lost = match gap.bytes() < measured {
                true => gaps::room(gap, size) - gaps::room(rest, size),
                false => claimed.bytes(),
            };
            first = regions.containing(end.cut(&mut { asked }, WORD).start);
            let taken = (claimed.bytes() >= bytes).then(|| end.cut(&mut claimed, most.max(bytes)));
            let mut state = self.state.lock();
            state.gap_cursors[end as usize] = first;
            state.add_hole(memory, claimed);
            state.gap_room = state.gap_room.saturating_sub(lost);
            self.count_room(&state);
            if taken.is_some() {
                return taken;
            } else if claimed.is_empty() {
                // Move on, so that the search ends even if it would find this gap again.
                first = end.next(first);
            }
        }
    }

    /// Takes as much of `wanted`, a part of a gap, as is still free and can be backed. It goes up a
    /// region at a time, to keep each critical section short.
    #[inline(never)]
    fn claim(&self, memory: &Memory, wanted: Span, is_backed: &mut bool) -> Span {
        let mut claimed = Span::new(wanted.start, 0);
        for (id, piece) in gaps::pieces(memory, wanted) {
            let mut state = self.state.lock();
            if !gaps::holds(memory, id, piece) {
                break;
            } else if !self.commit(memory, id) {
                *is_backed = false;
                break;
            }
            self.enclose(&mut state, memory, id, piece);
            self.note_if_filled(memory, id);
            claimed.end = piece.end;
        }
        claimed
    }

    /// The caller holds the lock.
    #[inline(always)]
    fn note_if_filled(&self, memory: &Memory, id: RegionId) {
        if self.unfilled.contains(id.0) && memory.regions.used(id) == memory.regions.span(id) {
            self.unfilled.remove(id.0);
        }
    }

    /// Moves an edge of the region so that it encloses `piece`. Any space between that and the
    /// region's objects becomes a hole.
    fn enclose(&self, state: &mut State, memory: &Memory, id: RegionId, piece: Span) {
        let (region, marks) = (&memory.regions[id], &memory.marks);
        let was_free = region.role() == Role::Free;
        if was_free {
            self.assign(memory, id, Role::Old);
        }
        let used = memory.regions.used(id);
        if marks.marks_new.is_on() {
            // New objects are being marked, so put the whole region under its TAMS. The sweep then
            // finds a hole that crosses a border in one piece.
            marks.set_tams(region, Addr::MAX);
        } else if piece.start >= used.end {
            marks.set_tams(region, marks.tams(region).min(used.end));
        }
        let between = if was_free {
            region.set_top(piece.end);
            return region.set_start(piece.start);
        } else if piece.start >= used.end {
            region.set_top(piece.end);
            Span { start: used.end, end: piece.start }
        } else {
            if gaps::awaits_sweep(memory, id) {
                // Mark the space, so that the sweep treats it as live. The sweep also clears these
                // marks.
                marks.bitmap.set(Span { end: used.start, ..piece });
            }
            region.set_start(piece.start);
            Span { start: piece.end, end: used.start }
        };
        state.gap_room = state.gap_room.saturating_sub(between.bytes());
        state.add_hole(memory, between);
    }

    /// Takes back what the caller has left of the room that it took.
    #[inline(never)]
    pub fn add_hole(&self, memory: &Memory, span: Span) {
        if !span.is_empty() {
            let mut state = self.state.lock();
            state.add_hole(memory, span);
            self.count_room(&state);
        }
    }

    /// Makes `span`, which holds no part of a live object, part of a gap. A region that it covers
    /// is freed. What lies at neither edge of a region goes to `enclosed` instead.
    #[inline(never)]
    pub fn free(&self, memory: &Memory, span: Span, enclosed: &mut dyn FnMut(Span)) {
        let mut left_over = 0;
        for (id, piece) in gaps::pieces(memory, span) {
            let mut state = self.state.lock();
            let (region, used) = (&memory.regions[id], memory.regions.used(id));
            // A candidate for evacuation is in a list, so it must stay an old region until its
            // turn.
            let may_go = !memory.regions.flags(id).contains(Flags::TRACKED);
            match (piece.start == used.start, piece.end == used.end) {
                (true, true) if may_go => self.give_locked(&mut state, memory, id),
                (true, false) => region.set_start(piece.end),
                (false, true) => region.set_top(piece.start),
                _ => {
                    drop(state);
                    enclosed(piece);
                    left_over += piece.bytes();
                    continue;
                }
            }
            self.unfilled.insert(id.0);
            state.reopen_gaps(memory, id);
        }
        // Count the span as room. Joining its neighbours may add more, which the next survey finds.
        // Skip this with a young generation: eden does not subtract what it takes, and a survey
        // follows when eden is given up.
        if !memory.has_young() {
            let mut state = self.state.lock();
            let more = gaps::room(span, state.surveyed_bytes).saturating_sub(left_over);
            state.gap_room = state.gap_room.saturating_add(more);
            self.count_room(&state);
        }
    }
}

impl State {
    #[inline(never)]
    fn add_hole(&mut self, memory: &Memory, hole: Span) {
        self.holes.add_rest(memory.words, hole);
        if memory.cards.is_active() {
            memory.offsets.record(hole);
        }
    }

    /// Moves the search cursors back, because a gap that touches region `id` has grown.
    pub(super) fn reopen_gaps(&mut self, memory: &Memory, id: RegionId) {
        let [low, high] = &mut self.gap_cursors;
        *low = RegionId(id.0 - 1).max(RegionId::FIRST).min(*low);
        *high = id.next().min(End::High.region(&memory.regions)).max(*high);
    }
}
