//! The first look at the marks: frees dead humongous objects, and the dead ends of each old region.
//!
//! That gives the gaps their final size, so the same walk measures them. A region with nothing live
//! is all end, and goes back to the pool.

use super::Budget;
use crate::{
    base::{
        event::Role,
        work::{self, Work},
    },
    memory::{
        Memory,
        addr::{Addr, RegionId, Span},
        gaps::Survey,
        holes::SMALL_HOLE,
        regions::Flags,
        remset::Remsets,
    },
};

#[derive(Default)]
pub struct Trim {
    pub survey: Survey,
    /// Regions that it has freed.
    pub freed: u32,
}

impl Trim {
    /// It will survey the room for objects of `size` bytes.
    pub fn new(memory: &Memory, size: u32) -> Self {
        Self { survey: Survey::new(memory, size), freed: 0 }
    }

    /// `true` when it has been through every region.
    #[inline(never)]
    pub fn step(&mut self, memory: &Memory, remsets: &mut Remsets, budget: &mut Budget) -> bool {
        while let Some(id) = self.survey.next(memory) {
            if budget.is_spent() {
                return false;
            }
            budget.charge(work::STRIDE);
            match memory.regions[id].role() {
                // A worker that promotes into a region has its top.
                Role::Old if !memory.regions.flags(id).contains(Flags::OPEN) => {
                    budget.charge(trim(memory, id, self.survey.open_start()));
                    self.freed += u32::from(memory.pool.is_free(id));
                }
                Role::StartsHumongous => budget.charge(judge_humongous(memory, remsets, id)),
                _ => {}
            }
            self.survey.step(memory);
        }
        memory.pool.set_gap_room(self.survey.room());
        true
    }
}

/// A gap below the region starts at `below`. An end that would make only a small gap is left for the
/// sweep, since a hole is far cheaper to hand out.
fn trim(memory: &Memory, id: RegionId, below: Addr) -> Work {
    let (bitmap, span) = (memory.marks.bitmap, memory.below_tams(id));
    let head = Span { end: bitmap.next_marked(span), ..span };
    let tail = Span { start: bitmap.marked_end(Span { start: head.end, ..span }), ..span };
    let ahead = Span { end: memory.regions.scratch_slot().min(tail.start + SMALL_HOLE), ..tail };
    let ends = [
        if head.end - below >= SMALL_HOLE || head == span { head } else { Span::default() },
        if !tail.is_empty() && bitmap.next_marked(ahead) == ahead.end {
            tail
        } else {
            Span::default()
        },
    ];
    if ends.iter().any(|end| !end.is_empty()) {
        memory.pool.trim(memory, id, ends);
    }
    work::REGION / 2 + work::bitmap(head.bytes() + tail.bytes())
}

fn judge_humongous(memory: &Memory, remsets: &mut Remsets, id: RegionId) -> Work {
    // One from after the snapshot may still be empty, while a mutator fills it.
    if !memory.below_tams(id).is_empty() && memory.is_white(memory.humongous_object(id).at) {
        remsets.clear(memory, id);
        return memory.pool.give_humongous(memory, id) as Work * work::REGION;
    }
    if !memory.has_young.is_on() {
        remsets.untrack(memory, id);
    }
    work::REGION
}
