//! The block offset table: from a card of an old region to the object that covers its first word.

use super::{
    addr::{Addr, Card, Span, WORD},
    block::{Carver, Dimensions, Table, footprint},
};
use crate::base::sync::{AtomicU8, Relaxed};

/// An entry below this counts words back to the object. `SKIP + n` says to look `2^n` cards back.
const SKIP: u8 = (Card::BYTES / WORD) as u8;

// Relaxed throughout: a pause publishes its entries with the region's top. Scrubbing and adoption
// write them under the director's baton, which refinement needs too. Markers read them only after
// they have seen that adoption is over, and before scrubbing begins.
#[derive(Clone, Copy)]
pub struct Offsets(Table<AtomicU8>);

impl Offsets {
    pub const fn footprint(size: &Dimensions) -> usize {
        footprint::<AtomicU8>(size.cards())
    }

    pub fn new(block: &mut Carver, size: &Dimensions) -> Self {
        Self(block.table(size.cards()))
    }

    #[inline]
    pub fn record(self, object: Span) {
        let first = (object.start + (Card::BYTES - 1)).card();
        if first.span().start < object.end {
            self.0[first.0].store(((first.span().start - object.start) / WORD) as u8, Relaxed);
            if first.span().end < object.end {
                self.record_skips(first, object.end);
            }
        }
    }

    #[cold]
    #[inline(never)]
    fn record_skips(self, first: Card, end: Addr) {
        let mut skip = 0;
        for distance in 1..(end - first.span().start).div_ceil(Card::BYTES) {
            skip += u8::from(distance >> skip > 1);
            self.0[first.0 + distance].store(SKIP + skip, Relaxed);
        }
    }

    #[inline(always)]
    pub fn covering(self, mut card: Card) -> Addr {
        loop {
            match self.0[card.0].load(Relaxed) {
                words @ ..SKIP => return Addr(card.span().start.0 - u32::from(words) * WORD),
                skip => card.0 -= 1 << (skip - SKIP),
            }
        }
    }

    #[inline(always)]
    pub fn prefetch(self, card: Card) {
        crate::base::hint::prefetch(&self.0[card.0]);
    }
}
