//! The write barriers, and the read barrier of weak references.
//!
//! They keep two invariants:
//!
//! - While marking, every object that was reachable at the snapshot is marked, or reachable from
//!   a grey object. Those in an SATB log are grey.
//! - Every old slot that points to a young object is on a young card. Every old slot that points
//!   into another, tracked region is on a dirty card or in that region's remembered set.

use super::{
    Memory,
    addr::{Addr, Span, WORD, Word},
    locals::ThreadLocals,
    object::Object,
    regions::{Flags, Regions},
};
use crate::base::{
    feature,
    sync::{Acquire, fence},
    work,
};

const WATCHED: Flags = Flags::YOUNG.union(Flags::TRACKED);

impl ThreadLocals {
    /// Writes the slot `offset` bytes into a published object.
    #[inline(always)]
    pub fn store(&self, object: Addr, offset: u32, value: Word) {
        if self.has_barriers.get() {
            // This branch is common with a young generation, but there the call costs more than the
            // jump.
            core::hint::cold_path();
            self.store_with_barriers(object + offset, value);
        } else {
            self.words.offset(offset).store(object, value);
        }
    }

    #[inline(never)]
    fn store_with_barriers(&self, slot: Addr, value: Word) {
        let Memory { regions, marks, cards, .. } = self.memory;
        if marks.satb_active.is_on()
            && let Some(old) = self.words.follow(slot)
            && !marks.is_marked(old)
        {
            return self.log_and_store(slot, value, old);
        }
        if cards.is_active() {
            self.store_and_remember(*regions, slot, value);
        } else {
            self.words.store(slot, value);
        }
    }

    /// The store with an SATB entry. It is out of line, so that the usual path saves no registers.
    #[inline(never)]
    fn log_and_store(&self, slot: Addr, value: Word, old: Addr) {
        self.pre_barrier(old);
        self.store_and_remember(self.memory.regions, slot, value);
    }

    #[inline(always)]
    fn store_and_remember(&self, regions: Regions, slot: Addr, value: Word) {
        let old = Word(self.words.read(slot));
        self.words.store(slot, value);
        if let Some(target) = self.words.referent_or_null(value)
            && !regions.flags_at(slot).contains(Flags::YOUNG)
            && regions.flags_at(target).intersects(WATCHED)
        {
            self.post_barrier(slot, target, old);
        }
    }

    /// The SATB barrier. It marks the object at once, and logs it for a marker only if it has
    /// slots.
    #[inline(never)]
    fn pre_barrier(&self, object: Addr) {
        if self.memory.shade(object).is_some_and(|slots| !slots.is_empty()) {
            self.satb.push(self.memory, object);
        }
    }

    /// [`pre_barrier`](Self::pre_barrier) for any value. Most are marked already, and cost no call.
    #[inline(always)]
    fn pre_barrier_for_value(&self, value: Word) {
        if let Some(object) = self.words.referent(value)
            && !self.memory.marks.is_marked(object)
        {
            self.pre_barrier(object);
        }
    }

    /// The card barrier. Most stores find their card young already, and that path saves no
    /// registers. If the `old` value was young too, the store adds no work to the next pause.
    #[inline(never)]
    fn post_barrier(&self, slot: Addr, target: Addr, old: Word) {
        let Memory { regions, cards, .. } = self.memory;
        let is_young = |at| regions.flags_at(at).contains(Flags::YOUNG);
        if !is_young(target) || !cards.young().contains(slot.card()) {
            self.mark_card(slot, target);
        } else if !self.words.referent_or_null(old).is_some_and(is_young) {
            self.add_young_work(work::YOUNG_SLOT);
        }
    }

    #[inline(never)]
    fn mark_card(&self, slot: Addr, target: Addr) {
        match self.memory.remember(slot, target) {
            Noted::Nothing => {}
            Noted::YoungCard => self.add_young_work(work::CARD),
            Noted::DirtyCard => self.add_dirty_card(),
        }
    }

    /// The barrier before a bulk write to `slots`.
    pub fn before_overwriting(&self, slots: Span) {
        if self.memory.marks.satb_active.is_on() {
            slots.slots().for_each(|slot| self.pre_barrier_for_value(self.words.load(slot)));
        }
    }

    /// Whether a write to `slots` may have to be noted on their cards.
    #[inline(always)]
    fn has_cards(&self, slots: Span) -> bool {
        let Memory { regions, cards, .. } = self.memory;
        cards.is_active()
            && !slots.is_empty()
            && !regions.flags_at(slots.start).contains(Flags::YOUNG)
    }

    fn watched(&self, value: Word) -> Option<Addr> {
        self.words
            .referent_or_null(value)
            .filter(|&target| self.memory.regions.flags_at(target).intersects(WATCHED))
    }

    /// The barrier after a bulk write to `slots`.
    #[inline(never)]
    pub fn after_writing(&self, slots: Span) {
        if self.has_cards(slots) {
            for slot in slots.slots() {
                if let Some(target) = self.watched(self.words.load(slot)) {
                    self.post_barrier(slot, target, Word::NULL);
                }
            }
        }
    }

