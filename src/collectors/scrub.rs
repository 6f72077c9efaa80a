//! The walk that ends a marking cycle.
//!
//! It turns dead objects that have slots into fillers, so that no card scan needs the bitmap any
//! more, and clears the bitmap for the next cycle. On the way it builds the remembered sets of the
//! mixed candidates, and measures the work of copying each.

use super::{Budget, queue::SLICE};
use crate::{
    base::{
        event::Role,
        work::{self, Work},
    },
    memory::{
        Memory,
        addr::{RegionId, Span},
        remset::Remsets,
    },
};

#[derive(Default)]
pub struct Scrub {
    /// The role of the regions whose remembered sets it builds.
    rebuilds: Option<Role>,
    /// The region it has come to.
    region: RegionId,
    is_inside: bool,
    /// That region's objects still to visit.
    objects: Span,
    /// The slots still to record, of the last object visited.
    slots: Span,
    live_work: Work,
}

impl Scrub {
    pub fn new(rebuilds: Option<Role>) -> Self {
        Self { rebuilds, ..Self::default() }
    }

    pub fn is_inside(&self, id: RegionId) -> bool {
        self.is_inside && self.region == id
    }

    /// `true` when it has been through every region.
    #[inline(never)]
    pub fn step(&mut self, memory: &Memory, remsets: &mut Remsets, budget: &mut Budget) -> bool {
        let regions = &memory.regions;
        while !budget.is_spent() {
            if self.is_inside {
                if self.walk(memory, remsets, budget) {
                    self.leave(memory, budget);
                }
            } else if self.region.0 < regions.count() {
                self.region = self.region.next();
                budget.charge(work::STRIDE);
                let (region, bottom) = (&regions[self.region], regions.bottom(self.region));
                self.is_inside = matches!(region.role(), Role::Old | Role::StartsHumongous)
                    && (self.rebuilds.is_some() || memory.marks.tams(region) > bottom);
                // What is promoted into the region later has its cards dirtied instead.
                self.objects = regions.used(self.region);
            } else {
                return true;
            }
        }
        false
    }

    /// `true` at the end of the region.
    fn walk(&mut self, memory: &Memory, remsets: &mut Remsets, budget: &mut Budget) -> bool {
        let (words, marks) = (memory.words, &memory.marks);
        let tams = marks.tams(&memory.regions[self.region]);
        let (mut objects, mut slots) = (self.objects, self.slots);
        while !budget.is_spent() {
            if slots.is_empty() {
                if objects.is_empty() {
                    break;
                }
                let object = words.decode(objects.start, words.header(objects.start));
                words.prefetch(object.at + object.bytes.wrapping_mul(8));
                objects.start = object.end();
                budget.charge(work::STRIDE);
                if object.at < tams && !marks.is_marked(object.at) {
                    if !object.slots.is_empty() {
                        words.bury(object.span());
                    }
                    continue;
                }
                self.live_work += work::trace(object.slots.words()) + object.bytes as Work;
                if self.rebuilds.is_none() {
                    continue;
                }
                slots = object.slots;
            }
            let slice = slots.take_front(SLICE);
            budget.charge(slice.words() as Work * work::SLOT);
            remsets.record(memory, slice, self.rebuilds);
        }
        (self.objects, self.slots) = (objects, slots);
        objects.is_empty() && slots.is_empty()
    }

    fn leave(&mut self, memory: &Memory, budget: &mut Budget) {
        let (region, span) = (&memory.regions[self.region], memory.regions.span(self.region));
        region.work.set(core::mem::take(&mut self.live_work) as u32);
        memory.marks.set_tams(region, span.start);
        memory.marks.clear(span);
        budget.charge(span.bytes() as Work / 64);
        self.is_inside = false;
    }
}
