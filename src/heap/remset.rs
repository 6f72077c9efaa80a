//! Remembered sets: for each tracked region, the cards that may point into it.
//!
//! A set starts as a list of cards, and becomes a bitmap of cards once that is about as small.
//! When the arena refuses it more room, it notes whole source regions instead. A set that got no
//! room at all stands for every region. None of this fails or forgets.
//!
//! Only the thread that holds the plan's try-lock touches the sets, so they need no lock.

use super::{
    Memory,
    addr::{Card, RegionId, Span},
    arena::{Arena, Piece},
    bits::bit,
    block::{BumpAllocator, Dimensions, footprint},
    card_list::{Decoder, Step},
    regions::{Flags, Regions},
    words::Words,
};
use crate::base::{
    event::Role,
    work::{self, Work},
};
use core::num::NonZeroU32;

/// The start of a set's first chunk. The coarse bitmap follows, so coarsening needs no room.
#[derive(Clone, Copy)]
#[repr(C)]
struct Head {
    /// Entries in the list or the fine bitmap.
    cards: u32,
    /// The fine bitmap, or the newest chunk of the list, whose first word links to the one before.
    piece: Option<NonZeroU32>,
    /// The card added last.
    last: u32,
    /// Bytes in use in that chunk, or [`FINE`].
    fill: u16,
    /// Bits in the coarse bitmap.
    regions: u16,
}

const FINE: u16 = u16::MAX;
const LINK_BYTES: usize = 4;
const HEAD_WORDS: usize = size_of::<Head>() / 4;
/// The handle of a set that stands for every region.
const EVERYTHING: NonZeroU32 = NonZeroU32::MAX;

/// How often each density was reached.
#[derive(Clone, Copy, Default)]
pub struct Densities {
    pub fine: u32,
    pub coarse: u32,
}

pub struct Remsets {
    arena: Arena,
    /// `None` while a set is empty.
    handles: &'static mut [Option<NonZeroU32>],
    spare: Option<NonZeroU32>,
    spare_words: usize,
    /// Sets that have room in the arena.
    sets: usize,
    chunk_words: usize,
    /// A whole number of chunks, into which a fine bitmap is cut when its set goes.
    fine_words: usize,
    pub reached: Densities,
}

impl Remsets {
    pub const fn footprint(size: &Dimensions) -> usize {
        footprint::<Option<NonZeroU32>>(size.region_slots())
    }

    /// Makes the block's last cut: the arena is whatever remains.
    pub fn new(block: &mut BumpAllocator, size: &Dimensions) -> Self {
        let chunk_words = (HEAD_WORDS + size.region_slots().div_ceil(32)).max(6);
        Self {
            handles: block.defaults(size.region_slots()),
            arena: Arena::new(block.rest()),
            spare: None,
            spare_words: 0,
            sets: 0,
            chunk_words,
            fine_words: size.cards().div_ceil(32).next_multiple_of(chunk_words),
            reached: Densities::default(),
        }
    }

    /// How many sets of one card fit, but at least one.
    pub fn max_sets(&self) -> usize {
        self.arena.words() / (2 * self.chunk_words).max(1) + 1
    }

    /// Whether the sets have too little room left to grow as the program runs.
    pub fn is_crowded(&self) -> bool {
        self.arena.free_words() + self.spare_words < self.arena.words() / 8
    }

    fn handle(&mut self, id: RegionId) -> &mut Option<NonZeroU32> {
        debug_assert!((id.0 as usize) < self.handles.len());
        // SAFETY: there is a handle for every region.
        unsafe { self.handles.get_unchecked_mut(id.0 as usize) }
    }

    fn head(&mut self, set: NonZeroU32) -> &mut Head {
        // SAFETY: a handle other than `EVERYTHING` is a chunk that starts with a head.
        unsafe { self.arena.at(Piece(set), 0) }
    }

    fn word(&mut self, piece: NonZeroU32, index: usize) -> &mut u32 {
        // SAFETY: every caller has the piece from a live set, and stays within its size.
        unsafe { self.arena.at(Piece(piece), index) }
    }

    fn byte(&mut self, chunk: NonZeroU32, index: usize) -> &mut u8 {
        // SAFETY: as in `word`.
        unsafe { &mut self.arena.at::<[u8; 4]>(Piece(chunk), index / 4)[index % 4] }
    }

    fn has_bit(&mut self, piece: NonZeroU32, first_word: usize, index: u32) -> bool {
        *self.word(piece, first_word + index as usize / 32) & bit(index) != 0
    }

