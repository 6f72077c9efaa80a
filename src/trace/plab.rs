//! Promotion-local allocation buffers (PLABs): where one worker copies to.
//!
//! A PLAB is a whole region, so copying takes a lock once a region, and card scans do not see the
//! copies until the region's top is raised.

use crate::{
    base::event::Role,
    heap::{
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

    /// Makes the copies so far visible to heap walks. The PLAB stays open.
    #[inline(never)]
    pub fn publish(&self, memory: &Memory) {
        let Some(region) = self.region.map(|id| &memory.regions[id]) else { return };
        if region.role() == Role::Old {
            memory.marks.mark_new(Span { start: region.top(), end: self.free.start });
        }
        region.set_top(self.free.start);
    }

    #[inline(never)]
    pub fn close(&mut self, memory: &Memory) {
        self.publish(memory);
        if let Some(id) = core::mem::take(self).region {
            memory.regions.remove_flags(id, Flags::OPEN);
        }
    }

    /// Sets the region's TAMS at a snapshot, so that later copies are live without a mark.
    pub fn set_tams(&self, memory: &Memory) {
        if let Some(id) = self.region {
            memory.marks.set_tams(&memory.regions[id], self.free.start);
        }
    }
}