    /// Copies slots, which may overlap, with one pass of each barrier.
    #[inline(never)]
    pub fn copy_slots(&self, from: Span, to: Addr) {
        let (words, target) = (self.words, Span::new(to, from.bytes()));
        self.before_overwriting(target);
        for step in 0..from.words() {
            let offset = WORD * if to > from.start { from.words() - 1 - step } else { step };
            words.store(to + offset, words.load(from.start + offset));
        }
        self.after_writing(target);
    }

    /// The barrier after writing one `value` to all of `slots`. It reads none of the slots.
    #[inline(never)]
    pub fn after_filling(&self, mut slots: Span, value: Word) {
        if self.has_cards(slots)
            && let Some(target) = self.watched(value)
        {
            if self.memory.regions.flags_at(target).contains(Flags::YOUNG) {
                self.add_young_work((slots.words() as usize).saturating_mul(work::YOUNG_SLOT));
            }
            while !slots.is_empty() {
                self.mark_card(slots.start, target);
                slots.start = slots.start.card().span().end;
            }
        }
    }

    /// The barrier for an object that has just been made outside eden and outside any buffer.
    /// The elements of a new array are all alike, and a new record's slots all null.
    pub fn after_initialising(&self, object: &Object) {
        let shape = object.header.shape();
        let are_alike = shape.element_slots <= WORD;
        let head_end = if are_alike { object.at + shape.slots_end } else { object.slots.end };
        self.after_writing(Span { end: head_end, ..object.slots });
        if head_end < object.slots.end {
            let elements = Span { start: head_end, ..object.slots };
            self.after_filling(elements, self.words.load(head_end));
        }
    }

    /// The barrier for the `objects` that this mutator has made in an old-generation TLAB. It marks
    /// them if the cycle needs that, and records their offsets and cards.
    #[inline(never)]
    pub fn announce(&self, objects: Span) {
        let memory = self.memory;
        memory.marks.mark_new(objects);
        if memory.cards.is_active() {
            self.record_for_cards(objects);
        }
    }

    #[inline(never)]
    fn record_for_cards(&self, mut objects: Span) {
        let Memory { words, regions, offsets, .. } = *self.memory;
        while !objects.is_empty() {
            let object = words.decode(objects.start, words.header(objects.start));
            offsets.record(object.span());
            for slot in object.slots.slots() {
                if let Some(target) = words.follow(slot)
                    && regions.flags_at(target).intersects(WATCHED)
                {
                    self.post_barrier(slot, target, Word::NULL);
                }
            }
            objects.start = object.end();
        }
    }

    /// [`announce`](Self::announce) for one new large object, and any padding around it.
    #[inline(never)]
    pub fn announce_large(&self, room: Span) {
        let memory = self.memory;
        memory.marks.mark_new(room);
        if memory.cards.is_active() {
            for object in memory.objects(room) {
                memory.offsets.record(object.span());
                self.after_initialising(&object);
            }
        }
    }

    /// Reads a slot that marking does not trace, and makes what it holds strongly reachable. Gives
    /// null for an object that marking has found dead, even if the slot is not yet cleared.
    #[inline(always)]
    pub fn load_weak(&self, slot: Addr) -> Word {
        if self.announces.get() { self.load_weak_in_cycle(slot) } else { self.words.load(slot) }
    }

    #[inline(never)]
    fn load_weak_in_cycle(&self, slot: Addr) -> Word {
        let value = self.words.load(slot);
        if self.memory.marks.satb_active.is_on() {
            self.pre_barrier_for_value(value);
        } else if self.memory.marks.is_final.is_on()
            && let Some(object) = self.words.referent(value)
        {
            if self.memory.is_white(object) {
                return Word::NULL;
            }
            // A finalizer may have revived the object, or its region may be in use again; but
            // both come after the slot is cleared. Acquire pairs with the fence that ends clearing,
            // and with the one in `set_tams`.
            fence(Acquire);
            return self.words.load(slot);
        }
        value
    }

    /// The barrier for a new reference of any kind, and the `target` and `value` that it holds
    /// weakly.
    #[inline(always)]
    pub fn after_new_reference(&self, target: Word, value: Word) {
        if self.announces.get() {
            self.announce_reference([target, value]);
        }
    }

    #[inline(never)]
    fn announce_reference(&self, held: [Word; 2]) {
        let memory @ Memory { words, regions, marks, .. } = self.memory;
        if memory.has_young() {
            // A young pause may have to decide the reference's fate.
            self.add_young_work(2 * work::REFERENCE);
        }
        // A new object in a hole has no mark until its TLAB is announced, and after the remark
        // `load_weak` would take it for dead.
        if marks.is_final.is_on() {
            let objects = held.into_iter().filter_map(|value| words.referent(value));
            for object in objects.filter(|&object| memory.is_white(object)) {
                marks.bitmap.mark_object(regions, &words.object(object), drop);
            }
        }
    }

    /// What `load_weak` would give, but only to be compared: the object may still die.
    pub fn peek_weak(&self, slot: Addr) -> Word {
        if self.memory.marks.satb_active.is_on() {
            self.words.load(slot)
        } else {
            self.load_weak(slot)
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
    /// Notes that the old `slot` points to `target`, if a collection will need to know.
    #[inline]
    pub fn remember(&self, slot: Addr, target: Addr) -> Noted {
        let (flags, card) = (self.regions.flags_at(target), slot.card());
        if !feature::evacuates() {
            return Noted::Nothing;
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
