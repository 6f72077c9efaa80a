//! Room in the old generation: handing out holes and gaps, and taking them back.

use super::{Pool, State};
use crate::{
    base::event::Role,
    memory::{
        Memory,
        addr::{Addr, RegionId, Span},
        gaps::{self, Terms},
        holes::{HoleStock, Holes, MIN_HOLE},
        regions::Flags,
    },
};

/// A smaller gap is not worth the search that it takes, unless nothing else is left.
pub const USEFUL_GAP: u32 = 128;

/// Where room was found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Source {
    Hole,
    Gap,
}

impl Pool {
    /// The bytes of the listed holes.
    pub fn hole_bytes(&self) -> u32 {
        self.hole_bytes.get()
    }

    /// About the bytes that the gaps have for the program's objects: the last survey's figure,
    /// with what has been taken and freed since.
    pub fn gap_room(&self) -> u32 {
        self.gap_room.get()
    }

    pub fn set_gap_room(&self, bytes: u32) {
        let _state = self.state.lock();
        self.gap_room.set(bytes);
    }

    /// Forgets the holes, which the sweep is about to find again, joined to their dead neighbours.
    pub fn forget_holes(&self) {
        self.state.lock().holes = Holes::default();
        self.hole_bytes.set(0);
    }

    /// For the verifier.
    pub fn for_each_hole(&self, memory: &Memory, visit: &mut dyn FnMut(Addr)) {
        self.state.lock().holes.for_each(memory.words, visit);
    }

    /// Ends the sweep of a region: its objects are live without a mark, and its `holes` can be used.
    pub fn finish_sweep(&self, memory: &Memory, id: RegionId, holes: &mut Holes) {
        let mut state = self.state.lock();
        memory.marks.set_tams(&memory.regions[id], memory.regions.bottom(id));
        if holes.bytes > 0 {
            state.holes.absorb(memory.words, holes);
        }
        // The space under the region's start can be used now.
        state.reopen_gaps(id);
        self.hole_bytes.set(state.holes.bytes);
    }

    /// Gives `stock` a batch of small holes that may suit an object of `bytes`, about `ration` bytes
    /// in all. Counts them.
    #[inline(never)]
    pub fn supply(&self, memory: &Memory, stock: &HoleStock, bytes: u32, ration: u32) -> u32 {
        // Measuring a batch takes too long to do under the lock.
        let Some(mut loan) = self.state.lock().holes.lend(stock, bytes) else { return 0 };
        let given = loan.cut(memory.words, stock, ration);
        let mut state = self.state.lock();
        state.holes.take_back(memory.words, loan, given);
        self.hole_bytes.set(state.holes.bytes);
        given
    }

    /// Room for an object of `bytes`, and for more after it, up to `most` bytes in all.
    /// The caller fills it, and [frees](Self::free) what it has left.
    #[inline(never)]
    pub fn take_old(&self, memory: &Memory, bytes: u32, most: u32) -> Option<(Span, Source)> {
        let mut state = self.state.lock();
        if let Some(mut hole) = state.holes.take(memory.words, bytes) {
            let taken = hole.take_front(most.max(bytes));
            self.free_locked(&mut state, memory, hole);
            return Some((taken, Source::Hole));
        }
        let from = *state.gap_cursor(memory, bytes);
        drop(state);
        let searches = [(from, bytes.max(USEFUL_GAP)), (RegionId::FIRST, bytes)];
        // Each region that it enters adds to the time for which the lock is held.
        let most = most.min(memory.regions.region_bytes()).max(bytes);
        let gap = |(from, least)| self.take_gap(memory, from, least, bytes, most);
        searches.into_iter().find_map(gap).map(|taken| (taken, Source::Gap))
    }

    /// Takes from the lowest gap that has `least` bytes, which leaves the top of the heap in one
    /// piece for as long as can be.
    fn take_gap(
        &self,
        memory: &Memory,
        mut from: RegionId,
        least: u32,
        bytes: u32,
        most: u32,
    ) -> Option<Span> {
        let regions = &memory.regions;
        let may_use_unswept = memory.marks.logging.is_on();
        let mut terms = Terms { may_commit: true, may_use_unswept };
        loop {
            // The search can be long, so it runs outside the lock and is repeated inside.
            let hint = gaps::find(memory, from.0..u32::MAX, least..most.max(least), terms)?;
            from = regions.containing(hint.start);
            let mut state = self.state.lock();
            let ids = from.0..regions.needed_for(hint.end.0);
            let Some(mut gap) = gaps::find(memory, ids, least..u32::MAX, terms) else { continue };
            let taken = gap.take_front(most);
            if gaps::pieces(memory, taken).all(|(id, _)| self.commit(memory, id)) {
                *state.gap_cursor(memory, bytes) = from;
                self.claim(&mut state, memory, taken);
                return Some(taken);
            }
            terms.may_commit = false;
        }
    }

