//! Promotion-local allocation buffers: where one worker copies to.
//!
//! A buffer is a whole region, so copying takes a lock once a region and leaves no gaps.

use crate::{
    base::event::Role,
    memory::{
        Memory,
        addr::{Addr, RegionId, Span},
        regions::Flags,
    },
};

#[derive(Default)]
pub struct Plab {
    region: Option<RegionId>,
    free: Span,
}

impl Plab {
    #[inline(always)]
    pub fn allocate(&mut self, bytes: u32) -> Option<Addr> {
        let at = self.free.start;
        (self.free.bytes() >= bytes).then(|| {
            self.free.start = at + bytes;
            at
        })
    }

    /// Takes back the last allocation.
    pub fn undo(&mut self, at: Addr) {
        self.free.start = at;
    }

    /// Moves to a new region, of which it uses at most `bytes`. If there is none, it stays.
    #[inline(never)]
    pub fn refill(&mut self, memory: &Memory, role: Role, bytes: u32) -> Option<RegionId> {
        let id = memory.pool.take(memory, role)?;
        self.close(memory);
        memory.regions.add_flags(id, Flags::OPEN);
        *self = Self { region: Some(id), free: memory.regions.span(id).take_front(bytes) };
        Some(id)
    }

    /// Makes what it holds visible to walks, and stays open.
    pub fn publish(&self, memory: &Memory) {
        if let Some(id) = self.region {
            memory.regions[id].set_top(self.free.start);
        }
    }

    #[inline(never)]
    pub fn close(&mut self, memory: &Memory) {
        self.publish(memory);
        if let Some(id) = core::mem::take(self).region {
            memory.regions.remove_flags(id, Flags::OPEN);
        }
    }

    /// At a snapshot: what it takes from now on is live without a mark.
    pub fn set_tams(&self, memory: &Memory) {
        if let Some(id) = self.region {
            memory.marks.set_tams(&memory.regions[id], self.free.start);
        }
    }
}
