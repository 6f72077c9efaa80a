//! Eden: hands out TLABs, and knows when the next young pause is due.

use crate::{
    base::{
        event::Role,
        scale::scale,
        time::LONGEST,
        work::{self, Work},
    },
    heap::{Memory, addr::Span, locals::ThreadLocals, regions::RegionList},
    pace::{model::SIXTEEN_BYTES, young::YoungTarget},
};

/// The bounds on a TLAB's bytes. A smaller one is mostly slow path, and a larger one gains nothing.
const LEAST_TLAB: usize = 64;
const MOST_TLAB: usize = 64 << 10;

#[derive(Default)]
pub struct Eden {
    pub target: YoungTarget,
    /// The old regions at which marking starts.
    pub marking_threshold: u32,
    /// What could be allocated, when the last pause ended, before a cycle must have made more room.
    pub room: usize,
    pub survivors: Survivors,
    pub filled: Filled,
    /// The rest of the newest region.
    free: Span,
}

/// What was allocated since the last pause.
#[derive(Clone, Copy, Default)]
pub struct Filled {
    pub regions: RegionList,
    pub bytes: usize,
    /// The pause's work for cards and regions, as opposed to copying.
    pub work: Work,
    pub humongous_regions: u32,
}

#[derive(Clone, Copy, Default)]
pub struct Survivors {
    pub regions: RegionList,
    pub bytes: u32,
    /// The work of copying all survivors again, and of scanning the cards that point to them.
    pub work: Work,
}

impl Eden {
    /// The work that the next pause is predicted to have.
    pub fn cost(&self, memory: &Memory) -> Work {
        let Self { target, filled, .. } = self;
        let copying = (filled.bytes / SIXTEEN_BYTES).saturating_mul(target.eden_work).min(LONGEST);
        copying + filled.work + memory.cards.backlog().saturating_mul(target.card_work).min(LONGEST)
    }

    /// The used regions that are not young.
    pub fn old_regions(&self, memory: &Memory) -> u32 {
        let young = self.filled.regions.len() + self.survivors.regions.len();
        (memory.regions.count() - memory.pool.free_count()).saturating_sub(young)
    }

    /// Whether the heap can take this many more `regions` before the next pause.
    pub fn has_room(&self, memory: &Memory, regions: u32) -> bool {
        memory.regions.count() - memory.pool.free_count() + regions <= self.target.most_used
    }

    /// Collects the work of a mutator's cards. Gives the work that may still pile up, or `None` if
    /// too little is left to be worth waiting for.
    pub fn report(&mut self, locals: &ThreadLocals) -> Option<Work> {
        self.filled.work = self.filled.work.saturating_add(locals.take_card_work()).min(LONGEST);
        let work = self.target.work;
        work.checked_sub(self.cost(locals.memory)).filter(|&left| left >= work / 16)
    }

    /// Gives the mutator a TLAB with room for `bytes`, and for up to `most` if its share of the
    /// pause's `work` allows. `None` if a pause must come first.
    #[inline(never)]
    pub fn refill(
        &mut self,
        locals: &ThreadLocals,
        [bytes, most]: [u32; 2],
        work: Work,
    ) -> Option<()> {
        let (memory, target) = (locals.memory, &self.target);
        // The cards get a quarter of the work, and bring the mutator back when they have used it.
        locals.allow_card_work((work / 4).min(target.backlog * work::CARD));
        if locals.tlab.rest().bytes() >= bytes {
            return Some(());
        }
        let size = scale(work / 4 * 3, SIXTEEN_BYTES, target.eden_work).min(most as usize);
        // No humongous object may fit in a TLAB.
        let size =
            (size.clamp(LEAST_TLAB, MOST_TLAB) as u32).min(memory.regions.humongous_bytes() - 4);
        self.take_back(locals);
        if self.free.bytes() < bytes && self.grow(memory).is_none() {
            locals.tlab.clear();
            return None;
        }
        let buffer = self.free.take_front(bytes.max(size & !3));
        locals.tlab.move_to_eden(buffer);
        self.filled.bytes += buffer.bytes() as usize;
        memory.taken.add(buffer.bytes());
        Some(())
    }

    fn grow(&mut self, memory: &Memory) -> Option<()> {
        let count = self.filled.regions.len();
        if count > 0 && (count >= self.target.eden_regions || !self.has_room(memory, 1)) {
            return None;
        }
        let id = memory.pool.take(memory, Role::Eden)?;
        self.publish(memory);
        self.filled.regions.push(&memory.regions, id);
        self.filled.work += work::REGION;
        self.free = memory.regions.span(id);
        Some(())
    }

    pub fn retire(&mut self, locals: &ThreadLocals) {
        self.take_back(locals);
        locals.tlab.clear();
    }

    /// The unused part of a TLAB goes back to eden if possible, or else is filled.
    #[inline]
    fn take_back(&mut self, locals: &ThreadLocals) {
        let (memory, rest) = (locals.memory, locals.tlab.rest());
        self.filled.bytes -= rest.bytes() as usize;
        memory.taken.add(rest.bytes().wrapping_neg());
        // The second test tells the end of one region from the start of the next.
        if rest.end == self.free.start
            && self.filled.regions.peek() == Some(memory.regions.containing(rest.start))
        {
            self.free.start = rest.start;
        } else {
            locals.words.fill_dead(rest);
        }
    }

    /// Retires every TLAB, which makes all of eden walkable. Only in a pause.
    pub fn retire_all(&mut self, memory: &Memory, all_locals: &[ThreadLocals]) {
        for locals in all_locals {
            self.report(locals);
            self.retire(locals);
        }
        self.publish(memory);
    }

    /// Hands all of eden to a pause, once every TLAB is retired.
    pub fn take(&mut self) -> Filled {
        self.free = Span::default();
        core::mem::take(&mut self.filled)
    }

    fn publish(&self, memory: &Memory) {
        if let Some(newest) = self.filled.regions.peek() {
            memory.regions[newest].set_top(self.free.start);
        }
    }
}
