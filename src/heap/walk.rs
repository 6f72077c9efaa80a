//! Finding the objects of a region, and the slots of a card.

use super::{
    Memory,
    addr::{Addr, Card, RegionId, Span},
    marks::Stage,
    object::{HASH_JUST_ADDED, Header, Object},
    offsets::Offsets,
    regions::Flags,
};
use crate::base::{event::Role, feature, sync::Relaxed};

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

    /// Every object but the fillers. Only just after a full collection can the heap be walked so.
    pub fn all_objects(&self) -> impl Iterator<Item = Object> {
        let (mut regions, mut rest) = (self.regions.ids(), Span::default());
        let next = move || loop {
            while rest.start >= rest.end {
                // The last object of one region may reach into the next.
                let used = self.regions.used(regions.next()?);
                rest = Span { start: used.start.max(rest.start), ..used };
            }
            match self.words.header(rest.start).end_of_gap() {
                Some(end) => rest.start = end,
                None => {
                    let object = self.words.object(rest.start);
                    rest.start = object.end();
                    return Some(object);
                }
            }
        };
        core::iter::from_fn(next).filter(|object| !object.header.shape().is_filler())
    }

    /// Turns old space into a filler that walks and card scans can step over.
    #[inline(never)]
    pub fn fill(&self, span: Span) {
        self.words.fill_dead(span);
        self.offsets.record(span);
    }

    /// The object of a humongous region. If it had to be aligned, it lies behind a filler.
    pub fn humongous_object(&self, first: RegionId) -> Object {
        let object = self.words.object(self.regions.bottom(first));
        if object.header.shape().is_filler() { self.words.object(object.end()) } else { object }
    }

    /// Whether a marked object lies across the region's lower border. Only one that was made
    /// without a young generation can.
    pub fn is_straddled(&self, id: RegionId) -> bool {
        let border = self.regions.bottom(id);
        id.0 <= self.regions.count()
            && self.regions[id].role() == Role::Old
            && self.marks.is_marked(border)
            && self.offsets.covering(border) < border
    }

    /// Visits the card's slots, an object at a time. It skips objects that are known to be dead or
    /// are in the collection set. Sets of cards outlive the regions that they name, so the card may
    /// hold no old objects at all.
    #[inline(always)]
    pub fn scan_card(&self, card: Card, mut visit: impl FnMut(Span)) {
        let (words, bitmap, card) = (self.words, self.marks.bitmap, card.span());
        let (Span { start: mut at, end }, unswept) = self.card_objects(card);
        while at < end {
            if at < unswept.end && at >= unswept.start && !bitmap.is_marked(at) {
                at = bitmap.next_marked(Span { start: at, end: unswept.end.min(end) });
                continue;
            }
            let object = words.decode(at, words.header(at));
            if !object.slots.is_empty() {
                visit(object.slots.within(card));
            }
            at = object.end();
        }
    }

    /// [`scan_card`](Self::scan_card) out of line, for callers that are not hot enough to inline
    /// it.
    #[inline(never)]
    pub fn scan_card_cold(&self, card: Card, visit: &mut dyn FnMut(Span)) {
        self.scan_card(card, visit);
    }

    /// Where a walk over the card's objects starts and ends, and the span in which it must step
    /// over what is not marked.
    #[inline]
    fn card_objects(&self, card: Span) -> (Span, Span) {
        let Self { regions, marks, .. } = self;
        let id = regions.containing(card.start);
        let region = &regions[id];
        if region.role() != Role::Old {
            return (self.humongous_under(id, card), Span::default());
        }
        let (end, entry) = (region.top().min(card.end), Offsets::entry_point(card.start));
        if end <= card.start || regions.flags(id).contains(Flags::COLLECT) {
            return Default::default();
        }
        let tams = if marks.is_in(Stage::Complete) { marks.tams(region) } else { Addr::NULL };
        let is_live = entry >= tams || marks.is_marked(entry);
        let start = if is_live { self.offsets.covering(entry) } else { entry };
        (Span { start, end }, Span { start: entry, end: tams })
    }

    /// The walk for a card of a humongous object that is not known to be dead.
    #[inline(never)]
    fn humongous_under(&self, id: RegionId, card: Span) -> Span {
        let first = match self.regions[id].role() {
            Role::StartsHumongous => id,
            Role::ContinuesHumongous => self.regions[id].link(),
            _ => return Span::default(),
        };
        let used = self.regions.used(first);
        if used.is_empty() || self.is_known_dead(self.humongous_object(first).at) {
            return Span::default();
        }
        Span { end: used.end.min(card.end), ..used }
    }

    /// The hash of an object that has not moved since it was first asked for one.
    #[inline(never)]
    pub fn address_hash(&self, object: Addr) -> u32 {
        // Relaxed: it does not change while the region holds objects.
        let salt = self.regions[self.regions.containing(object)].salt.load(Relaxed);
        let stir = |bits: u32| (bits ^ bits >> 15).wrapping_mul(0x9E37_79B9);
        let mixed = stir(stir(stir(object.0)).wrapping_add(salt.into()));
        (mixed ^ mixed >> 15) & !HASH_JUST_ADDED
    }

    /// A 31-bit hash that stays the same when the object moves.
    pub fn identity_hash(&self, at: Addr) -> u32 {
        let header = self.words.header(at);
        if header.stores_hash() {
            return self.words.read(self.words.decode(at, header).last_word()) & !HASH_JUST_ADDED;
        } else if !header.is_hashed() {
            feature::HASHES.set();
            self.update_header(at, Header::hashed);
        }
        self.address_hash(at)
    }

    /// Completes the copy at `to` of a hashed object.
    #[cold]
    pub fn move_hash(&self, from: Addr, to: Addr) {
        if !feature::HASHES.is_set() {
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