    /// Whether the bit was clear.
    fn set_bit(&mut self, piece: NonZeroU32, first_word: usize, index: u32) -> bool {
        let word = self.word(piece, first_word + index as usize / 32);
        core::mem::replace(word, *word | bit(index)) & bit(index) == 0
    }

    /// A zeroed chunk.
    #[inline(never)]
    fn take_chunk(&mut self) -> Option<NonZeroU32> {
        let Some(chunk) = self.spare else {
            return self.arena.allocate_zeroed(self.chunk_words).map(|piece| piece.0);
        };
        self.spare = NonZeroU32::new(*self.word(chunk, 0));
        self.spare_words -= self.chunk_words;
        (0..self.chunk_words).for_each(|index| *self.word(chunk, index) = 0);
        Some(chunk)
    }

    /// Keeps a chunk for reuse.
    fn give_chunk(&mut self, chunk: NonZeroU32) {
        *self.word(chunk, 0) = self.spare.replace(chunk).map_or(0, NonZeroU32::get);
        self.spare_words += self.chunk_words;
    }

    fn give_chunks(&mut self, mut next: Option<NonZeroU32>) {
        while let Some(chunk) = next {
            next = NonZeroU32::new(*self.word(chunk, 0));
            self.give_chunk(chunk);
        }
    }

    /// Records the old `slots` that point into other, tracked regions: all, or those of one role.
    /// Gives the work of the entries.
    #[inline]
    pub fn record(
        &mut self,
        words: Words,
        regions: Regions,
        slots: Span,
        only: Option<Role>,
    ) -> Work {
        let mut work = 0;
        for slot in slots.slots() {
            if let Some(target) =
                words.referent_or_null(words.load(slot)).map(|at| regions.containing(at))
                && regions.flags(target).contains(Flags::TRACKED)
                && target != regions.containing(slot)
                && only.is_none_or(|role| regions[target].role() == role)
            {
                self.insert(target, slot.card(), regions.containing(slot));
                work += work::ENTRY;
            }
        }
        work
    }

    #[inline(never)]
    pub fn record_cold(&mut self, memory: &Memory, slots: Span, only: Option<Role>) -> Work {
        self.record(memory.words, memory.regions, slots, only)
    }

    /// Adds `card`, which lies in `source`, to the set of `target`.
    #[inline(never)]
    pub fn insert(&mut self, target: RegionId, card: Card, source: RegionId) {
        let is_recorded = match *self.handle(target) {
            Some(set) => set == EVERYTHING || self.add_card(set, card),
            None => false,
        };
        if !is_recorded {
            self.insert_with_more_room(target, card, source);
        }
    }

    #[cold]
    #[inline(never)]
    fn insert_with_more_room(&mut self, target: RegionId, card: Card, source: RegionId) {
        let set = self.handle(target).unwrap_or_else(|| self.create(target));
        let is_recorded =
            set == EVERYTHING || (self.grow(set).is_some() && self.add_card(set, card));
        if !is_recorded && self.set_bit(set, HEAD_WORDS, source.0) {
            self.head(set).regions += 1;
            self.reached.coarse = self.reached.coarse.wrapping_add(1);
        }
    }

    #[cold]
    fn create(&mut self, target: RegionId) -> NonZeroU32 {
        let set = self.take_chunk();
        self.reached.coarse = self.reached.coarse.wrapping_add(set.is_none().into());
        self.sets += usize::from(set.is_some());
        *self.handle(target).insert(set.unwrap_or(EVERYTHING))
    }

    /// Adds a card to the list or the fine bitmap. `false` if there is no room for it.
    #[inline]
    fn add_card(&mut self, set: NonZeroU32, card: Card) -> bool {
        let mut head = *self.head(set);
        let Some(piece) = head.piece else { return false };
        if head.last == card.0 {
            return true;
        } else if head.fill == FINE {
            head.cards += u32::from(self.set_bit(piece, 0, card.0));
        } else {
            // Each chunk starts from card 0, so that it can be read without the others.
            let mut fill = usize::from(head.fill);
            let step = Step::new(Card(if fill == LINK_BYTES { 0 } else { head.last }), card);
            if !step.fits(4 * self.chunk_words - fill) {
                return false;
            }
            for byte in step {
                *self.byte(piece, fill) = byte;
                fill += 1;
            }
            (head.cards, head.fill) = (head.cards + 1, fill as u16);
        }
        *self.head(set) = Head { last: card.0, ..head };
        true
    }

