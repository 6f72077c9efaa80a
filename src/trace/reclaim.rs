//! G1's first look at the marks: it frees the regions in which nothing is live.

use super::Budget;
use crate::{
    base::{
        event::Role,
        work::{self, Work},
    },
    heap::{Memory, addr::RegionId, remset::Remsets},
};

#[derive(Default)]
pub struct Reclaim {
    /// The last region that has been examined.
    region: RegionId,
    /// The regions that it has freed.
    pub freed: u32,
}

impl Reclaim {
    /// `true` when it is done.
    #[inline(never)]
    pub fn step(&mut self, memory: &Memory, remsets: &mut Remsets, budget: &mut Budget) -> bool {
        while self.region.0 < memory.regions.count() {
            if budget.is_spent() {
                return false;
            }
            self.region = self.region.next();
            budget.charge(match memory.regions[self.region].role() {
                Role::Old => self.examine_old(memory, self.region),
                Role::StartsHumongous => self.examine_humongous(memory, remsets, self.region),
                _ => work::STRIDE,
            });
        }
        true
    }

    fn examine_old(&mut self, memory: &Memory, id: RegionId) -> Work {
        let used = memory.regions.used(id);
        let first_live = memory.marks.bitmap.next_marked(memory.below_tams(id));
        // Skip a flagged region: a worker is promoting into it.
        if first_live == used.end && memory.regions.flags(id).is_empty() {
            self.freed += 1;
            memory.pool.give(memory, id);
        }
        work::REGION / 2 + work::bitmap(first_live - used.start)
    }

    fn examine_humongous(&mut self, memory: &Memory, remsets: &mut Remsets, id: RegionId) -> Work {
        // Skip an object from after the snapshot. A mutator may still be initialising it.
        if memory.below_tams(id).is_empty() || !memory.is_white(memory.humongous_object(id).at) {
            return work::REGION;
        }
        remsets.clear(id);
        let freed = memory.pool.give_humongous(memory, id);
        self.freed += freed;
        freed as Work * work::REGION
    }
}
