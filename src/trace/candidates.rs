//! The old regions that mixed pauses will collect, best first.
//!
//! Regions are bucket-sorted one at a time, so that no step grows with the heap. The first sort is
//! by garbage, to choose which get remembered sets. Once those are built, the second is by cost for
//! each byte of garbage. To make room for large objects, regions are chosen in aligned *groups* of
//! adjacent ones.

use super::Budget;
use crate::{
    base::feature,
    base::{
        event::Role,
        work::{self, Work},
    },
    heap::{
        Memory,
        addr::{RegionId, Span},
        regions::{Estimate, Flags, RegionList, Regions},
        remset::Remsets,
    },
    pace::{plan::Selection, scale},
};

const BUCKETS: usize = 16;

#[derive(Default)]
pub struct Candidates {
    buckets: [RegionList; BUCKETS],
    /// Tracked, and waiting for their remembered sets.
    chosen: RegionList,
    /// The regions that have been looked at.
    examined: u32,
    /// The live bytes counted so far in the group that is being examined.
    group_live: u32,
    /// The bytes of garbage in all the eligible groups, and in those chosen so far.
    garbage: usize,
    gain: usize,
    /// How many were ranked.
    pub ranked: u32,
}

impl Candidates {
    /// The regions of the group that holds region `id`.
    fn group(
        regions: &Regions,
        id: RegionId,
        length: u32,
    ) -> impl Iterator<Item = RegionId> + use<> {
        let first = id.0 - (id.0 - 1) % length.max(1);
        (first..(first + length).min(regions.count() + 1)).map(RegionId)
    }

    /// Counts the live bytes of the next region. After a group's last, it files the group under its
    /// first old region.
    fn examine(&mut self, memory: &Memory, selection: &Selection, budget: &mut Budget) {
        let (regions, length) = (&memory.regions, selection.group_regions);
        let id = RegionId(self.examined + 1);
        budget.charge(work::STRIDE);
        let live_bytes = match regions[id].role() {
            Role::Free => 0,
            Role::Old if regions.flags(id).is_empty() && !memory.is_held(id) => {
                let marked = memory.below_tams(id);
                let newer = Span { start: marked.end, end: regions[id].top().max(marked.end) };
                budget.charge(work::REGION + 2 * work::bitmap(marked.bytes()));
                memory.marks.bitmap.count(marked) + newer.bytes()
            }
            _ => {
                (self.examined, self.group_live) = (id.0.next_multiple_of(length), 0);
                return;
            }
        };
        regions[id].set_estimate(Estimate { live_bytes, work: 0 });
        (self.examined, self.group_live) = (id.0, self.group_live + live_bytes);
        if !id.0.is_multiple_of(length) {
            return;
        }
        let (live, room) = (core::mem::take(&mut self.group_live), length * regions.region_bytes());
        let percent = scale(live as usize, 100, room as usize) as u32;
        // The sweep will free a region in which nothing is live.
        match Self::group(regions, id, length).find(|&id| regions[id].estimate().live_bytes > 0) {
            _ if percent >= selection.max_live_percent => {}
            None => self.gain += if selection.counts_empty { room as usize } else { 0 },
            Some(first) => {
                self.garbage += (room - live) as usize;
                self.file(regions, first, percent * BUCKETS as u32 / 100);
            }
        }
    }

    fn file(&mut self, regions: &Regions, id: RegionId, bucket: u32) {
        self.buckets[(bucket as usize).min(BUCKETS - 1)].push(regions, id);
    }

    pub fn best(&self) -> Option<RegionId> {
        self.buckets.iter().filter(|_| feature::evacuates()).find_map(|bucket| bucket.peek())
    }

    pub fn take_best(&mut self, regions: &Regions) -> Option<RegionId> {
        self.buckets.iter_mut().find_map(|bucket| bucket.pop(regions))
    }

    pub fn any_chosen(&self) -> bool {
        feature::evacuates() && self.chosen.len() > 0
    }

    /// Starts tracking the emptiest groups, until they hold the garbage that is wanted, the rest is
    /// not worth it, or even the smallest sets would fill the arena. `true` when it is done.
    #[inline(never)]
    pub fn choose(
        &mut self,
        memory: &Memory,
        remsets: &Remsets,
        selection: &Selection,
        budget: &mut Budget,
    ) -> bool {
        let regions = &memory.regions;
        while self.gain < selection.wanted {
            if budget.is_spent() {
                return false;
            } else if self.examined < regions.count() {
                self.examine(memory, selection, budget);
                continue;
            }
            let has_room = (self.chosen.len() as usize) < remsets.max_sets(memory);
            let is_worth_it = self.garbage - self.gain.min(self.garbage) > selection.waste;
            let Some(first) = self.take_best(regions).filter(|_| has_room && is_worth_it) else {
                break;
            };
            for id in Self::group(regions, first, selection.group_regions) {
                budget.charge(work::REGION);
                self.gain += regions.region_bytes() as usize;
                // A region that was free may have been taken since.
                if regions[id].role() == Role::Old
                    && regions.flags(id).is_empty()
                    && regions[id].estimate().live_bytes > 0
                    || id == first
                {
                    self.gain -= regions[id].estimate().live_bytes as usize;
                    regions.add_flags(id, Flags::TRACKED);
                    self.chosen.push(regions, id);
                }
            }
        }
        *self = Self { chosen: self.chosen, ..Self::default() };
        true
    }

    /// Gives up the fullest chosen regions while the arena is nearly full. It is better to compact
    /// fewer regions in this cycle than to coarsen the remembered sets of the best.
    pub fn shed(&mut self, memory: &Memory, remsets: &mut Remsets, budget: &mut Budget) {
        while feature::evacuates()
            && remsets.is_crowded()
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
    /// done. Groups keep their order, since one is of use only when all its regions are free.
    pub fn rank(
        &mut self,
        memory: &Memory,
        remsets: &mut Remsets,
        selection: &Selection,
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
            let bucket = (price * price).checked_ilog2().filter(|_| selection.group_regions == 1);
            self.file(regions, id, bucket.unwrap_or(0));
            self.ranked += 1;
        }
        false
    }
}
