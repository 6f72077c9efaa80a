//! The old regions that mixed pauses will collect, best first.
//!
//! Regions are bucket-sorted one at a time, so that no step grows with the heap. The first sort is
//! by garbage, to choose which get remembered sets. Once those are built, the second is by cost for
//! each byte of garbage.

use super::Budget;
use crate::{
    base::{
        event::Role,
        scale::scale,
        work::{self, Work},
    },
    heap::{
        Memory,
        addr::RegionId,
        regions::{Estimate, Flags, RegionList, Regions},
        remset::Remsets,
    },
    pace::young::Selection,
};

const BUCKETS: usize = 16;

#[derive(Default)]
pub struct Candidates {
    buckets: [RegionList; BUCKETS],
    /// Tracked, and waiting for their remembered sets.
    chosen: RegionList,
    /// The regions that have been looked at.
    examined: u32,
    /// The bytes of garbage in the eligible regions that have not been chosen.
    garbage: usize,
    /// How many were ranked.
    pub ranked: u32,
}

impl Candidates {
    /// Counts the live bytes of the next region, and files it if it is eligible.
    fn examine(&mut self, memory: &Memory, selection: &Selection, budget: &mut Budget) {
        self.examined += 1;
        let (regions, id) = (&memory.regions, RegionId(self.examined));
        budget.charge(work::STRIDE);
        if regions[id].role() != Role::Old
            || !regions.flags(id).is_empty()
            || regions[id].is_pinned()
            || memory.is_straddled(id)
            || memory.is_straddled(id.next())
        {
            return;
        }
        let marked = memory.below_tams(id);
        budget.charge(work::REGION + 3 * work::bitmap(marked.bytes()));
        let live_bytes = memory.marks.bitmap.count(marked) + (regions[id].top() - marked.end);
        regions[id].set_estimate(Estimate { live_bytes, work: 0 });
        let percent = scale(live_bytes as usize, 100, regions.region_bytes() as usize) as u32;
        if percent < selection.max_live_percent {
            self.garbage += (regions.region_bytes() - live_bytes) as usize;
            self.file(regions, id, percent * BUCKETS as u32 / 100);
        }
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

    /// Starts tracking the emptiest regions, until the garbage in the rest is not
    /// worth it, or even the smallest sets would fill the arena. `true` when it is done.
    #[inline(never)]
    pub fn choose(
        &mut self,
        memory: &Memory,
        remsets: &Remsets,
        selection: &Selection,
        budget: &mut Budget,
    ) -> bool {
        let regions = &memory.regions;
        loop {
            if budget.is_spent() {
                return false;
            } else if self.examined < regions.count() {
                self.examine(memory, selection, budget);
                continue;
            }
            let goes_on =
                (self.chosen.len() as usize) < remsets.max_sets() && self.garbage > selection.waste;
            let Some(id) = self.take_best(regions).filter(|_| goes_on) else { break };
            budget.charge(work::REGION);
            self.garbage -= (regions.region_bytes() - regions[id].estimate().live_bytes) as usize;
            regions.add_flags(id, Flags::TRACKED);
            self.chosen.push(regions, id);
        }
        *self = Self { chosen: self.chosen, ..Self::default() };
        true
    }

    /// Gives up the fullest chosen regions while the arena is nearly full. It is better to compact
    /// fewer regions in this cycle than to coarsen the remembered sets of the best.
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
        Self::copy_work(memory, id) + remsets.work(memory, id)
    }

    /// The part of that which is not scanning cards.
    pub fn copy_work(memory: &Memory, id: RegionId) -> Work {
        let Estimate { live_bytes, work } = memory.regions[id].estimate();
        (work + live_bytes) as Work + 2 * work::REGION
    }

    /// Sorts the chosen regions, dropping those that cost more than `affordable`. `true` when it is
    /// done.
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
            let garbage = regions.region_bytes() - regions[id].estimate().live_bytes;
            let price = scale(cost, 4, garbage as usize).clamp(1, 255);
            let bucket = (price * price).checked_ilog2();
            self.file(regions, id, bucket.unwrap_or(0));
            self.ranked += 1;
        }
        false
    }
}
