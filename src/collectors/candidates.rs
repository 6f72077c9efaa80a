//! The old regions that mixed pauses will collect, best first.
//!
//! They are sorted by buckets, a region at a time, so that no step grows with the heap: first by
//! garbage, to choose which get remembered sets, and once those are built, by garbage for its cost.

use super::Budget;
use crate::{
    base::work::{self, Work},
    memory::{
        Memory,
        addr::RegionId,
        regions::{Flags, RegionList, Regions},
        remset::Remsets,
    },
    policy::scale,
};

const BUCKETS: usize = 16;

#[derive(Default)]
pub struct Candidates {
    buckets: [RegionList; BUCKETS],
    /// Tracked, and waiting for their remembered sets.
    chosen: RegionList,
    /// Bytes of garbage in the nominees.
    garbage: usize,
    /// How many were ranked.
    pub ranked: u32,
}

fn live_bytes(regions: &Regions, id: RegionId) -> u32 {
    regions.region_bytes() - regions[id].garbage.get()
}

impl Candidates {
    pub fn nominate(&mut self, regions: &Regions, id: RegionId) {
        let bucket = live_bytes(regions, id) / (regions.region_bytes() / BUCKETS as u32).max(1);
        self.garbage += regions[id].garbage.get() as usize;
        self.file(regions, id, bucket);
    }

    fn file(&mut self, regions: &Regions, id: RegionId, bucket: u32) {
        self.buckets[(bucket as usize).min(BUCKETS - 1)].push(regions, id);
    }

    pub fn best(&self) -> Option<RegionId> {
        self.buckets.iter().find_map(|bucket| bucket.peek())
    }

    pub fn take_best(&mut self, regions: &Regions) -> Option<RegionId> {
        self.buckets.iter_mut().find_map(|bucket| bucket.pop(regions))
    }

    pub fn any_chosen(&self) -> bool {
        self.chosen.len() > 0
    }

    /// Starts tracking the emptiest nominees, until the rest hold no more garbage than `waste`
    /// or even the smallest sets would fill the arena. `true` when it is done.
    pub fn choose(
        &mut self,
        regions: &Regions,
        remsets: &Remsets,
        waste: usize,
        budget: &mut Budget,
    ) -> bool {
        while self.garbage > waste
            && (self.chosen.len() as usize) < remsets.max_sets()
            && let Some(id) = self.take_best(regions)
        {
            self.garbage -= regions[id].garbage.get() as usize;
            regions.add_flags(id, Flags::TRACKED);
            self.chosen.push(regions, id);
            budget.charge(work::REGION);
            if budget.is_spent() {
                return false;
            }
        }
        *self = Self { chosen: self.chosen, ..Self::default() };
        true
    }

    /// Gives up the fullest of the chosen while the arena is nearly full. It is better to compact
    /// fewer regions in this cycle than to coarsen the sets of the best.
    pub fn shed(&mut self, memory: &Memory, remsets: &mut Remsets, budget: &mut Budget) {
        while remsets.is_crowded()
            && self.chosen.len() > 1
            && !budget.is_spent()
            && let Some(id) = self.chosen.pop(&memory.regions)
        {
            remsets.untrack(memory, id);
            budget.charge(2 * work::REGION);
        }
    }

    /// The work of evacuating a candidate.
    #[inline(never)]
    pub fn cost(memory: &Memory, remsets: &mut Remsets, id: RegionId) -> Work {
        (memory.regions[id].work.get() + live_bytes(&memory.regions, id)) as Work
            + remsets.work(memory, id)
            + 2 * work::REGION
    }

    /// Sorts the chosen, dropping those that cost more than `affordable`. `true` when it is done.
    pub fn rank(
        &mut self,
        memory: &Memory,
        remsets: &mut Remsets,
        affordable: Work,
        budget: &mut Budget,
    ) -> bool {
        let regions = &memory.regions;
        while !budget.is_spent() {
            let Some(id) = self.chosen.pop(regions) else { return true };
            budget.charge(2 * work::REGION);
            let cost = Self::cost(memory, remsets, id);
            if cost > affordable {
                remsets.untrack(memory, id);
                continue;
            }
            // Two buckets for each doubling of the cost of a byte.
            let price = scale(cost, 4, regions[id].garbage.get() as usize).clamp(1, 255);
            self.file(regions, id, (price * price).checked_ilog2().unwrap_or(0));
            self.ranked += 1;
        }
        false
    }
}
