//! Compaction without a young generation: clearing a *window* of adjacent regions, garbage first.
//!
//! The window is chosen before a cycle starts, so that marking can [log](crate::heap::slot_log) the
//! slots that point into it. When marking is complete, short pauses move its objects out, a region
//! at a time. A move takes the mark along, so the sweep that follows finds the window free.

use super::Budget;
use crate::{
    base::{sync::Relaxed, work},
    heap::{
        Memory,
        addr::{Addr, RegionId, Span, Word},
        object::Header,
        regions::{Flags, SlotLog},
        space::Search,
    },
};
use core::ops::Range;

/// The holes inside the window that a move passes over before it gives up.
const MOST_PASSED: u32 = 8;

#[derive(Default)]
pub struct Window {
    span: Span,
    /// The regions that are yet to be evacuated.
    rest: Range<u32>,
    /// About the bytes that will have to move.
    live_bytes: u32,
}

impl Window {
    /// The run of `bytes` in `zone` in which the last sweep found most garbage.
    pub fn choose(memory: &Memory, zone: Span, bytes: u32) -> Self {
        let regions = &memory.regions;
        let ids = regions.needed_for(zone.start.0).max(1)..regions.containing(zone.end).0;
        let len = regions.needed_for(bytes).min(ids.len() as u32);
        if len == 0 {
            return Self::default();
        }
        // A pin splits the window for as long as it lasts, which is worse than a full region.
        let live_percent = |id| match &regions[RegionId(id)] {
            region if region.is_pinned() => 100 * len,
            region => 100 - u32::from(region.garbage_percent()),
        };
        let (mut sum, mut best) = (0u32, (u32::MAX, ids.start));
        for id in ids.clone() {
            sum = sum.wrapping_add(live_percent(id));
            if let Some(first) = (id + 1).checked_sub(len).filter(|&first| first >= ids.start) {
                best = if sum <= best.0 { (sum, first) } else { best };
                sum = sum.wrapping_sub(live_percent(first));
            }
        }
        Self {
            span: Span::new(regions.bottom(RegionId(best.1)), len * regions.region_bytes()),
            rest: best.1..best.1 + len,
            live_bytes: best.0.min(100 * len) * (regions.region_bytes() / 100),
        }
    }

    /// About the work of clearing it.
    pub fn work(&self) -> work::Work {
        (self.live_bytes as usize).saturating_mul(work::DENSEST / 2)
    }

    pub fn is_done(&self) -> bool {
        self.rest.is_empty()
    }

    /// Has marking log the slots that point here, up to `most` for a region. Only in a pause.
    pub fn open(&self, memory: &Memory, most: usize) {
        for id in self.rest.clone().map(RegionId) {
            memory.regions[id].set_slot_log(SlotLog::default());
            memory.regions.set_flags(id, Flags::COLLECT);
        }
        memory.slot_logs.most.set(most.min(u16::MAX.into()) as u32);
        memory.slot_logs.are_kept.set(!self.is_done());
    }

    /// Evacuates the next region, as far as the budget goes. Only in a pause that has just
    /// completed marking. It `is_urgent` if an allocation is waiting.
    #[inline(never)]
    pub fn evacuate(&mut self, memory: &Memory, budget: &mut Budget, is_urgent: bool) {
        let Some(id) = self.rest.next().map(RegionId) else { return };
        budget.charge(work::REGION);
        if memory.regions.flags(id).contains(Flags::COLLECT) && !memory.regions[id].is_pinned() {
            // Updating the slots cannot be left for later, so that is paid for first.
            budget.charge(usize::from(memory.regions[id].slot_log().len) * work::LOGGED_SLOT);
            // A large object takes long to move, and leaves a long hole by itself when it dies.
            let too_large = if is_urgent { u32::MAX } else { memory.space.large_bytes };
            let mut mover = Mover { memory, window: self.span, id, budget, too_large };
            memory.roots.for_changed(&mut |root| {
                // Relaxed: mutators are stopped.
                mover.visit(Word(root.load(Relaxed))).inspect(|new| root.store(new.0, Relaxed));
            });
            while let Some(slot) = memory.pop_slot(id) {
                mover.visit(memory.words.load(slot)).inspect(|&new| memory.words.store(slot, new));
            }
        }
        memory.leave_in_place(id);
        memory.slot_logs.are_kept.set(!self.is_done());
    }
}

struct Mover<'a> {
    memory: &'a Memory,
    window: Span,
    id: RegionId,
    budget: &'a mut Budget,
    /// Objects of this size or more stay. It only falls, so that an object which has stayed for one
    /// slot does not move for the next.
    too_large: u32,
}

impl Mover<'_> {
    /// What a slot that holds `value` must hold instead, if anything.
    #[inline(never)]
    fn visit(&mut self, value: Word) -> Option<Word> {
        let Memory { words, regions, .. } = self.memory;
        let at = words.referent(value).filter(|&at| regions.containing(at) == self.id)?;
        let copy = words.header(at).forwardee().or_else(|| self.copy(at))?;
        Some(words.reference(copy))
    }

    fn copy(&mut self, at: Addr) -> Option<Addr> {
        let memory @ Memory { words, regions, marks, .. } = self.memory;
        let object = words.object(at);
        let copy = Span::new(self.room(object.moved_bytes())?, object.moved_bytes());
        words.copy(object.span(), copy.start);
        if object.header.is_hashed() {
            memory.move_hash(at, copy.start);
        }
        words.write(at, Header::forwarding(copy.start).0);
        marks.bitmap.clear(object.span());
        marks.bitmap.set(copy);

        let slots = Span::new(copy.start + (object.slots.start - at), object.slots.bytes());
        for slot in slots.slots() {
            let Some(target) = words.follow(slot) else { continue };
            match words.header(target).forwardee() {
                Some(moved) => words.store(slot, words.reference(moved)),
                None => memory.log_slot(slot, target),
            }
        }
        self.budget.charge(work::MOVE + object.bytes as usize + 2 * work::slots(slots.bytes()));
        if !regions.flags(self.id).contains(Flags::COLLECT) {
            // The log has failed, so it lacks a slot, whose object must now stay.
            self.too_large = 0;
        }
        Some(copy.start)
    }

    /// Room outside the window.
    fn room(&mut self, bytes: u32) -> Option<Addr> {
        let Memory { words, space, .. } = self.memory;
        self.too_large = self.too_large.min(self.budget.left().min(u32::MAX as usize) as u32);
        for _ in (0..MOST_PASSED).take_while(|_| bytes < self.too_large) {
            let Some(at) = space.take(*words, bytes, space.side_for(bytes), Search::OwnSide) else {
                break;
            };
            if Span::new(at, bytes).within(self.window).is_empty() {
                return Some(at);
            }
            words.write_gap(Span::new(at, bytes));
        }
        self.too_large = self.too_large.min(bytes);
        None
    }
}
