//! Sweeping: turning the runs of clear bits in the mark bitmap into free space.
//!
//! A run that covers a region, or touches a gap, joins the gaps. Any other becomes a hole. The
//! sweep takes adjacent regions together, a *batch* at a time, so a run may cross borders.

use super::Budget;
use crate::{
    base::{event::Role, feature, work},
    heap::{
        Memory,
        addr::{Addr, RegionId, Span},
        gaps,
        holes::Holes,
        regions::{Flags, Regions},
    },
};

/// The most bytes in a batch of small regions, and the most of a large region that one step sweeps.
const SLICE: u32 = 16 << 10;

#[derive(Default)]
pub struct Sweep {
    /// Whether a [rebuild](super::rebuild) follows, which needs the marks.
    pub keeps_marks: bool,
    /// Whether a listener wants maps of the regions.
    pub notes_garbage: bool,
    /// The adjacent regions that are being swept.
    batch: Span,
    /// The part of `batch` that is still to be swept.
    rest: Span,
    /// The dead run that the last slice ended in, which the next may extend. For now it is a
    /// filler.
    open: Span,
    /// The holes found in this batch. The pool gets them only when the whole batch is swept.
    holes: Holes,
    /// The live bytes found so far.
    pub live_bytes: u32,
}

/// Whether the region is old, and has no other use.
#[inline(always)]
fn is_plain(regions: Regions, id: RegionId) -> bool {
    regions[id].role() == Role::Old && regions.flags(id).is_empty()
}

/// Whether there is such a region, it is plain, and its objects begin at its lower border.
#[inline(always)]
fn goes_on(regions: Regions, id: RegionId) -> bool {
    id.0 <= regions.count() && is_plain(regions, id) && regions[id].start() == regions.bottom(id)
}

/// Whether the region's lower border has the objects of plain regions on both sides.
fn is_joined(memory: &Memory, id: RegionId) -> bool {
    let (regions, below) = (memory.regions, RegionId(id.0 - 1));
    goes_on(regions, id) && is_plain(regions, below) && regions[below].top() == regions.bottom(id)
}

impl Sweep {
    /// Sweeps until the budget is spent. `true` when every region is done.
    #[inline(never)]
    pub fn step(&mut self, memory: &Memory, budget: &mut Budget) -> bool {
        while !budget.is_spent() {
            if !self.rest.is_empty() {
                self.sweep_slice(memory, budget);
            } else if !self.batch.is_empty() {
                self.finish_batch(memory, budget);
            } else if self.batch.end < memory.regions.scratch_slot() {
                self.begin_batch(memory, budget);
            } else {
                return true;
            }
        }
        false
    }

    fn begin_batch(&mut self, memory: &Memory, budget: &mut Budget) {
        let regions = memory.regions;
        let mut id = regions.containing(self.batch.end).max(RegionId::FIRST);
        (self.batch, self.rest) = (regions.span(id), Span::default());
        budget.charge(work::STRIDE);
        match regions[id].role() {
            Role::Old => self.rest = memory.below_tams(id),
            Role::StartsHumongous => self.live_bytes += memory.below_tams(id).bytes(),
            _ => self.batch.start = self.batch.end,
        }
        if is_plain(regions, id) {
            let (first, limit, mut end) = (id, self.batch.start + SLICE, self.rest.end);
            while end == regions.span(id).end && end < limit && goes_on(regions, id.next()) {
                id = id.next();
                // The top is read first, as in `below_tams`.
                end = regions[id].top().min(memory.marks.tams(&regions[id])).max(end);
            }
            (self.batch.end, self.rest.end) = (regions.span(id).end, end);
            budget.charge((id.0 - first.0) as work::Work * work::STRIDE);
        }
        self.live_bytes += self.rest.bytes();
    }

