//! Finding the objects of a region, and the slots of a card.

use super::{
    Memory,
    addr::{Addr, Card, RegionId, Span},
    object::{HASH_JUST_ADDED, Object},
    regions::Flags,
};
use crate::base::{event::Role, latch, sync::Relaxed};

impl Memory {
    /// The objects that start in `span`, fillers included. An object must start at its start.
    pub fn objects(&self, mut span: Span) -> impl Iterator<Item = Object> {
        let words = self.words;
        core::iter::from_fn(move || {
            let object = (!span.is_empty()).then(|| words.object(span.start))?;
            span.start = object.end();
            Some(object)
        })
    }

    /// The object of a humongous region, which an aligned buffer puts behind a filler.
    pub fn humongous_object(&self, first: RegionId) -> Object {
        let object = self.words.object(self.regions.bottom(first));
        if object.header.shape().is_filler() { self.words.object(object.end()) } else { object }
    }

    /// From the object that covers the card's first word to where the card's objects end.
    /// Empty for a card that holds no old objects: sets of cards outlive the regions they name.
    #[inline]
    pub fn card_objects(&self, card: Card) -> Span {
        let span = card.span();
        let id = self.regions.containing(span.start);
        let region = &self.regions[id];
        let first = match region.role() {
            Role::Old => {
                let end = region.top().min(span.end);
                if end <= span.start || self.regions.flags(id).contains(Flags::COLLECT) {
                    return Span::default();
                }
                return Span { start: self.offsets.covering(card), end };
            }
            Role::StartsHumongous => id,
            Role::ContinuesHumongous => region.link(),
            _ => return Span::default(),
        };
        let used = self.regions.used(first);
        Span { end: used.end.min(span.end), ..used }
    }

    /// Visits the card's slots, an object at a time. Objects known to be dead are left out.
    #[inline(always)]
    pub fn scan_card(&self, card: Card, mut visit: impl FnMut(Span)) {
        let Span { start: mut at, end } = self.card_objects(card);
        let white_is_dead_below = match self.marks.complete.is_on() {
            true => self.marks.tams(&self.regions[self.regions.containing(at)]),
            false => Addr::NULL,
        };
        let (words, card) = (self.words, card.span());
        while at < end {
            let object = words.decode(at, words.header(at));
            if !object.slots.is_empty() && (at >= white_is_dead_below || self.marks.is_marked(at)) {
                visit(object.slots.within(card));
            }
            at = object.end();
        }
    }

    /// The hash of an object that has not moved since it was first asked for one.
    #[inline(never)]
    pub fn address_hash(&self, object: Addr) -> u32 {
        // Relaxed: it does not change while the region holds objects.
        let salt = self.regions[self.regions.containing(object)].salt.load(Relaxed);
        let mixed = (object.0 ^ u32::from(salt).rotate_right(6)).wrapping_mul(0x9E37_79B9);
        (mixed ^ mixed >> 15) & !HASH_JUST_ADDED
    }

    /// A 31-bit hash that stays the same when the object moves.
    pub fn identity_hash(&self, at: Addr) -> u32 {
        let object = self.words.object(at);
        if object.header.stores_hash() {
            return self.words.read(object.last_word()) & !HASH_JUST_ADDED;
        }
        latch::HASHES.set();
        // Outside pauses nothing else writes a live header, and a rival would write the same.
        self.words.write(at, object.header.hashed().0);
        self.address_hash(at)
    }

    /// Completes the copy at `to` of a hashed object.
    #[cold]
    pub fn move_hash(&self, from: Addr, to: Addr) {
        if !latch::HASHES.is_set() {
            return;
        }
        let (words, copy) = (self.words, self.words.object(to));
        if copy.header.stores_hash() {
            words.write(copy.last_word(), words.read(copy.last_word()) & !HASH_JUST_ADDED);
        } else {
            words.write(to, copy.header.with_stored_hash().0);
            words.write(copy.end(), self.address_hash(from) | HASH_JUST_ADDED);
        }
    }
}
