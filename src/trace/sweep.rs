//! Sweeping: turning the runs of clear bits in the mark bitmap into holes.
//!
//! The sweep goes down the heap. It lists what it finds for large objects until they have as much
//! as they want, and that is where the fence stands until the next sweep.

use super::Budget;
use crate::{
    base::{event::Role, feature, work},
    heap::{
        Memory,
        addr::{Addr, RegionId, Span, WORD},
        bitmap::STRETCH,
        space::{Side, holes::Holes},
    },
};

#[derive(Default)]
pub struct Sweep {
    /// All that lies from here up has been swept.
    cursor: Addr,
    /// The end of the dead run that reaches down to the cursor, or null.
    open: Addr,
    /// Whose holes the sweep is listing. `None` above the heap's present size.
    side: Option<Side>,
    /// The heap's present size, in regions.
    size: u32,
    /// The dead bytes that large objects need above the fence, and those that they want.
    needed: u32,
    wanted: u32,
    slack: u32,
    /// Null until those have been found.
    pub fence: Addr,
    last_fence: Addr,
    /// The bytes of the dead runs that are closed, and what that was at the top of this region.
    pub dead: u32,
    dead_above: u32,
    /// The bytes of the regions that were dead as a whole.
    pub empty: u32,
}

impl Sweep {
    pub fn restart(&mut self, memory: &Memory, size: u32, [needed, wanted]: [u32; 2]) {
        let cursor = memory.regions.scratch_slot();
        let fence = if wanted == 0 { cursor } else { Addr::NULL };
        let slack = (wanted.min(self.dead.saturating_sub(wanted)) / 4)
            & !(memory.regions.region_bytes() - 1);
        *self = Self {
            cursor,
            size,
            needed,
            wanted,
            slack,
            fence,
            last_fence: self.fence,
            ..Self::default()
        };
        memory.marks.swept.set(cursor.0);
    }

    pub fn is_done(&self, memory: &Memory) -> bool {
        self.cursor == memory.regions.bottom(RegionId::FIRST)
    }

    /// Sweeps until the budget is spent.
    #[inline(never)]
    pub fn step(&mut self, memory: &Memory, budget: &mut Budget) {
        let (regions, found) = (&memory.regions, &mut memory.space.lists_for(self.side));
        let bottom = regions.bottom(RegionId::FIRST);
        while self.cursor > bottom && !budget.is_spent() {
            let id = regions.containing(Addr(self.cursor.0 - WORD));
            let region = regions.span(id);
            budget.charge(2 * work::STRIDE);
            if self.cursor == region.end && !self.enter(memory, id, found) {
                self.cursor = region.start;
                continue;
            }
            self.sweep(memory, id, found, budget);
        }
        // A run that is longer than all the holes so far is cut, or the program might wait for its end.
        let open = self.open.0.saturating_sub(self.cursor.0);
        let is_needed = || self.side == Some(Side::Small) && open > memory.space.small_room();
        if self.cursor == bottom || (open > 0 && is_needed()) {
            self.close(memory, found);
        } else if self.open != Addr::NULL {
            memory.words.write_gap(Span { start: self.cursor, end: self.open });
        }
        memory.space.deliver(memory.words, self.side, found);
        memory.marks.swept.set(self.cursor.0);
    }

    fn dead_so_far(&self) -> u32 {
        self.dead + self.open.0.saturating_sub(self.cursor.0)
    }

    /// The dead bytes that put the fence at the cursor.
    fn enough(&self) -> u32 {
        match self.cursor.0 {
            // It does not rise for a little. Small objects settle in what it gives up, and have to be
            // moved out if it comes down again.
            at if at > self.last_fence.0 && self.last_fence != Addr::NULL => {
                self.wanted + self.slack
            }
            // Nor does it fall far for a mere wish, since it leaves small objects with less.
            at if at < self.last_fence.0 - self.last_fence.0 / 8 => self.needed,
            _ => self.wanted,
        }
    }

    /// Decides which side the region is on. `false` if it belongs to the pool.
    fn enter(&mut self, memory: &Memory, id: RegionId, found: &mut Holes) -> bool {
        let Memory { regions, marks, pool, space, .. } = memory;
        let is_beyond = feature::RESIZING.is_set() && id.0 > self.size;
        if is_beyond
            && regions[id].role() != Role::Free
            && marks.bitmap.next_marked(regions.span(id)) == self.cursor
        {
            pool.give(memory, id);
        }
        if self.fence == Addr::NULL && self.dead_so_far() >= self.enough() {
            self.fence = self.cursor;
        }
        let side = if regions.bottom(id) >= self.fence { Side::Large } else { Side::Small };
        let (side, is_free) = ((!is_beyond).then_some(side), regions[id].role() == Role::Free);
        if (is_free || side != self.side) && self.open != Addr::NULL {
            self.close(memory, found);
        }
        if side != self.side {
            space.deliver(memory.words, self.side, found);
            (self.side, *found) = (side, space.lists_for(side));
        }
        if is_beyond {
            self.dead = 0;
        }
        self.dead_above = self.dead_so_far();
        !is_free
    }

    /// The hot loop. It goes on into the regions below for as long as they need no decision.
    #[inline(never)]
    fn sweep(&mut self, memory: &Memory, mut id: RegionId, found: &mut Holes, budget: &mut Budget) {
        let (regions, bitmap, mut add) =
            (memory.regions, memory.marks.bitmap, found.adder(memory.words));
        let is_uniform = memory.pool.free_count() == 0 && self.side.is_some();
        loop {
            // A large region is cut short, since only the holes are counted as it goes.
            let left = budget.left().min(1 << 20) as u32;
            let (region, mut dead) = (regions.span(id), self.dead);
            let span = Span { end: self.cursor, ..region }.take_back((left / 4 + 1) * STRETCH);
            let (cursor, runs) = bitmap.sweep(
                span,
                &mut self.open,
                left / 64,
                #[inline(always)]
                |run| {
                    add(run);
                    dead += run.bytes();
                },
            );
            (self.cursor, self.dead) = (cursor, dead);
            budget.charge(
                2 * work::STRIDE + runs as usize * work::HOLE + work::bitmap(span.end - cursor),
            );
            if cursor != region.start {
                return;
            }
            let all = self.dead_so_far();
            let here = all - core::mem::replace(&mut self.dead_above, all);
            regions.note_garbage(id, here);
            self.empty += if here == region.bytes() { here } else { 0 };

            id = RegionId(id.0 - 1);
            let may_change = self.side == Some(Side::Large) && all >= self.enough();
            if id < RegionId::FIRST || may_change || !is_uniform || budget.is_spent() {
                return;
            }
        }
    }

    /// Ends the open run at the cursor.
    #[inline(never)]
    fn close(&mut self, memory: &Memory, found: &mut Holes) {
        let run = Span { start: self.cursor, end: self.open.max(self.cursor) };
        found.put_back(memory.words, run);
        (self.dead, self.open) = (self.dead + run.bytes(), Addr::NULL);
    }
}
