//! G1's walk over the old generation after marking.
//!
//! It turns dead objects into fillers, so that card scans need the marks no longer, and clears the
//! marks. If there are candidates for evacuation, it also builds their remembered sets and adds up
//! the work of copying each.

use super::{Budget, queue::SLICE};
use crate::{
    base::{
        event::Role,
        work::{self, Work},
    },
    heap::{
        Memory,
        addr::{RegionId, Span},
        regions::{Estimate, Flags},
        remset::Remsets,
    },
};

#[derive(Default)]
pub struct Scrub {
    /// The role of the regions whose remembered sets are built, if any are.
    builds: Option<Role>,
    /// The region that the walk has reached.
    region: RegionId,
    is_inside: bool,
    /// That region's objects still to visit. The previous region's last object may reach into it.
    objects: Span,
    /// The slots still to record, of a large array.
    slots: Span,
    /// The region's dead bytes so far, and the work of copying its live objects but for their bytes.
    dead: u32,
    live_work: Work,
}

impl Scrub {
    pub fn new(builds: Option<Role>) -> Self {
        Self { builds, ..Self::default() }
    }

    pub fn is_inside(&self, id: RegionId) -> bool {
        self.is_inside && self.region == id
    }

    /// Walks until the budget is spent. `true` when every region is done.
    #[inline(never)]
    pub fn step(&mut self, memory: &Memory, remsets: &mut Remsets, budget: &mut Budget) -> bool {
        while !budget.is_spent() {
            if !self.slots.is_empty() {
                let slice = self.slots.take_front(SLICE);
                budget.charge(work::slots(slice.bytes()));
                budget.charge(remsets.record_cold(memory, slice, self.builds));
            } else if !self.objects.is_empty() {
                self.walk(memory, remsets, budget);
            } else if self.is_inside {
                self.leave(memory, budget);
            } else if self.region.0 < memory.regions.count() {
                self.region = self.region.next();
                budget.charge(work::STRIDE);
                self.enter(memory);
            } else {
                return true;
            }
        }
        false
    }

    fn enter(&mut self, memory: &Memory) {
        let (regions, id) = (&memory.regions, self.region);
        let (role, used) = (regions[id].role(), regions.used(id));
        self.is_inside = matches!(role, Role::Old | Role::StartsHumongous);
        if role == Role::Old {
            self.objects = Span { start: used.start.max(self.objects.start), ..used };
        } else if self.is_inside && !used.is_empty() && self.builds.is_some() {
            self.slots = memory.humongous_object(id).slots;
        }
    }

    /// Visits the region's objects. It stops at a large array, whose slots are recorded in slices.
    #[inline(never)]
    fn walk(&mut self, memory: &Memory, remsets: &mut Remsets, budget: &mut Budget) {
        let (Memory { words, regions, .. }, bitmap) = (memory, memory.marks.bitmap);
        let (words, regions, tams) = (*words, *regions, memory.below_tams(self.region).end);
        let (Span { start: mut at, end }, mut local) = (self.objects, *budget);
        let mut live_work = self.live_work;
        while at < end && !local.is_spent() {
            local.charge(work::STRIDE);
            if at < tams && !bitmap.is_marked(at) {
                let dead =
                    Span { start: at, end: bitmap.next_marked(Span { start: at, end: tams }) };
                self.bury(memory, dead);
                local.charge(work::HOLE + work::bitmap(dead.bytes()));
                at = dead.end;
            } else if self.builds.is_none() {
                let next = if at < tams {
                    bitmap.next_unmarked(Span { start: at, end: tams })
                } else {
                    end
                };
                local.charge(work::bitmap(next - core::mem::replace(&mut at, next)));
            } else {
                let object = words.decode(at, words.header(at));
                words.prefetch(at + object.bytes.wrapping_mul(8));
                at = object.end();
                let slot_work = work::slots(object.slots.bytes());
                live_work = live_work.saturating_add(work::OBJECT + slot_work);
                if object.slots.bytes() > SLICE {
                    self.slots = object.slots;
                    break;
                }
                local.charge(slot_work + remsets.record(words, regions, object.slots, self.builds));
            }
        }
        (self.objects.start, self.live_work, *budget) = (at, live_work, local);
    }

    fn bury(&mut self, memory: &Memory, dead: Span) {
        let (regions, id) = (&memory.regions, self.region);
        if dead.end == regions[id].top() && !regions.flags(id).contains(Flags::OPEN) {
            return regions[id].set_top(dead.start);
        }
        memory.fill(dead);
        self.dead += dead.bytes();
    }

    fn leave(&mut self, memory: &Memory, budget: &mut Budget) {
        let Memory { regions, marks, .. } = memory;
        let (region, span) = (&regions[self.region], regions.span(self.region));
        let work = core::mem::take(&mut self.live_work).min(u32::MAX as Work / 8) as u32;
        region.set_estimate(Estimate { work, ..region.estimate() });
        regions.note_garbage(self.region, core::mem::take(&mut self.dead));
        marks.set_tams(region, span.start);
        marks.bitmap.clear_regions(span);
        budget.charge(work::REGION / 2 + work::bitmap(span.bytes()) / 4);
        self.is_inside = false;
    }
}
