//! When a heap without a young generation compacts, and how much.

use super::{Demand, Pacing, Period};
use crate::{
    base::time::LONGEST,
    pace::{Policy, plan::Selection, scale},
};

/// The cost of a cycle, in the unit that waste is counted in.
const CYCLE: usize = 16;
/// The waste in each cycle that does not count towards compacting. Holes soon come back, so
/// compacting would not cure so little.
const TOLERATED_WASTE: usize = CYCLE;
/// Compacting costs about as much as this many cycles.
const COMPACTION_CYCLES: usize = 3;
/// Unused holes of up to one part in this many of the spare space are not waste, since compacting
/// would not remove them. With less, cycles compact in vain; with more, fragmentation lasts.
const UNAVOIDABLE_PARTS: usize = 8;
/// Compaction aims to free this many times the room that a cycle needs. With less it is soon due
/// again; with more it copies fuller regions.
const WANTED_ROOM_FACTOR: usize = 2;
/// But it aims at no more than this many thirds of the spare space, since the rest lies in the
/// fullest regions.
const MOST_WANTED_THIRDS: usize = 2;
/// After this many starved cycles in a row, an allocation that finds no room gets a full collection
/// at once. They have cost more than it will. With fewer, evacuation has too little chance to make
/// room within the goal; with more, the program crawls for longer.
const MOST_STARVED_CYCLES: u8 = 4;

impl Policy {
    /// Whether the holes are so small that more cycles would each free next to nothing, and only a
    /// full collection helps.
    pub fn gives_up_on_holes(&self) -> bool {
        self.starved_cycles >= MOST_STARVED_CYCLES
    }

    /// Forgets what the holes have cost, since a full collection has removed them.
    pub fn forget_holes(&mut self) {
        (self.starved_cycles, self.wasted) = (0, 0);
    }

    /// Which old regions to evacuate while there is no young generation. Holes are then as good as
    /// free regions. So a cycle compacts only once the holes that are too small to use have cost as
    /// much, by making cycles start early, as compacting would.
    pub fn selection_for_old(
        &mut self,
        pacing: &Pacing,
        demand: &Demand,
        period: &Period,
    ) -> Selection {
        let lost = scale(
            period.unused.saturating_sub(pacing.spare / UNAVOIDABLE_PARTS),
            CYCLE,
            period.allocated,
        );
        self.wasted = (self.wasted + lost).saturating_sub(TOLERATED_WASTE).min(LONGEST);
        let wanted = (WANTED_ROOM_FACTOR * pacing.least_room(demand))
            .min(pacing.spare / 3 * MOST_WANTED_THIRDS);
        // If the last sweep left too little room for even this cycle, the next will not do better.
        let is_starved = lost > 0 && period.allocated < pacing.least_room(demand);
        self.starved_cycles = if is_starved { self.starved_cycles.saturating_add(1) } else { 0 };
        let is_due = self.tuning.mixed_live_percent > 0
            && (is_starved || self.wasted > COMPACTION_CYCLES * CYCLE)
            && self.backoff.is_due();
        let wanted = if is_due { wanted } else { 0 };
        if is_due {
            self.wasted = 0;
        }
        Selection {
            wanted,
            waste: 0,
            group_regions: demand.largest.div_ceil(self.tuning.region_bytes).max(1),
            counts_empty: true,
            max_live_percent: self.tuning.mixed_live_percent.into(),
        }
    }
}
