//! The walk that ends a marking cycle.
//!
//! It turns dead objects into fillers, all but lone ones without slots, so that no card scan needs
//! the bitmap any more, and clears the bitmap for the next cycle. On the way it builds the
//! remembered sets of the mixed candidates, and measures the work of copying each.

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
    /// The slots still to record, of a large array.
    slots: Span,
    /// The work of copying the region's live objects so far, apart from their bytes.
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
            if !self.slots.is_empty() {
                let slice = self.slots.take_front(SLICE);
                budget.charge(work::slots(slice.bytes()));
                budget.charge(remsets.record_cold(memory, slice, self.rebuilds));
            } else if self.is_inside {
                if self.walk(memory, remsets, budget) {
                    self.leave(memory, budget);
                }
            } else if self.region.0 < regions.count() {
                self.region = self.region.next();
                budget.charge(work::STRIDE);
                let region = &regions[self.region];
                self.is_inside = matches!(region.role(), Role::Old | Role::StartsHumongous);
                // What is promoted into the region later has its cards dirtied instead.
                self.objects = regions.used(self.region);
                let is_all_live = memory.marks.tams(region) == self.objects.start
                    || self.objects.bytes() == regions.region_bytes() - region.garbage.get();
                if is_all_live && self.rebuilds.is_none() {
                    self.objects = Span::default();
                }
            } else {
                return true;
            }
        }
        false
    }

    /// `true` at the end of the region.
    #[inline(never)]
    fn walk(&mut self, memory: &Memory, remsets: &mut Remsets, budget: &mut Budget) -> bool {
        let (words, regions, snapshot) = (memory.words, memory.regions, memory.marks.snapshot());
        let tams = snapshot.tams(&regions[self.region]);
        let (Span { start: mut at, end }, mut local) = (self.objects, *budget);
        let (mut live_work, rebuilds) = (self.live_work, self.rebuilds);
        // Where the dead objects just passed begin, and whether they are not yet one filler.
        let (mut dead, mut is_untidy) = (at, false);
        while at < end && !local.is_spent() {
            let object = words.decode(at, words.header(at));
            words.prefetch(at + object.bytes.wrapping_mul(8));
            local.charge(work::STRIDE);
            if at < tams && !snapshot.is_marked(at) {
                is_untidy |= at != dead || !object.slots.is_empty();
                at = object.end();
                continue;
            }
            if is_untidy {
                is_untidy = false;
                bury(memory, Span { start: dead, end: at });
            }
            (at, dead) = (object.end(), object.end());
            // Only a humongous array can wrap this, and its sum is never used.
            live_work = live_work.wrapping_add(work::OBJECT);
            if object.slots.is_empty() {
                continue;
            }
            let slot_work = work::slots(object.slots.bytes());
            live_work = live_work.wrapping_add(slot_work);
            if rebuilds.is_some() && object.slots.bytes() > SLICE {
                self.slots = object.slots;
                break;
            } else if rebuilds.is_some() {
                local.charge(slot_work + remsets.record(words, regions, object.slots, rebuilds));
            }
        }
        if is_untidy {
            bury(memory, Span { start: dead, end: at });
        }
        (self.objects.start, self.live_work, *budget) = (at, live_work, local);
        at >= end && self.slots.is_empty()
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

/// One filler for a run of dead objects, so that later walks take one stride over it.
#[inline(never)]
fn bury(memory: &Memory, dead: Span) {
    memory.words.bury(dead);
    memory.offsets.record(dead);
}
