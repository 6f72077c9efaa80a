//! The card table: three sets of cards, one bit a card in each. They hold the young cards, the
//! dirty cards, and those that the pause has yet to scan.
//!
//! Each set has two levels of summary, which serve as its log. Finding its cards costs time in
//! proportion to their number, they come out in address order, and no set can overflow.

use super::{
    addr::{Card, Span},
    bits::{Bits, bit, take_lowest},
    block::{BumpAllocator, Dimensions},
};
use crate::base::sync::{AcqRel, AtomicBool, AtomicIsize, Relaxed, store_unraced};

pub struct CardTable {
    /// The young cards and the cards to scan. Each young collection swaps their roles.
    pair: [CardSet; 2],
    swapped: AtomicBool,
    /// Cards that may point into a region with a remembered set, and await refinement.
    pub dirty: CardSet,
    /// About how many cards are dirty. The count can lag, and so dip below zero.
    backlog: AtomicIsize,
}

impl CardTable {
    pub const fn footprint(size: &Dimensions) -> usize {
        3 * CardSet::footprint(size)
    }

    pub fn new(block: &mut BumpAllocator, size: &Dimensions) -> Self {
        Self {
            pair: [CardSet::new(block, size), CardSet::new(block, size)],
            swapped: AtomicBool::new(false),
            dirty: CardSet::new(block, size),
            backlog: AtomicIsize::new(0),
        }
    }

    /// Old cards that may point into the young generation: its remembered set.
    #[inline(always)]
    pub fn young(&self) -> &CardSet {
        // Relaxed: it changes only in a pause.
        &self.pair[usize::from(self.swapped.load(Relaxed))]
    }

    /// The cards that this pause has yet to scan. Between pauses it is empty.
    pub fn to_scan(&self) -> &CardSet {
        // Relaxed: as in `young`.
        &self.pair[usize::from(!self.swapped.load(Relaxed))]
    }

    /// Makes the young cards the ones to scan, and starts an empty young set.
    pub fn swap(&self) {
        // Relaxed: as in `young`.
        self.swapped.store(!self.swapped.load(Relaxed), Relaxed);
    }

    /// Dirties a card. `true` if it was clean. It always writes, even to a dirty card: that write
    /// is what orders the caller's store before the refinement that cleans the card.
    pub fn dirty_card(&self, card: Card) -> bool {
        let was_clean = self.dirty.insert(card);
        if was_clean {
            // Relaxed: a statistic.
            self.backlog.fetch_add(1, Relaxed);
        }
        was_clean
    }

    pub fn count_refined(&self, cards: usize) {
        // Relaxed: a statistic.
        self.backlog.fetch_sub(cards as isize, Relaxed);
    }

    /// Only in a pause.
    pub fn clear(&self) {
        self.young().clear();
        self.dirty.clear();
        // Relaxed: a statistic.
        self.backlog.store(0, Relaxed);
    }

    pub fn backlog(&self) -> usize {
        // Relaxed: a statistic.
        self.backlog.load(Relaxed).max(0) as usize
    }
}

/// A set of cards that many threads fill and drain at once.
pub struct CardSet {
    cards: Bits,
    /// A bit for each word of `cards`.
    words: Bits,
    /// A bit for each word of `words`.
    chunks: Bits,
}

impl CardSet {
    pub const fn footprint(size: &Dimensions) -> usize {
        let cards = size.cards();
        Bits::footprint(cards)
            + Bits::footprint(cards.div_ceil(32))
            + Bits::footprint(cards.div_ceil(32 * 32))
    }

    #[inline(never)]
    pub fn new(block: &mut BumpAllocator, size: &Dimensions) -> Self {
        let mut level = |per| Bits::new(block, size.cards().div_ceil(per));
        Self { cards: level(1), words: level(32), chunks: level(32 * 32) }
    }

    #[inline(always)]
    pub fn contains(&self, card: Card) -> bool {
        self.cards.contains(card.0)
    }

    /// Valid only while no other thread uses the set.
    pub fn is_empty(&self) -> bool {
        self.chunks.next(0).is_none()
    }

    /// Adds a card. `true` if it was absent.
    #[inline]
    pub fn insert(&self, card: Card) -> bool {
        self.merge(card.0 / 32, bit(card.0)) & bit(card.0) == 0
    }

