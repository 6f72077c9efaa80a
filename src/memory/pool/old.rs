//! Room in the old generation: handing out holes and gaps, and taking them back.

use super::{Pool, State};
use crate::{
    base::event::Role,
    memory::{
        Memory,
        addr::{Addr, RegionId, Span, WORD},
        gaps,
        holes::{Class, HoleStock, Holes},
        regions::Flags,
    },
};

/// An object that has a place in a gap to itself makes a hole of up to this many regions beside it,
/// for others of its size. Searching the gaps costs several times as much as taking a hole.
const HOLE_REGIONS: u32 = 2;

impl Pool {
    /// The bytes of the listed holes.
    pub fn hole_bytes(&self) -> u32 {
        self.state.lock().holes.bytes(Class::default())
    }

    /// About the bytes of the holes and gaps that are large enough for the surveyed size of object.
    pub fn room(&self) -> u32 {
        self.room.get()
    }

    /// A survey has found `gap_room` for objects of `size`.
    pub fn set_survey(&self, memory: &Memory, size: u32, gap_room: u32) {
        let mut state = self.state.lock();
        state.gap_unit = if size < memory.regions.humongous_bytes(false) { size } else { WORD };
        (state.ample, state.gap_room) = (Class::sure_to_fit(size), gap_room);
        self.count_room(&state);
    }

