//! The accounts of allocation: what mutators have taken, and what work they owe for it.

use super::eden::Eden;
use crate::{
    base::work::Work,
    memory::{
        Memory,
        context::Context,
        pool::old::{Source, USEFUL_GAP},
    },
    policy::{
        pacing::{Demand, Pacing},
        plan::{Allowance, PACE_BYTES},
    },
};

#[derive(Default)]
pub struct Allocator {
    /// The policy's terms with a young generation, and without.
    pub allowance: Allowance,
    pub pacing: Pacing,
    pub eden: Eden,
    pub demand: Demand,
    /// The concurrent work that should be done by now, counted from the start of the cycle.
    pub owed: isize,
    /// Over the heap's life, but for what is in eden.
    pub allocated: u64,
    /// The gaps must be measured, and marking may have to start. Holes count as room, unless the
    /// object that raised the question fitted none.
    pub review: Option<Source>,
    /// What idle calls have seen of the program, up to the last one.
    pub at_last_idle: (Work, usize),
}

impl Allocator {
    /// Takes a mutator's counts.
    pub fn report(&mut self, context: &Context) {
        if context.memory.has_young.is_on() {
            self.eden.report(context);
        } else {
            self.allocated += u64::from(context.take_counted_bytes());
        }
    }

    /// Runs up the debt for `bytes` of eden, or of humongous objects beside it.
    pub fn owe(&mut self, bytes: u32) {
        let work = (bytes as usize).div_ceil(PACE_BYTES).saturating_mul(self.allowance.pace);
        self.owed = self.owed.saturating_add_unsigned(work);
    }

    /// The bytes that are left for objects which are taken from `source`.
    pub fn room(&self, memory: &Memory, source: Source) -> usize {
        let gaps = (memory.pool.gap_room() as usize).saturating_sub(self.pacing.beyond_size);
        gaps + if source == Source::Hole { memory.pool.hole_bytes() as usize } else { 0 }
    }

    /// The size of object for which the gaps are measured.
    pub fn survey_size(&self, memory: &Memory) -> u32 {
        let (regions, largest) = (&memory.regions, self.demand.largest);
        // A humongous object needs whole regions, and a gap's two ends are parts of others.
        let ends =
            if largest >= regions.humongous_bytes(false) { 2 * regions.region_bytes() } else { 0 };
        largest.saturating_add(ends).max(USEFUL_GAP)
    }

    /// Accounts for `taken` bytes of the old generation, for an object of `bytes` and those after
    /// it. Gives the size of the next buffer.
    pub fn charge_old(
        &mut self,
        memory: &Memory,
        bytes: u32,
        (taken, source): (u32, Source),
        is_in_cycle: bool,
    ) -> u32 {
        let (room, pacing) = (self.room(memory, source), &self.pacing);
        if self.demand.add(bytes) && bytes > USEFUL_GAP {
            self.review = Some(source);
        }
        if source == Source::Gap {
            self.demand.add_gap(pacing, taken, memory.pool.hole_bytes() as usize);
        }
        if is_in_cycle {
            let (work, buffer) = pacing.charge(taken, room, self.owed.max(0) as Work);
            self.owed = self.owed.saturating_add_unsigned(work);
            return buffer;
        }
        if room < pacing.threshold(&self.demand) && self.review != Some(Source::Gap) {
            self.review = Some(source);
        }
        pacing.buffer_bytes(room / 8)
    }
}
