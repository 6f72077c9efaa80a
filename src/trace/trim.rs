//! The first look at the marks, before the sweep: frees the regions in which nothing is live.

use super::Budget;
use crate::{
    base::{
        event::Role,
        work::{self, Work},
    },
    heap::{Memory, addr::RegionId, remset::Remsets},
};

#[derive(Default)]
pub struct Trim {
    /// The last region that has been examined.
    region: RegionId,
    /// Whether to count the empty regions even if they cannot be freed.
    pub counts: bool,
    /// The regions in which nothing was found live.
    pub empty: u32,
}

impl Trim {
    /// `true` when it is done. Without a young generation it frees only humongous objects: mutators
    /// still allocate in the holes of the other regions.
    #[inline(never)]
    pub fn step(&mut self, memory: &Memory, remsets: &mut Remsets, budget: &mut Budget) -> bool {
        while !budget.is_spent() {
            let next = match self.counts || memory.has_young() {
                true => Some(self.region.next()).filter(|id| id.0 <= memory.regions.count()),
                false => memory.pool.humongous.next(self.region.next().0).map(RegionId),
            };
            let Some(id) = next else { return true };
            self.region = id;
            budget.charge(match memory.regions[id].role() {
                Role::Old => self.examine_old(memory, id),
                Role::StartsHumongous => self.examine_humongous(memory, remsets, id),
                _ => work::STRIDE,
            });
        }
        false
    }

    fn examine_old(&mut self, memory: &Memory, id: RegionId) -> Work {
        let (used, unswept) = (memory.regions.used(id), memory.below_tams(id));
        let first_live = memory.marks.bitmap.next_marked(unswept);
        // Skip a flagged region: a worker is promoting into it.
        if first_live == used.end && memory.regions.flags(id).is_empty() {
            self.empty += 1;
            if memory.has_young() {
                memory.pool.give(memory, id);
            }
        }
        work::REGION / 2 + work::bitmap(first_live - used.start)
    }

    fn examine_humongous(&mut self, memory: &Memory, remsets: &mut Remsets, id: RegionId) -> Work {
        // Skip an object from after the snapshot. A mutator may still be initialising it.
        if !memory.below_tams(id).is_empty() && memory.is_white(memory.humongous_object(id).at) {
            remsets.clear(memory, id);
            let freed = memory.pool.give_humongous(memory, id);
            self.empty += freed;
            return freed as Work * work::REGION;
        }
        if !memory.has_young() {
            remsets.untrack(memory, id);
        }
        work::REGION
    }
}
