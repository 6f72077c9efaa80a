//! Eden: hands out allocation buffers, and knows when the next pause is due.

use super::Runtime;
use crate::{
    base::{
        event::Role,
        time::Moment,
        work::{self, Work},
    },
    memory::{Memory, addr::Span, context::Context, regions::RegionList},
    policy::plan::{Allowance, PACE_BYTES},
};

#[derive(Default)]
pub struct Eden {
    pub allowance: Allowance,
    pub filled: Filled,
    /// The rest of the newest region.
    free: Span,
    /// The concurrent work that should be done by now, counted from the start of the cycle.
    pub owed: isize,
    /// Over the heap's life, up to the last pause.
    pub allocated: u64,
    /// The cost of the next pause, and the bytes allocated, at the last idle call.
    pub at_last_idle: (Work, usize),
}

/// What was allocated since the last pause.
#[derive(Clone, Copy, Default)]
pub struct Filled {
    pub regions: RegionList,
    pub bytes: usize,
    /// Objects, slots and cards.
    pub work: Work,
    pub humongous_regions: u32,
    pub humongous_bytes: usize,
}

impl Eden {
    pub fn allow(&mut self, allowance: Allowance, owed: isize) {
        (self.allowance, self.owed) = (allowance, owed);
    }

    /// The work of the next pause if everything survives.
    #[inline]
    pub fn cost(&self, memory: &Memory) -> Work {
        let Filled { work, bytes, .. } = self.filled;
        work + self.allowance.cost_of(bytes) + memory.cards.backlog() * self.allowance.cards.dirty
    }

    /// Takes a mutator's count of work.
    pub fn report(&mut self, context: &Context) {
        self.filled.work += context.take_work();
    }

    /// The work that may still pile up, or `None` if too little is left to be worth waiting for.
    pub fn work_left(&self, memory: &Memory, now: impl FnOnce() -> Moment) -> Option<Work> {
        let Allowance { work, stretched_work, .. } = self.allowance;
        let limit = if self.allowance.may_pause(now) { work } else { stretched_work };
        limit.checked_sub(self.cost(memory)).filter(|&left| left >= work / 16)
    }

    /// Gives the mutator a buffer with room for `bytes`, and its ration of `work_left`.
    /// `false` if a pause must come first.
    #[inline(never)]
    pub fn refill(
        &mut self,
        runtime: &Runtime,
        context: &Context,
        bytes: u32,
        work_left: Work,
    ) -> bool {
        // A mutator assists only when it comes back for more, so it must do so before the pause.
        let parts = match runtime.progress.delays_next_pause() {
            true => 8,
            false => 1 + usize::from(self.allowance.pace > 0 && self.filled.bytes == 0),
        };
        let (ration, credit) = self.allowance.ration(work_left / parts);
        context.grant(credit, self.allowance.cards);
        if context.buffer().bytes() >= bytes {
            return true;
        }
        self.retire(context);
        if self.free.bytes() < bytes && !self.grow(context.memory, work_left) {
            return false;
        }
        let buffer = self.free.take_front(bytes.max(ration));
        context.set_buffer(buffer);
        self.filled.bytes += buffer.bytes() as usize;
        self.owe(buffer.bytes());
        true
    }

    fn owe(&mut self, bytes: u32) {
        let work = (bytes as usize).div_ceil(PACE_BYTES).saturating_mul(self.allowance.pace);
        self.owed = self.owed.saturating_add_unsigned(work);
    }

    fn grow(&mut self, memory: &Memory, work_left: Work) -> bool {
        let count = self.filled.regions.len();
        // A region that turns old in place takes its empty part along, so start none that the
        // pause would cut short.
        let would_cut =
            self.allowance.in_place && work_left < self.cost(memory) / (count as usize).max(1);
        if count > 0 && (count >= self.allowance.eden_regions || !self.has_room(1) || would_cut) {
            return false;
        }
        let Some(id) = memory.pool.take(memory, Role::Eden) else { return false };
        self.publish(memory);
        self.filled.regions.push(&memory.regions, id);
        self.filled.work += work::REGION;
        self.free = memory.regions.span(id);
        true
    }

    pub fn has_room(&self, regions: u32) -> bool {
        self.filled.regions.len() + self.filled.humongous_regions + regions <= self.allowance.room
    }

    pub fn add_humongous(&mut self, regions: u32, bytes: u32) {
        self.filled.humongous_regions += regions;
        self.filled.humongous_bytes += bytes as usize;
        self.owe(bytes);
    }

    /// Takes back what is left of a mutator's buffer.
    #[inline(never)]
    pub fn retire(&mut self, context: &Context) {
        let rest = context.buffer();
        self.filled.bytes -= rest.bytes() as usize;
        // The second test tells the end of one region from the start of the next.
        if rest.end == self.free.start
            && self.filled.regions.peek() == Some(context.memory.regions.containing(rest.start))
        {
            self.free.start = rest.start;
        } else {
            context.words.bury(rest);
        }
        context.set_buffer(Span::default());
    }

    /// Makes eden walkable. Only in a pause.
    pub fn settle(&mut self, memory: &Memory, contexts: &[Context]) {
        for context in contexts {
            self.filled.work += context.take_work();
            self.retire(context);
        }
        self.publish(memory);
    }

    /// Hands all of eden to a pause.
    pub fn take(&mut self, memory: &Memory, contexts: &[Context]) -> Filled {
        self.settle(memory, contexts);
        self.allocated += (self.filled.bytes + self.filled.humongous_bytes) as u64;
        (self.free, self.at_last_idle) = Default::default();
        core::mem::take(&mut self.filled)
    }

    fn publish(&self, memory: &Memory) {
        if let Some(newest) = self.filled.regions.peek() {
            memory.regions[newest].set_top(self.free.start);
        }
    }
}