    /// Makes the list a fine bitmap, if that is about as small, or else gives it another chunk.
    #[cold]
    #[inline(never)]
    fn grow(&mut self, set: NonZeroU32) -> Option<()> {
        let head = *self.head(set);
        if head.cards as usize >= 2 * self.fine_words
            && let Some(Piece(fine)) = self.arena.allocate_zeroed(self.fine_words)
        {
            let mut cards = 0;
            self.each_listed(head.piece, &mut |sets, card| {
                cards += u32::from(sets.set_bit(fine, 0, card.0))
            });
            self.give_chunks(head.piece);
            *self.head(set) = Head { cards, piece: Some(fine), fill: FINE, ..head };
            self.reached.fine = self.reached.fine.wrapping_add(1);
        } else {
            let chunk = self.take_chunk()?;
            *self.word(chunk, 0) = head.piece.map_or(0, NonZeroU32::get);
            *self.head(set) = Head { piece: Some(chunk), fill: LINK_BYTES as u16, ..head };
        }
        Some(())
    }

    #[inline(never)]
    fn each_listed(
        &mut self,
        mut next: Option<NonZeroU32>,
        visit: &mut dyn FnMut(&mut Self, Card),
    ) {
        while let Some(chunk) = next {
            let mut decoder = Decoder::default();
            for index in LINK_BYTES..4 * self.chunk_words {
                let byte @ 1.. = *self.byte(chunk, index) else { break };
                if let Some(card) = decoder.feed(byte) {
                    visit(self, card);
                }
            }
            next = NonZeroU32::new(*self.word(chunk, 0));
        }
    }

    /// Adds the set's cards to those that this pause scans, before any worker joins.
    #[inline(never)]
    pub fn merge(&mut self, memory: &Memory, id: RegionId) {
        let Some(set) = *self.handle(id) else { return };
        let (regions, to_scan) = (&memory.regions, memory.cards.to_scan());
        if set == EVERYTHING || self.head(set).regions != 0 {
            for source in regions.ids() {
                if set == EVERYTHING || self.has_bit(set, HEAD_WORDS, source.0) {
                    to_scan.insert_region_alone(regions.span(source));
                }
            }
        }
        if set == EVERYTHING {
            return;
        }
        let head = *self.head(set);
        match head.piece {
            Some(fine) if head.fill == FINE => {
                (0..self.fine_words)
                    .for_each(|word| to_scan.merge_alone(word as u32, *self.word(fine, word)));
            }
            list => self.each_listed(list, &mut |_, card| to_scan.insert_alone(card)),
        }
    }

    pub fn contains(&mut self, id: RegionId, card: Card, source: RegionId) -> bool {
        let set = match *self.handle(id) {
            Some(EVERYTHING) => return true,
            Some(set) => set,
            None => return false,
        };
        let head = *self.head(set);
        let mut found = self.has_bit(set, HEAD_WORDS, source.0);
        match head.piece {
            Some(fine) if head.fill == FINE => found |= self.has_bit(fine, 0, card.0),
            list => self.each_listed(list, &mut |_, listed| found |= listed == card),
        }
        found
    }

    /// The work of scanning the cards that [`merge`](Self::merge) adds. It is capped so that sums
    /// of two do not overflow.
    #[inline(never)]
    pub fn work(&mut self, memory: &Memory, id: RegionId) -> Work {
        let (cards, regions) = match *self.handle(id) {
            None => (0, 0),
            Some(EVERYTHING) => (0, memory.regions.count()),
            Some(set) => (self.head(set).cards, self.head(set).regions.into()),
        };
        let cards =
            cards as Work + (regions * (memory.regions.region_bytes() / Card::BYTES)) as Work;
        cards.min(Work::MAX / 4 / work::CARD) * work::CARD
    }

    #[inline(never)]
    pub fn clear(&mut self, id: RegionId) {
        let set = self.handle(id).take();
        let Some(set) = set.filter(|&set| set != EVERYTHING) else { return };
        let mut head = *self.head(set);
        if let Some(fine) = head.piece.take_if(|_| head.fill == FINE) {
            let chunks = (0..self.fine_words).step_by(self.chunk_words.max(1));
            chunks.for_each(|offset| self.give_chunk(fine.saturating_add(offset as u32)));
        }
        *self.word(set, 0) = head.piece.map_or(0, NonZeroU32::get);
        self.give_chunks(Some(set));
        // Reset the arena once no set is left: spare chunks cannot be joined into a fine bitmap
        // again.
        self.sets -= 1;
        if self.sets == 0 {
            (self.spare, self.spare_words) = (None, 0);
            // SAFETY: no set is left, and the spare chunks are forgotten.
            unsafe { self.arena.reset() };
        }
    }

    /// Stops keeping a set for the region.
    pub fn untrack(&mut self, memory: &Memory, id: RegionId) {
        memory.regions.remove_flags(id, Flags::TRACKED);
        self.clear(id);
    }
}
