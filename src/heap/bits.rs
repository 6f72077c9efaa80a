//! A flat, shared set of small integers.

use super::block::{BumpAllocator, Table, footprint};
use crate::base::sync::{AcqRel, AtomicU32, Relaxed};

#[derive(Clone, Copy)]
pub struct Bits(Table<AtomicU32>);

#[inline(always)]
pub fn bit(index: u32) -> u32 {
    1 << (index % 32)
}

/// Removes the lowest set bit of `word`, which must have one, and gives its position.
#[inline(always)]
pub fn take_lowest(word: &mut u32) -> u32 {
    let position = word.trailing_zeros();
    *word &= *word - 1;
    position
}

impl Bits {
    pub const fn footprint(len: usize) -> usize {
        footprint::<AtomicU32>(len.div_ceil(32))
    }

    #[inline(never)]
    pub fn new(block: &mut BumpAllocator, len: usize) -> Self {
        Self(block.table(len.div_ceil(32)))
    }

    /// The word that holds members `32 * index` and up.
    #[inline(always)]
    pub fn word(&self, index: u32) -> &AtomicU32 {
        &self.0[index]
    }

    #[inline(always)]
    pub fn contains(&self, index: u32) -> bool {
        // Relaxed: a hint, or ordered by a lock or a safepoint.
        self.0[index / 32].load(Relaxed) & bit(index) != 0
    }

    /// Adds `index`. `true` if it was absent.
    #[inline]
    pub fn insert(&self, index: u32) -> bool {
        // AcqRel: pairs with whichever update of this word comes before or after.
        self.0[index / 32].fetch_or(bit(index), AcqRel) & bit(index) == 0
    }

    /// Removes `index`. `true` if it was present.
    pub fn remove(&self, index: u32) -> bool {
        // AcqRel: as in `insert`.
        self.0[index / 32].fetch_and(!bit(index), AcqRel) & bit(index) != 0
    }

    /// Empties the set. No other thread may be using it.
    pub fn clear(&self) {
        // Relaxed: whatever lets other threads in orders this.
        self.0.all().iter().for_each(|word| word.store(0, Relaxed));
    }

    /// Finds the highest run of `count` consecutive, usable members, and gives its lowest one.
    pub fn last_run(&self, count: u32, is_usable: impl Fn(u32) -> bool) -> Option<u32> {
        let mut run = 0;
        for (index, word) in self.0.all().iter().enumerate().rev() {
            // Relaxed: as in `contains`.
            let (mut members, mut member) = (word.load(Relaxed), 32 * (index as u32 + 1));
            while members != 0 {
                member -= 1;
                run = if members >> 31 == 1 && is_usable(member) { run + 1 } else { 0 };
                if run == count {
                    return Some(member);
                }
                members <<= 1;
            }
            if member != 32 * index as u32 {
                run = 0;
            }
        }
        None
    }

    /// The greatest member that is at most `from`.
    #[inline(never)]
    pub fn previous(&self, from: u32) -> Option<u32> {
        if self.contains(from) {
            // Finding the highest bit is slow on a small core.
            return Some(from);
        }
        let mut mask = bit(from) - 1;
        (0..=from / 32).rev().find_map(|index| {
            // Relaxed: as in `contains`.
            let members = self.0[index].load(Relaxed) & core::mem::replace(&mut mask, !0);
            Some(index * 32 + members.checked_ilog2()?)
        })
    }

    /// The least member that is at least `from`.
    #[inline(never)]
    pub fn next(&self, from: u32) -> Option<u32> {
        let mut mask = !(bit(from) - 1);
        for (word, index) in self.0.all().get(from as usize / 32..)?.iter().zip(from / 32..) {
            // Relaxed: as in `contains`.
            let members = word.load(Relaxed) & mask;
            if members != 0 {
                return Some(index * 32 + members.trailing_zeros());
            }
            mask = !0;
        }
        None
    }
}
