//! The count after marking: frees the regions with nothing live, and nominates the emptiest.

use super::{Budget, candidates::Candidates};
use crate::{
    base::{event::Role, work},
    memory::{Memory, addr::RegionId, regions::Flags, remset::Remsets},
};

#[derive(Default)]
pub struct Sweep {
    /// The last region counted.
    cursor: RegionId,
    /// Bytes that marking found live.
    pub marked: usize,
    /// Old regions that it has freed.
    pub freed: u32,
}

impl Sweep {
    /// `true` when it has counted every region. One with `max_live` bytes or more is no candidate.
    pub fn step(
        &mut self,
        memory: &Memory,
        remsets: &mut Remsets,
        candidates: &mut Candidates,
        max_live: u32,
        budget: &mut Budget,
    ) -> bool {
        let regions = &memory.regions;
        while self.cursor.0 < regions.count() {
            if budget.is_spent() {
                return false;
            }
            self.cursor = self.cursor.next();
            budget.charge(work::STRIDE);
            let (id, region) = (self.cursor, &regions[self.cursor]);
            let role = region.role();
            if !matches!(role, Role::Old | Role::StartsHumongous) {
                continue;
            }
            let (used, marked, tams) =
                (regions.used(id), region.marked.get(), memory.marks.tams(region));
            let live = marked + (used.end - tams.min(used.end));
            self.marked += marked as usize;
            let is_open = regions.flags(id).contains(Flags::OPEN);
            region.marked.set(0);
            budget.charge(work::REGION);
            if role == Role::StartsHumongous {
                // One from after the snapshot may still be empty, while a mutator fills it.
                if live == 0 && tams > used.start {
                    remsets.clear(id);
                    budget.charge(memory.pool.give_humongous(memory, id) as usize * work::REGION);
                }
            } else if live == 0 && !is_open {
                memory.pool.give(memory, id);
                self.freed += 1;
            } else {
                region.garbage.set(regions.region_bytes() - live);
                if live < max_live && !is_open && !region.is_pinned() {
                    candidates.nominate(regions, id);
                }
            }
        }
        true
    }
}
