//! Eden: hands out TLABs, and knows when the next pause is due.

use crate::{
    base::{
        event::Role,
        time::{LONGEST, Moment},
        work::{self, Work},
    },
    heap::{Memory, addr::Span, locals::ThreadLocals, regions::RegionList},
    pace::plan::YoungTarget,
    trace::humongous,
};

/// The pause is due when under one part in this many of the young target is left. Waiting longer
/// hands out ever smaller TLABs; pausing sooner wastes eden.
const NEARLY_FULL_PARTS: Work = 16;

#[derive(Default)]
pub struct Eden {
    pub filled: Filled,
    /// The rest of the newest region.
    free: Span,
}

/// What was allocated since the last pause.
#[derive(Clone, Copy, Default)]
pub struct Filled {
    pub regions: RegionList,
    pub bytes: usize,
    /// The part of `bytes` that is in large arrays without references.
    leaf_bytes: usize,
    /// The pause's work for cards and regions, as opposed to copying.
    work: Work,
    pub humongous_regions: u32,
    pub humongous_bytes: usize,
}

impl Filled {
    /// The work of a pause in which all of it survives.
    pub fn worst_work(&self) -> Work {
        self.work_after(0)
    }

    /// The work that the next pause must allow for.
    #[inline]
    pub fn cost(&self, memory: &Memory, young_target: &YoungTarget) -> Work {
        let refining = memory.cards.backlog() * young_target.dirty_card;
        self.work_after(young_target.doublings).saturating_add(refining)
    }

    /// The work of a pause if the survivors are halved `halvings` times. An enlarged eden is traced
    /// before it is copied, so with any halving the cards count twice.
    fn work_after(&self, halvings: u32) -> Work {
        let dense = self.bytes.saturating_sub(self.leaf_bytes).saturating_mul(work::DENSEST);
        let copying = dense.saturating_add(self.leaf_bytes * work::LEAF_BYTE) >> halvings;
        copying.saturating_add(self.work << halvings.min(1))
    }
}

impl Eden {
    /// Collects a mutator's counts of leaf bytes and card work, and resets them.
    pub fn report(&mut self, locals: &ThreadLocals) {
        self.filled.leaf_bytes += locals.take_counted_bytes() as usize;
        self.filled.work = self.filled.work.saturating_add(locals.take_young_work()).min(LONGEST);
    }

    /// The work that may still pile up, or `None` if too little is left to be worth waiting for.
    pub fn work_left(
        &self,
        memory: &Memory,
        young_target: &YoungTarget,
        now: impl FnOnce() -> Moment,
    ) -> Option<Work> {
        let YoungTarget { work, stretched_work, .. } = *young_target;
        let limit = if young_target.may_pause(now) { work } else { stretched_work };
        limit
            .checked_sub(self.filled.cost(memory, young_target))
            .filter(|&left| left >= work / NEARLY_FULL_PARTS)
    }

    /// Gives the mutator a TLAB with room for `bytes`, sized by its share of `work`. Returns the
    /// bytes handed out, or `None` if a pause must come first.
    #[inline(never)]
    pub fn refill(
        &mut self,
        young_target: &YoungTarget,
        locals: &ThreadLocals,
        bytes: u32,
        work: Work,
    ) -> Option<u32> {
        let (tlab_size, credit) = young_target.tlab_size(work);
        locals.grant(credit, young_target.dirty_card);
        if locals.tlab.rest().bytes() >= bytes {
            return Some(0);
        }
        self.retire(locals);
        if self.free.bytes() < bytes {
            self.grow(locals.memory, young_target)?;
        }
        let buffer = self.free.take_front(bytes.max(tlab_size));
        locals.tlab.replace(buffer);
        self.filled.bytes += buffer.bytes() as usize;
        Some(buffer.bytes())
    }

    fn grow(&mut self, memory: &Memory, young_target: &YoungTarget) -> Option<()> {
        let count = self.filled.regions.len();
        if count > 0 && (count >= young_target.eden_regions || !self.has_room(young_target, 1)) {
            return None;
        }
        let id = memory.pool.take(memory, Role::Eden)?;
        self.publish(memory);
        self.filled.regions.push(&memory.regions, id);
        self.filled.work += work::REGION;
        self.free = memory.regions.span(id);
        Some(())
    }

    pub fn has_room(&self, young_target: &YoungTarget, regions: u32) -> bool {
        self.filled.regions.len() + self.filled.humongous_regions + regions <= young_target.room
    }

    pub fn add_humongous(&mut self, regions: u32, bytes: u32) {
        self.filled.humongous_regions += regions;
        self.filled.humongous_bytes += bytes as usize;
        self.filled.work += humongous::reclaim_work(regions);
    }

    /// Retires a mutator's TLAB. Its unused part goes back to eden if possible, or else is filled.
    #[inline(never)]
    pub fn retire(&mut self, locals: &ThreadLocals) {
        let rest = locals.tlab.rest();
        self.filled.bytes -= rest.bytes() as usize;
        // The second test tells the end of one region from the start of the next.
        if rest.end == self.free.start
            && self.filled.regions.peek() == Some(locals.memory.regions.containing(rest.start))
        {
            self.free.start = rest.start;
        } else {
            locals.words.fill_dead(rest);
        }
        locals.tlab.replace(Span::default());
    }

    /// Makes the newest region walkable, once every buffer is retired.
    pub fn publish(&self, memory: &Memory) {
        if let Some(newest) = self.filled.regions.peek() {
            memory.regions[newest].set_top(self.free.start);
        }
    }
}