    /// [`insert`](Self::insert) without the cost of an atomic, while no other thread uses the set.
    pub fn insert_alone(&self, card: Card) {
        self.merge_alone(card.0 / 32, bit(card.0));
    }

    /// [`insert_alone`](Self::insert_alone) for all the cards of a region. They fill whole words of
    /// the set, or lie in one.
    pub fn insert_region_alone(&self, region: Span) {
        let (first, end) = (region.start.card().0, region.end.card().0);
        let cards = u32::MAX >> 32u32.saturating_sub(end - first) << (first % 32);
        (first / 32..end.div_ceil(32)).for_each(|word| self.merge_alone(word, cards));
    }

    /// [`insert_alone`](Self::insert_alone) for a word of cards. If `cards` is zero, `word` may lie
    /// beyond the heap.
    pub fn merge_alone(&self, word: u32, cards: u32) {
        if cards == 0 {
            return;
        }
        // Relaxed: whatever lets other threads in orders this.
        let before = self.cards.word(word).load(Relaxed);
        store_unraced(self.cards.word(word), before | cards, Relaxed);
        if before == 0 {
            self.summarise(word / 32, bit(word));
        }
    }

    /// Adds to a word of cards, and gives what it held.
    #[inline]
    fn merge(&self, word: u32, cards: u32) -> u32 {
        // AcqRel: pairs with the swap in `Drain::next`. Either that takes these bits and sees
        // what came before them, or it came first and left a zero, so the summary is set again.
        let before = self.cards.word(word).fetch_or(cards, AcqRel);
        if before == 0 {
            self.summarise(word / 32, bit(word));
        }
        before
    }

    #[inline(never)]
    fn summarise(&self, chunk: u32, words: u32) {
        // AcqRel: as in `merge`.
        if self.words.word(chunk).fetch_or(words, AcqRel) == 0 {
            self.chunks.insert(chunk);
        }
    }

    /// Takes cards out. Several drains can share one set.
    pub fn drain(&self) -> Drain<'_> {
        Drain { set: self, chunk: 0, words: 0, word: 0, cards: 0 }
    }

    /// Empties the set. No other thread may be using it.
    #[inline(never)]
    pub fn clear(&self) {
        let mut drain = self.drain();
        while drain.next().is_some() {
            // The rest of that word can go with it.
            drain.cards = 0;
        }
    }
}

/// Claims cards 1024 at a time, and puts back those it has not yielded when it is dropped.
pub struct Drain<'a> {
    set: &'a CardSet,
    chunk: u32,
    /// The words of `chunk` still to take.
    words: u32,
    word: u32,
    /// The cards of `word` still to yield.
    cards: u32,
}

impl Drain<'_> {
    /// Claims the next chunk. `false` if there is none.
    #[inline(never)]
    fn refill(&mut self) -> bool {
        let CardSet { words, chunks, .. } = self.set;
        let Some(chunk) = chunks.next(self.chunk) else { return false };
        self.chunk = chunk;
        if chunks.remove(chunk) {
            // AcqRel: pairs with `CardSet::summarise`.
            self.words = words.word(chunk).swap(0, AcqRel);
        }
        true
    }

    /// Puts back the cards that it has claimed and not yielded. Counts those that were inserted
    /// again meanwhile, and so are now in the set once for two insertions.
    #[inline(never)]
    pub fn put_back(&mut self) -> usize {
        match core::mem::take(&mut self.cards) {
            0 => 0,
            cards => (self.set.merge(self.word, cards) & cards).count_ones() as usize,
        }
    }
}

impl Iterator for Drain<'_> {
    type Item = Card;

    #[inline]
    fn next(&mut self) -> Option<Card> {
        while self.cards == 0 {
            if self.words != 0 {
                self.word = self.chunk * 32 + take_lowest(&mut self.words);
                // AcqRel: pairs with `CardSet::merge`.
                self.cards = self.set.cards.word(self.word).swap(0, AcqRel);
            } else if !self.refill() {
                return None;
            }
        }
        Some(Card(self.word * 32 + take_lowest(&mut self.cards)))
    }
}

impl Drop for Drain<'_> {
    fn drop(&mut self) {
        self.put_back();
        if self.words != 0 {
            self.set.summarise(self.chunk, self.words);
        }
    }
}
