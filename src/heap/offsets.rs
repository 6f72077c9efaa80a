//! The block offset table: from a card of an old region to an object at or just before it.

use super::{
    addr::{Addr, Card, Span, WORD},
    block::{BumpAllocator, Dimensions, Table, footprint},
};
use crate::base::sync::{PlainU8, Relaxed};

/// Two cards share an entry, which leads to the object that covers the first one's first word.
const STRIDE: u32 = 2 * Card::BYTES;
/// An entry below this counts words back to the object. `SKIP + n` says to look `2^n` entries back.
const SKIP: u8 = (STRIDE / WORD) as u8;

// Relaxed throughout: whoever owns an object or a hole writes its entries. They are read in pauses,
// and by concurrent refinement, which holds the plan's try-lock like the scrub that writes them.
#[derive(Clone, Copy)]
pub struct Offsets(Table<PlainU8>);

impl Offsets {
    pub const fn footprint(size: &Dimensions) -> usize {
        footprint::<PlainU8>((size.end().0 / STRIDE) as usize)
    }

    pub fn new(block: &mut BumpAllocator, size: &Dimensions) -> Self {
        Self(block.table((size.end().0 / STRIDE) as usize))
    }

    #[inline]
    pub fn record(self, object: Span) {
        let first = Self::entry_point(object.start + (STRIDE - 1));
        if first < object.end {
            self.0[first.0 / STRIDE].store(((first - object.start) / WORD) as u8, Relaxed);
            if first + STRIDE < object.end {
                self.record_skips(first, object.end);
            }
        }
    }

    #[cold]
    #[inline(never)]
    fn record_skips(self, first: Addr, end: Addr) {
        let mut skip = 0;
        for distance in 1..(end - first).div_ceil(STRIDE) {
            skip += u8::from(distance >> skip > 1);
            self.0[first.0 / STRIDE + distance].store(SKIP + skip, Relaxed);
        }
    }

    /// The nearest word at or before `at` that has an entry. Each region begins with one.
    #[inline(always)]
    pub fn entry_point(at: Addr) -> Addr {
        Addr(at.0 & !(STRIDE - 1))
    }

    /// The object that covers an entry point.
    #[inline(always)]
    pub fn covering(self, entry_point: Addr) -> Addr {
        let mut index = entry_point.0 / STRIDE;
        loop {
            match self.0[index].load(Relaxed) {
                words @ ..SKIP => return Addr(index * STRIDE - u32::from(words) * WORD),
                skip => index -= 1 << (skip - SKIP),
            }
        }
    }

    #[inline(always)]
    pub fn prefetch(self, at: Addr) {
        crate::base::hint::prefetch(&self.0[at.0 / STRIDE]);
    }
}