    /// Moves the edges of the regions so that they enclose `taken`, the front of a gap.
    fn claim(&self, state: &mut State, memory: &Memory, taken: Span) {
        let Memory { regions, marks, .. } = memory;
        self.gap_room.set(self.gap_room().saturating_sub(taken.bytes()));
        for (id, piece) in gaps::pieces(memory, taken) {
            let region = &regions[id];
            if region.role() == Role::Free {
                self.assign(memory, id, Role::Old);
            }
            let used = regions.used(id);
            if piece.start >= used.end {
                marks.set_tams(region, marks.tams(region).min(used.end));
                region.set_top(piece.end);
            } else {
                region.set_start(piece.start);
                self.free_locked(state, memory, Span { start: piece.end, end: used.start });
            }
        }
    }

    /// Takes back room in old regions. The caller owns it, and it holds no part of a live object.
    #[inline(never)]
    pub fn free(&self, memory: &Memory, span: Span) {
        if !span.is_empty() {
            self.free_locked(&mut self.state.lock(), memory, span);
        }
    }

    /// [`free`](Self::free) for room that had objects in it, so that gaps may have grown.
    pub fn free_evacuated(&self, memory: &Memory, span: Span) {
        self.free(memory, span);
        self.state.lock().reopen_gaps(memory.regions.containing(span.start));
    }

    /// Frees those of `spans` that lie at an edge of the region, and leaves the others as they are.
    pub fn trim(&self, memory: &Memory, id: RegionId, spans: [Span; 2]) {
        let mut state = self.state.lock();
        for span in spans.into_iter().filter(|span| !span.is_empty()) {
            self.free_edge(&mut state, memory, id, span);
        }
        state.reopen_gaps(id);
    }

    #[inline(never)]
    fn free_locked(&self, state: &mut State, memory: &Memory, span: Span) {
        for (id, piece) in gaps::pieces(memory, span) {
            // Between the remark and the cleanup pause, any region may yet be chosen for evacuation.
            let is_candidate =
                memory.marks.settled.is_on() || memory.regions.flags(id).contains(Flags::TRACKED);
            // A candidate is on a list, so it must not turn free and be used again.
            let must_stay = is_candidate && piece == memory.regions.used(id);
            if !must_stay && self.free_edge(state, memory, id, piece) {
                continue;
            }
            memory.offsets.record(piece);
            if piece.bytes() >= MIN_HOLE && !is_candidate {
                state.holes.add(memory.words, piece);
            } else {
                memory.words.bury(piece);
            }
        }
        self.hole_bytes.set(state.holes.bytes);
    }

    /// `false` if `piece` is at neither edge of the region.
    #[inline(never)]
    fn free_edge(&self, state: &mut State, memory: &Memory, id: RegionId, piece: Span) -> bool {
        let (region, used) = (&memory.regions[id], memory.regions.used(id));
        match (piece.start == used.start, piece.end == used.end) {
            (true, true) => self.give_locked(state, memory, id),
            (true, false) => region.set_start(piece.end),
            (false, true) => region.set_top(piece.start),
            (false, false) => return false,
        }
        self.gap_room.set(self.gap_room().saturating_add(piece.bytes()));
        true
    }
}

impl State {
    /// Where the search for a gap starts. Small objects must not skip what large ones had to.
    fn gap_cursor(&mut self, memory: &Memory, bytes: u32) -> &mut RegionId {
        let quarters = bytes / (memory.regions.region_bytes() / 4).max(1);
        &mut self.gap_cursors[[1, 2, 4].into_iter().filter(|&step| quarters >= step).count()]
    }

    /// A gap that ends in region `id` has grown.
    pub(super) fn reopen_gaps(&mut self, id: RegionId) {
        let before = RegionId(id.0 - 1).max(RegionId::FIRST);
        self.gap_cursors.iter_mut().for_each(|cursor| *cursor = before.min(*cursor));
    }
}
