//! Adoption: the walk that makes regions which turned old in place like any other old ones.
//!
//! It fills in their offsets, and adds their slots to the remembered sets. Until it is done their
//! cards cannot be scanned, so it goes before all other concurrent work, and before the next pause.

use super::{Budget, queue::SLICE};
use crate::{
    base::{event::Role, work},
    memory::{Memory, addr::Span, regions::RegionList, remset::Remsets},
};

#[derive(Default)]
pub struct Adoption {
    regions: RegionList,
    /// Some region was tracked when they turned old. The barrier and the scrub see to later ones.
    records_slots: bool,
    /// The present region's objects still to visit.
    objects: Span,
    /// The slots still to record, of a large array.
    slots: Span,
}

impl Adoption {
    /// The last one must be done.
    pub fn begin(&mut self, memory: &Memory, regions: RegionList, records_slots: bool) {
        regions.iter(&memory.regions).for_each(|id| memory.regions[id].set_role(Role::Old));
        (self.regions, self.records_slots) = (regions, records_slots);
    }

    /// `true` when it is done.
    pub fn step(&mut self, memory: &Memory, remsets: &mut Remsets, budget: &mut Budget) -> bool {
        while !budget.is_spent() {
            if !self.slots.is_empty() {
                let slice = self.slots.take_front(SLICE);
                budget.charge(work::STRIDE + work::slots(slice.bytes()));
                budget.charge(remsets.record_cold(memory, slice, None));
            } else if !self.objects.is_empty() {
                self.walk(memory, remsets, budget);
            } else if let Some(id) = self.regions.pop(&memory.regions) {
                self.objects = memory.regions.used(id);
                budget.charge(work::REGION + work::in_place_bytes(self.objects.bytes() as usize));
            } else if memory.cards.to_scan().discard_chunk() {
                // These pointed to what was young.
                budget.charge(work::CARD);
            } else {
                return true;
            }
        }
        false
    }

    /// Stops at a large array.
    #[inline]
    fn walk(&mut self, memory: &Memory, remsets: &mut Remsets, budget: &mut Budget) {
        let Memory { words, regions, offsets, .. } = *memory;
        let (Span { start: mut at, end }, mut local) = (self.objects, *budget);
        let records_slots = self.records_slots;
        while at < end && !local.is_spent() {
            let object = words.decode(at, words.header(at));
            // Objects of one size tend to come together.
            words.prefetch(at + object.bytes.wrapping_mul(8));
            offsets.record(object.span());
            local.charge(work::STRIDE);
            at = object.end();
            if records_slots && !object.slots.is_empty() {
                if object.slots.bytes() > SLICE {
                    self.slots = object.slots;
                    break;
                }
                local.charge(work::slots(object.slots.bytes()));
                local.charge(remsets.record(words, regions, object.slots, None));
            }
        }
        (self.objects.start, *budget) = (at, local);
    }
}
