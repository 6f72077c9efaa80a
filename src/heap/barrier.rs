//! Every read and write of a slot that the collector may need to hear of.
//!
//! What a barrier does depends on the plan and its phase, so a pause installs a table of
//! [`Barriers`](super::locals::Barriers). With none installed, a store is one test and a plain write.

use super::{
    Memory,
    addr::{Addr, Span, WORD, Word},
    locals::{Marking, ThreadLocals, Written},
    object::Object,
    regions::Flags,
    words::Words,
};
use crate::base::{
    feature,
    sync::{Acquire, fence},
};

impl ThreadLocals {
    /// Writes the slot `offset` bytes into a published object.
    #[inline(always)]
    pub fn store(&self, object: Addr, offset: u32, value: Word) {
        self.store_through(self.words, object, offset, value);
    }

    /// The same with a copy of the `words` that the caller has in a register.
    #[inline(always)]
    pub fn store_through(&self, words: Words, object: Addr, offset: u32, value: Word) {
        if let Some(barriers) = self.barriers.get() {
            // This branch is common with a young generation, but there the call costs more than the
            // jump.
            core::hint::cold_path();
            (barriers.store)(self, object + offset, value);
        } else {
            words.offset(offset).store(object, value);
        }
    }

    #[inline(always)]
    fn marking(&self) -> Marking {
        self.barriers.get().map_or(Marking::Nothing, |barriers| barriers.marking)
    }

    #[inline(always)]
    fn keeps_snapshot(&self) -> bool {
        feature::YOUNG.is_set() && self.marking() == Marking::Snapshot
    }

    /// Whether weak slots are being cleared.
    #[inline(always)]
    pub fn is_clearing(&self) -> bool {
        self.marking() == Marking::Clearing
    }

    /// Marks a white object at once, and logs it for a marker only if it has slots.
    #[inline(never)]
    pub fn shade(&self, object: Addr) {
        let mut count = 0;
        if self.memory.is_white(object) && !self.memory.mark(object, &mut count).is_empty() {
            self.grey.push(self.memory, object);
        }
        self.grey.count(count);
    }

    /// [`shade`](Self::shade) for any value. Most are marked already, and cost no call.
    #[inline(always)]
    pub fn shade_value(&self, value: Word) {
        if let Some(object) = self.words.referent(value)
            && !self.memory.marks.is_marked(object)
        {
            self.shade(object);
        }
    }

    /// The barrier before a bulk write to `slots`.
    pub fn before_overwriting(&self, slots: Span) {
        if self.keeps_snapshot() {
            slots.slots().for_each(|slot| self.shade_value(self.words.load(slot)));
        }
    }

    /// The barrier after a bulk write to `slots`.
    pub fn after_writing(&self, slots: Span, written: Written) {
        if let Some(barriers) = self.barriers.get().filter(|_| !slots.is_empty()) {
            (barriers.after_writing)(self, slots, written);
        }
    }

    /// Writes one value to all of `slots`, with one pass of each barrier.
    pub fn fill_slots(&self, slots: Span, value: Word) {
        self.before_overwriting(slots);
        self.words.store_each(slots, value);
        self.after_writing(slots, Written::Only(value));
    }

    /// Copies slots, which may overlap, with one pass of each barrier.
    #[inline(never)]
    pub fn copy_slots(&self, from: Span, to: Addr) {
        let (words, target) = (self.words, Span::new(to, from.bytes()));
        self.before_overwriting(target);
        words.move_slots(from, to);
        self.after_writing(target, Written::Anything);
    }

    /// The barrier for a new object that is old from its birth. The elements of a new array are all
    /// alike.
    pub fn after_initialising(&self, object: &Object) {
        let shape = object.header.shape();
        let are_alike = shape.element_slots == WORD;
        let head_end = if are_alike { object.at + shape.slots_end } else { object.slots.end };
        self.after_writing(Span { end: head_end, ..object.slots }, Written::Anything);
        if head_end < object.slots.end {
            let elements = Span { start: head_end, ..object.slots };
            self.after_writing(elements, Written::Only(self.words.load(head_end)));
        }
    }

    /// Reads a slot that marking does not trace, and makes what it holds strongly reachable. Gives
    /// null for an object that marking has found dead, even if the slot is not yet cleared.
    #[inline(always)]
    pub fn load_weak(&self, slot: Addr) -> Word {
        let value = self.peek_weak(slot);
        if self.keeps_snapshot() {
            self.shade_value(value);
        }
        value
    }

    /// What `load_weak` would give, but only to be compared: the object may still die.
    #[inline(always)]
    pub fn peek_weak(&self, slot: Addr) -> Word {
        match self.marking() {
            Marking::Clearing => self.load_unless_dead(slot),
            _ => self.words.load(slot),
        }
    }

    #[inline(never)]
    fn load_unless_dead(&self, slot: Addr) -> Word {
        let value = self.words.load(slot);
        let Some(object) = self.words.referent(value) else { return value };
        if self.memory.is_white(object) {
            return Word::NULL;
        }
        // A finalizer may have revived the object, or its region may be in use again; but both come
        // after the slot is cleared. Acquire pairs with the fence that ends clearing, and with the
        // one in `set_tams`.
        fence(Acquire);
        self.words.load(slot)
    }

    /// The barrier for a new reference of any kind, and the `target` and `value` that it holds
    /// weakly. They may be new and unmarked, and must not pass for dead.
    #[inline(always)]
    pub fn after_new_reference(&self, target: Word, value: Word) {
        if self.is_clearing() {
            core::hint::cold_path();
            self.shade_value(target);
            self.shade_value(value);
        }
    }
}

/// What remembering a slot added to the card table.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Noted {
    Nothing,
    YoungCard,
    DirtyCard,
}

impl Memory {
    /// Notes that the old `slot` points to `target`, if an evacuation will need to know.
    #[inline]
    pub fn remember(&self, slot: Addr, target: Addr) -> Noted {
        let (flags, card) = (self.regions.flags_at(target), slot.card());
        if !self.has_young() {
            self.log_slot(slot, target);
        } else if flags.contains(Flags::YOUNG) {
            // Only a pause clears young cards, so a plain test needs no fence.
            let young = self.cards.young();
            if !young.contains(card) && young.insert(card) {
                return Noted::YoungCard;
            }
        } else if flags.contains(Flags::TRACKED)
            && self.regions.differ(slot, target)
            && self.cards.dirty_card(card)
        {
            return Noted::DirtyCard;
        }
        Noted::Nothing
    }
}
