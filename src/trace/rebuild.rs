//! The walk over the live objects that evacuating old regions needs, after the sweep.
//!
//! The walk rebuilds the offset table and the remembered sets, adds up the work of copying each
//! candidate, and clears the marks. It skips objects that are newer than the cleanup pause, which
//! have no marks: their mutators have already recorded them for the cards.

use super::{Budget, queue::SLICE};
use crate::{
    base::feature,
    base::{
        event::Role,
        work::{self, Work},
    },
    heap::{
        Memory,
        addr::{RegionId, Span},
        regions::Estimate,
        remset::Remsets,
    },
};

/// The work given to a region that cannot be evacuated at all. It is small enough that sums of two
/// do not overflow.
const IMMOVABLE: Work = u32::MAX as Work / 8;

#[derive(Default)]
pub struct Rebuild {
    /// The role of the regions whose remembered sets are built, or `None` if there is nothing to
    /// do.
    only: Option<Role>,
    /// The region that the walk has reached.
    region: RegionId,
    is_inside: bool,
    /// That region's objects still to visit. The previous region's last object may reach into it.
    objects: Span,
    /// The slots still to record, of a large array.
    slots: Span,
    /// The work of copying the region's live objects so far, apart from their bytes.
    live_work: Work,
}

impl Rebuild {
    pub fn new(only: Option<Role>) -> Self {
        Self { only, ..Self::default() }
    }

    pub fn is_inside(&self, id: RegionId) -> bool {
        self.is_inside && self.region == id
    }

    /// Walks until the budget is spent. `true` when every region is done.
    #[inline(never)]
    pub fn step(&mut self, memory: &Memory, remsets: &mut Remsets, budget: &mut Budget) -> bool {
        if !feature::evacuates() {
            return true;
        }
        while !budget.is_spent() {
            if !self.slots.is_empty() {
                let slice = self.slots.take_front(SLICE);
                budget.charge(work::slots(slice.bytes()));
                budget.charge(remsets.record_cold(memory, slice, self.only));
            } else if !self.objects.is_empty() {
                self.walk(memory, remsets, budget);
            } else if self.is_inside {
                self.leave(memory, budget);
            } else if self.only.is_some() && self.region.0 < memory.regions.count() {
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
        let role = regions[id].role();
        self.is_inside = matches!(role, Role::Old | Role::StartsHumongous);
        let used = regions.used(id);
        if role == Role::Old {
            self.objects = Span { start: used.start.max(self.objects.start), ..used };
        } else if self.is_inside && !used.is_empty() {
            self.slots = memory.humongous_object(id).slots;
        }
    }

    /// Visits the region's live objects. It stops at a large array, whose slots are recorded in
    /// slices.
    #[inline(never)]
    fn walk(&mut self, memory: &Memory, remsets: &mut Remsets, budget: &mut Budget) {
        let Memory { words, regions, offsets, .. } = *memory;
        let (bitmap, has_young) = (memory.marks.bitmap, memory.has_young());
        // With a young generation a PLAB is one region, so a larger object cannot be copied.
        let movable = if has_young { regions.region_bytes() } else { u32::MAX };
        let (Span { start: mut at, end }, mut local) = (self.objects, *budget);
        let mut live_work = self.live_work;
        while at < end && !local.is_spent() {
            local.charge(work::STRIDE);
            if !bitmap.is_marked(at) {
                let next = bitmap.next_marked(Span { start: at, end });
                local.charge(work::bitmap(next - core::mem::replace(&mut at, next)));
                continue;
            }
            let object = words.decode(at, words.header(at));
            words.prefetch(at + object.bytes.wrapping_mul(8));
            at = object.end();
            if !has_young {
                offsets.record(object.span());
                local.charge(work::STRIDE / 2);
            }
            let slot_work = work::slots(object.slots.bytes());
            live_work = if object.bytes < movable {
                live_work + work::OBJECT + slot_work
            } else {
                IMMOVABLE
            };
            if object.slots.bytes() > SLICE {
                self.slots = object.slots;
                break;
            }
            local.charge(slot_work + remsets.record(words, regions, object.slots, self.only));
        }
        (self.objects.start, self.live_work, *budget) = (at, live_work, local);
    }

    fn leave(&mut self, memory: &Memory, budget: &mut Budget) {
        let (region, span) = (&memory.regions[self.region], memory.regions.span(self.region));
        let work = core::mem::take(&mut self.live_work) as u32;
        region.set_estimate(Estimate { work, ..region.estimate() });
        memory.marks.bitmap.clear_regions(span);
        budget.charge(work::REGION / 2 + work::bitmap(span.bytes()) / 4);
        self.is_inside = false;
    }
}
