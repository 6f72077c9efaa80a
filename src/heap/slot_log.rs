//! Slot logs: the remembered sets of a heap that has no card table.
//!
//! The regions to evacuate are chosen before marking starts. The marker visits every live slot
//! anyway, and the barrier every slot that changes behind it, so between them they log all slots
//! that point into those regions. A log is a list of small chunks of free space. Nothing marks
//! them, so the sweep takes them back.

use super::{
    Memory,
    addr::{Addr, RegionId, Span, WORD},
    block::BumpAllocator,
    regions::{Count, Flags, SlotLog},
    space::{Search, Side},
};
use crate::base::{feature, lock::Lock, sync::Switch};

/// A chunk is a gap header, a link to the chunk before, and this many slots. It fits a small hole.
const CHUNK_SLOTS: u32 = 6;
const FIRST_SLOT: u32 = 2 * WORD;
const CHUNK_BYTES: u32 = FIRST_SLOT + CHUNK_SLOTS * WORD;

pub struct SlotLogs {
    /// Whether any region is flagged `COLLECT`, and so has a log.
    pub are_kept: Switch,
    /// A region with more slots than this would take too long for one pause, and stays.
    pub most: Count,
    lock: Lock<()>,
}

impl SlotLogs {
    pub fn new(block: &BumpAllocator) -> Self {
        Self { are_kept: Switch::default(), most: Count::default(), lock: block.lock(()) }
    }
}

impl Memory {
    #[inline(always)]
    pub fn logs_slots(&self) -> bool {
        feature::COMPACTION.is_set() && self.slot_logs.are_kept.is_on()
    }

    /// Logs `slot` if its `target` is to be evacuated.
    #[inline(always)]
    pub fn log_slot(&self, slot: Addr, target: Addr) {
        if self.logs_slots() && self.regions.flags_at(target).contains(Flags::COLLECT) {
            self.push_slot(self.regions.containing(target), slot);
        }
    }

    #[inline(never)]
    fn push_slot(&self, id: RegionId, slot: Addr) {
        let (words, _lock) = (self.words, self.slot_logs.lock.lock());
        let SlotLog { mut chunk, len } = self.regions[id].slot_log();
        let index = u32::from(len) % CHUNK_SLOTS;
        if index == 0 {
            let is_short = u32::from(len) + CHUNK_SLOTS <= self.slot_logs.most.get();
            let room =
                is_short.then(|| self.space.take(words, CHUNK_BYTES, Side::Small, Search::OwnSide));
            let Some(new) = room.flatten() else { return self.leave_in_place(id) };
            words.write_gap(Span::new(new, CHUNK_BYTES));
            words.write(new + WORD, chunk.0);
            chunk = new;
        }
        words.write(chunk + (FIRST_SLOT + index * WORD), slot.0);
        self.regions[id].set_slot_log(SlotLog { chunk, len: len + 1 });
    }

    /// The newest slot of a region's log. Only in a pause.
    pub fn pop_slot(&self, id: RegionId) -> Option<Addr> {
        let SlotLog { chunk, len } = self.regions[id].slot_log();
        let len = len.checked_sub(1)?;
        let index = u32::from(len) % CHUNK_SLOTS;
        let rest = if index == 0 { Addr(self.words.read(chunk + WORD)) } else { chunk };
        self.regions[id].set_slot_log(SlotLog { chunk: rest, len });
        Some(Addr(self.words.read(chunk + (FIRST_SLOT + index * WORD))))
    }

    /// Takes a region out of those to evacuate.
    pub fn leave_in_place(&self, id: RegionId) {
        self.regions.set_flags(id, Flags::empty());
    }
}
