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
/// Densities count remembered cards for this many live bytes.
const DENSITY_BYTES: usize = 4096;

#[derive(Default)]
pub struct Candidates {
    buckets: [RegionList; BUCKETS],
    /// Tracked, and waiting for their remembered sets.
    chosen: RegionList,
    /// Bytes of garbage in the nominees.
    garbage: usize,
    /// Arena words promised to the chosen.
    promised: usize,
    /// Totals over the ranked candidates of the last cycle, to predict the size of a set.
    cards: usize,
    live: usize,
    /// How many were ranked.
    pub ranked: u32,
}

fn live_bytes(regions: &Regions, id: RegionId) -> u32 {
    regions.region_bytes() - regions[id].garbage.get()
}

impl Candidates {
    pub fn nominate(&mut self, regions: &Regions, id: RegionId) {
        let bucket = live_bytes(regions, id) / (regions.region_bytes() / BUCKETS as u32);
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
    /// or their sets would not fit in the arena. `true` when it is done.
    #[inline(never)]
    pub fn choose(
        &mut self,
        regions: &Regions,
        remsets: &Remsets,
        waste: usize,
        budget: &mut Budget,
    ) -> bool {
        // Before any cycle, guess one incoming pointer for every 64 bytes.
        let density = scale(self.cards + 1, DENSITY_BYTES, self.live + 64);
        while self.garbage > waste
            && let Some(id) = self.take_best(regions)
        {
            let live = live_bytes(regions, id) as usize;
            self.promised += remsets.words_for(live.div_ceil(64) * density / (DENSITY_BYTES / 64));
            if self.promised > remsets.arena_words() && self.any_chosen() {
                break;
            }
            self.garbage -= regions[id].garbage.get() as usize;
            regions.add_flags(id, Flags::TRACKED);
            self.chosen.push(regions, id);
            budget.charge(work::REGION);
            if budget.is_spent() {
                return false;
            }
        }
        let (cards, live) = (self.cards / 4, self.live / 4);
        *self = Self { chosen: self.chosen, cards, live, ..Self::default() };
        true
    }

    /// The work of evacuating a candidate.
    #[inline(never)]
    pub fn cost(memory: &Memory, remsets: &mut Remsets, id: RegionId) -> Work {
        let cards = remsets.cards(memory, id).min(Work::MAX / 4 / work::CARD);
        memory.regions[id].work.get() as Work + cards * work::CARD + 2 * work::REGION
    }

    /// Sorts the chosen, dropping those that cost more than `affordable`. `true` when it is done.
    #[inline(never)]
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
            let live = live_bytes(regions, id) as usize;
            // A coarse set overstates its cards, and no object needs many.
            self.cards += remsets.cards(memory, id).min(live / 8);
            self.live += live;
            let cost = Self::cost(memory, remsets, id);
            if cost > affordable {
                remsets.untrack(memory, id);
                continue;
            }
            // Two buckets for each doubling of the cost of a byte.
            let price = scale(cost, 4, regions[id].garbage.get() as usize).clamp(1, 255);
            self.file(regions, id, (price * price).ilog2());
            self.ranked += 1;
        }
        false
    }
}
