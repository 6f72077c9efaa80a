//! The accounts of allocation: what mutators have taken, and what work they owe for it.

use super::eden::Eden;
use crate::{
    base::work::Work,
    heap::{
        Memory,
        gaps::Survey,
        holes::MIN_HOLE,
        locals::{Permit, ThreadLocals},
        regions::Count,
    },
    pace::{
        overhead::Overhead,
        pacing::{Demand, Pacing, Stage},
        plan::{MIN_TLAB, PACE_BYTES, YoungTarget},
        quiet::Quiet,
    },
};

/// Copies of the pacing limits, for mutators that allocate in the old generation. While no work is
/// due, the slow path reads these and does not take the allocator's lock.
#[derive(Default)]
pub struct Terms {
    /// With no more room than this, a mutator may have to assist, and must report what it takes.
    pub calm_above: Count,
    /// With less room than this, a mutator must start a cycle, or advance the sweep.
    threshold: Count,
    /// With less room than this, every allocation takes the slow path until the cycle has made
    /// room.
    last_room: Count,
    /// The policy must hear of an object that is larger than this.
    pub usual_bytes: Count,
    /// The most room to take at a time.
    pub tlab_size: Count,
}

impl Terms {
    pub fn is_short(&self, memory: &Memory) -> bool {
        memory.pool.room() < self.threshold.get()
    }

    pub fn is_nearly_out(&self, memory: &Memory) -> bool {
        memory.pool.room() < self.last_room.get()
    }

    /// What a mutator may allocate without visiting the slow path, and the bytes that it must pay
    /// for in advance.
    pub fn permit(&self, memory: &Memory) -> (Permit, u32) {
        let most_bytes = self.usual_bytes.get().min(memory.regions.region_bytes() - 1);
        let (room, calm_above) = (memory.pool.room(), self.calm_above.get());
        if room > calm_above {
            return (Permit { most_bytes, least_room: calm_above, bytes_left: u32::MAX }, 0);
        }
        let advance = self.tlab_size.get().min(room.saturating_sub(self.threshold.get()));
        (Permit { most_bytes, least_room: room - advance, bytes_left: advance }, advance)
    }

    /// Makes the next visit to the slow path take a minimal TLAB and work out new terms.
    pub fn revoke(&self) {
        self.calm_above.set(u32::MAX);
        self.threshold.set(1);
        self.tlab_size.set(MIN_TLAB as u32);
    }
}

#[derive(Default)]
pub struct Allocator {
    /// The policy's terms with a young generation, and without.
    pub young_target: YoungTarget,
    pub pacing: Pacing,
    pub eden: Eden,
    pub demand: Demand,
    /// The concurrent work that should be done by now, counted from the start of the cycle.
    pub owed: isize,
    /// The bytes allocated over the heap's life, apart from those now in eden.
    pub allocated: u64,
    /// The gaps are being measured, and until that is done the pool's figure for them is stale.
    pub survey: Option<Survey>,
    /// Eden's work and bytes at the last idle call. Without a young generation, the bytes are
    /// `allocated`.
    pub at_last_idle: (Work, usize),
    pub quiet: Quiet,
    pub overhead: Overhead,
}

impl Allocator {
    /// Collects a mutator's allocation counts, and resets them.
    pub fn report(&mut self, locals: &ThreadLocals) {
        if locals.memory.has_young() {
            self.eden.report(locals);
        } else {
            self.allocated += u64::from(locals.take_counted_bytes());
        }
    }

    /// The bytes handed to mutators over the heap's life.
    pub fn total(&self) -> u64 {
        self.allocated + (self.eden.filled.bytes + self.eden.filled.humongous_bytes) as u64
    }

    /// Runs up the debt for `bytes` of eden, or of humongous objects beside it.
    pub fn owe(&mut self, bytes: u32) {
        let work = (bytes as usize).div_ceil(PACE_BYTES).saturating_mul(self.young_target.pace);
        self.owed = self.owed.saturating_add_unsigned(work);
    }

    /// The bytes that are left for the program's largest objects.
    pub fn room(&self, memory: &Memory) -> usize {
        (memory.pool.room() as usize).saturating_sub(self.pacing.beyond_size)
    }

    pub fn is_short(&self, memory: &Memory) -> bool {
        self.room(memory) < self.pacing.threshold(&self.demand)
    }

    #[inline(never)]
    pub fn begin_survey(&mut self, memory: &Memory) {
        let (regions, largest) = (&memory.regions, self.demand.largest);
        // A humongous object needs whole regions, and a gap's two ends are parts of others.
        let ends =
            if largest >= regions.humongous_bytes(false) { 2 * regions.region_bytes() } else { 0 };
        self.survey = Some(Survey::new(largest.saturating_add(ends).max(MIN_HOLE)));
    }

    /// Accounts for `taken` bytes of the old generation, for an object of `bytes` and those after
    /// it, and sets the terms for the next visit.
    pub fn charge_old(
        &mut self,
        memory: &Memory,
        bytes: u32,
        taken: u32,
        stage: Stage,
        terms: &Terms,
    ) {
        if self.demand.add(bytes) {
            self.begin_survey(memory);
        }
        let (room, Self { pacing, demand, .. }) = (self.room(memory), &*self);
        terms.usual_bytes.set(demand.usual_bytes());
        terms.last_room.set(pacing.last_room(demand) as u32);
        let (least, room) = pacing.spread(stage, demand, room, bytes);
        terms.threshold.set(least.saturating_add(pacing.beyond_size).min(u32::MAX as usize) as u32);
        if stage != Stage::Calm || self.survey.is_some() {
            let (work, tlab_size) =
                pacing.charge(stage, demand, taken, room, self.owed.max(0) as Work);
            self.owed = self.owed.saturating_add_unsigned(work);
            terms.calm_above.set(u32::MAX);
            terms.tlab_size.set(tlab_size);
        } else {
            let (above, tlab_size) = pacing.calm(demand, room);
            terms.calm_above.set(above);
            terms.tlab_size.set(tlab_size);
        }
    }
}