    #[inline(never)]
    fn sweep_slice(&mut self, memory: &Memory, budget: &mut Budget) {
        let (words, slice) = (memory.words, { self.rest }.take_front(SLICE));
        // A run that is shorter than this, and inside the slice, is a plain hole. A region that is
        // to be evacuated is a batch by itself, and gets no holes.
        let is_tracked = memory.regions.flags_at(slice.start).contains(Flags::TRACKED);
        let usual = if is_tracked { 0 } else { memory.regions.region_bytes() };
        let has_offsets = memory.cards.is_active();
        let (mut local, mut dead) = (*budget, 0);
        if memory.marks.is_marked(slice.start) {
            self.close(memory);
        }
        self.rest.start = memory.marks.bitmap.each_unmarked(
            slice,
            #[inline(always)]
            |run| {
                if run.start == slice.start || run.end == slice.end || run.bytes() >= usual {
                    local.charge(self.add_slowly(memory, run, slice));
                } else {
                    self.holes.add(words, run);
                    if has_offsets {
                        core::hint::cold_path();
                        memory.offsets.record(run);
                    }
                }
                dead += run.bytes();
                local.charge(work::HOLE);
                !local.is_spent()
            },
        );
        self.live_bytes -= dead;
        local.charge(work::REGION / 2 + work::bitmap(self.rest.start - slice.start));
        *budget = local;
    }

    /// Frees a dead run that is not a plain hole: it touches an end of the slice, may cover a
    /// region, or lies in a candidate for evacuation. Gives the work, beyond that of listing a
    /// hole.
    #[cold]
    #[inline(never)]
    fn add_slowly(&mut self, memory: &Memory, part: Span, slice: Span) -> work::Work {
        let regions = &memory.regions;
        if self.open.end != part.start {
            self.close(memory);
        }
        let run = if self.open.is_empty() { part } else { Span { end: part.end, ..self.open } };
        self.open = Span::default();
        let (first, last) =
            (regions.containing(run.start), regions.containing(Addr(run.end.0 - 1)));
        // Only a run at an end of the slice can touch a gap. Any other is in the middle of its
        // batch.
        let joins_gap = (run.start == slice.start
            && run.start == regions[first].start()
            && !is_joined(memory, first))
            || (run.end == slice.end
                && run.end == regions[last].top()
                && !is_joined(memory, last.next()))
            || regions.whole_regions(Span::new(run.start, regions.region_bytes())).end <= run.end;
        if regions.flags(first).contains(Flags::TRACKED) {
            // The region is to be evacuated, so nothing new must go there.
            memory.fill(part);
        } else if joins_gap && regions.flags(first).is_empty() {
            memory.pool.free(memory, run, &mut |hole| self.add_hole(memory, hole));
            return (last.0 - first.0 + 1) as work::Work * work::REGION;
        } else if run.end == slice.end {
            memory.fill(part);
            self.open = run;
        } else {
            self.add_hole(memory, run);
        }
        work::HOLE
    }

    /// Ends the open run, and lists it as a hole.
    fn close(&mut self, memory: &Memory) {
        if !self.open.is_empty() {
            let run = core::mem::take(&mut self.open);
            self.add_hole(memory, run);
        }
    }

    #[inline(never)]
    fn add_hole(&mut self, memory: &Memory, hole: Span) {
        self.holes.add(memory.words, hole);
        if memory.cards.is_active() {
            memory.offsets.record(hole);
        }
    }

    fn finish_batch(&mut self, memory: &Memory, budget: &mut Budget) {
        let (regions, batch) = (&memory.regions, self.batch);
        if self.open.end != batch.end || !is_joined(memory, regions.containing(batch.end)) {
            self.close(memory);
        }
        if feature::EVENTS.is_set() && self.notes_garbage {
            gaps::pieces(memory, batch).for_each(|(id, _)| note_garbage(memory, id));
        }
        memory.pool.finish_sweep(memory, batch, &mut self.holes);
        if !self.keeps_marks {
            memory.marks.bitmap.clear_regions(batch);
        }
        budget.charge(2 * work::REGION + work::bitmap(batch.bytes()) / 3);
        self.batch.start = batch.end;
    }
}

/// Records the region's share of garbage, for the region map that a listener may ask for.
#[inline(never)]
fn note_garbage(memory: &Memory, id: RegionId) {
    let unswept = memory.below_tams(id);
    if memory.regions[id].role() == Role::Old {
        let dead = unswept.bytes() - memory.marks.bitmap.count(unswept);
        let percent = (u64::from(dead) * 100) >> memory.regions.region_bytes().trailing_zeros();
        memory.regions[id].set_garbage_percent(percent as u8);
    }
}