    #[inline(never)]
    pub(super) fn count_room(&self, state: &State) {
        self.room.set(state.gap_room + state.holes.bytes(state.ample));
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

    /// Ends the sweep of some regions: their objects are live without a mark, and `holes` can be used.
    pub fn finish_sweep(&self, memory: &Memory, swept: Span, holes: &mut Holes) {
        let mut state = self.state.lock();
        for (id, piece) in gaps::pieces(memory, swept) {
            memory.marks.set_tams(&memory.regions[id], piece.start);
            self.note_if_filled(memory, id);
        }
        // The space under a region's start can be used now.
        state.reopen_gaps(memory.regions.containing(swept.start));
        // Interrupts need not wait for both parts.
        drop(state);
        let mut state = self.state.lock();
        state.holes.absorb(memory.words, holes);
        self.count_room(&state);
    }

    /// Gives `stock` a batch of holes that may suit an object of `bytes`, about `tlab_size` bytes in
    /// all. Counts them.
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
    #[inline(always)]
    pub fn take_old(&self, memory: &Memory, bytes: u32, most: u32) -> Option<Span> {
        self.take_hole(memory, bytes, most).or_else(|| self.take_gap(memory, bytes, most))
    }

    /// The same, from the smallest hole that it finds.
    #[inline(never)]
    pub fn take_hole(&self, memory: &Memory, bytes: u32, most: u32) -> Option<Span> {
        let mut state = self.state.lock();
        let mut hole = state.holes.take(memory.words, bytes)?;
        let taken = hole.take_front(most.max(bytes));
        state.add_hole(memory, hole);
        self.count_room(&state);
        Some(taken)
    }

    /// Takes from the lowest gap that is large enough, which leaves the top of the heap in one piece
    /// for as long as can be.
    #[inline(never)]
    fn take_gap(&self, memory: &Memory, bytes: u32, most: u32) -> Option<Span> {
        let mut state = self.state.lock();
        let (mut from, unit) = (*state.gap_cursor(memory, bytes), state.gap_unit);
        drop(state);
        let least = if most > bytes { most } else { HOLE_REGIONS * memory.regions.region_bytes() };
        let wanted = (least - least % unit).max(bytes.next_multiple_of(unit));
        let mut may_commit = true;
        loop {
            // The search can be long, so it runs outside the lock, and `claim` checks its result.
            let Some(mut gap) = gaps::find(memory, from, bytes..wanted, may_commit) else {
                if core::mem::replace(&mut from, RegionId::FIRST) == RegionId::FIRST {
                    return None;
                }
                continue;
            };
            let mut claimed = self.claim(memory, gap.take_front(wanted), &mut may_commit);
            let length = claimed.bytes();
            from = memory.regions.containing(claimed.start);
            let taken = (claimed.bytes() >= bytes).then(|| claimed.take_front(most.max(bytes)));
            let mut state = self.state.lock();
            *state.gap_cursor(memory, bytes) = from;
            state.add_hole(memory, claimed);
            state.gap_room = state.gap_room.saturating_sub(length - length % unit);
            self.count_room(&state);
            if taken.is_some() {
                return taken;
            }
        }
    }

    /// Makes the front of a gap a hole, unless another thread has taken it.
    pub fn make_hole(&self, memory: &Memory, front: Span) {
        self.add_hole(memory, self.claim(memory, front, &mut true));
    }

    /// Takes as much of `front`, the front of a gap, as is still free and can be backed. It goes a
    /// region at a time, so that interrupts do not wait for all.
    #[inline(never)]
    fn claim(&self, memory: &Memory, front: Span, is_backed: &mut bool) -> Span {
        let mut claimed = Span::new(front.start, 0);
        for (id, piece) in gaps::pieces(memory, front) {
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

    /// Moves an edge of the region so that it encloses `piece`.
    fn enclose(&self, state: &mut State, memory: &Memory, id: RegionId, piece: Span) {
        let (region, marks) = (&memory.regions[id], &memory.marks);
        if region.role() == Role::Free {
            self.assign(memory, id, Role::Old);
        }
        let used = memory.regions.used(id);
        if marks.marks_new.is_on() {
            // Marks speak for what goes here. The sweep then finds a hole that crosses a border whole.
            marks.set_tams(region, Addr::MAX);
        } else if piece.start >= used.end {
            marks.set_tams(region, marks.tams(region).min(used.end));
        }
        if piece.start >= used.end {
            region.set_top(piece.end);
        } else {
            if gaps::awaits_sweep(memory, id) {
                // The sweep must take it for live. It also clears the marks.
                marks.bitmap.set(Span { end: used.start, ..piece });
            }
            region.set_start(piece.start);
            let rest = Span { start: piece.end, end: used.start };
            state.gap_room = state.gap_room.saturating_sub(rest.bytes());
            state.add_hole(memory, rest);
        }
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

    /// Makes `span`, which holds no part of a live object, part of a gap. A region that it covers is
    /// freed. What lies at neither edge of a region goes to `enclosed` instead.
    #[inline(never)]
    pub fn free(&self, memory: &Memory, span: Span, enclosed: &mut dyn FnMut(Span)) {
        for (id, piece) in gaps::pieces(memory, span) {
            let mut state = self.state.lock();
            let (region, used) = (&memory.regions[id], memory.regions.used(id));
            // A candidate for evacuation is in a list, so it must stay an old region until its turn.
            let may_go = !memory.regions.flags(id).contains(Flags::TRACKED);
            match (piece.start == used.start, piece.end == used.end) {
                (true, true) if may_go => self.give_locked(&mut state, memory, id),
                (true, false) => region.set_start(piece.end),
                (false, true) => region.set_top(piece.start),
                _ => {
                    drop(state);
                    enclosed(piece);
                    continue;
                }
            }
            self.unfilled.insert(id.0);
            state.reopen_gaps(id);
            state.gap_room += piece.bytes();
            self.room.set(self.room() + piece.bytes());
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

    /// Where the search for a gap starts. Small objects must not skip what large ones had to.
    fn gap_cursor(&mut self, memory: &Memory, bytes: u32) -> &mut RegionId {
        &mut self.gap_cursors[usize::from(bytes >= memory.regions.region_bytes() / 4)]
    }

    /// A gap that ends in region `id` has grown.
    pub(super) fn reopen_gaps(&mut self, id: RegionId) {
        let before = RegionId(id.0 - 1).max(RegionId::FIRST);
        self.gap_cursors.iter_mut().for_each(|cursor| *cursor = before.min(*cursor));
    }
}
