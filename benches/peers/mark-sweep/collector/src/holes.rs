//! Free memory, as a list of holes for each power of two.

use crate::memory::{LEAST_OBJECT, WORD, address, load, store};

const CLASSES: usize = 32;

/// A hole's first word is the next hole in its list, and this one is its end.
const END: u32 = WORD;

/// The class of each size below 256 bytes. RV32IMAC has no instruction for a logarithm.
const SMALL_CLASSES: [u8; 256] = {
    let (mut classes, mut bytes) = ([0; 256], 1usize);
    while bytes < classes.len() {
        classes[bytes] = bytes.ilog2() as u8;
        bytes += 1;
    }
    classes
};

#[inline(always)]
fn class(mut bytes: u32) -> usize {
    let mut class = 0;
    while bytes as usize >= SMALL_CLASSES.len() {
        (bytes, class) = (bytes >> 4, class + 4);
    }
    (class + usize::from(SMALL_CLASSES[bytes as usize])) % CLASSES
}

#[derive(Default)]
pub struct Holes {
    firsts: [u32; CLASSES],
}

impl Holes {
    /// Lists the memory from `start` to `end`, if an object could fit there.
    ///
    /// # Safety
    ///
    /// It must be an unused part of the heap.
    #[inline(always)]
    pub unsafe fn add(&mut self, start: u32, end: u32) {
        if end - start >= LEAST_OBJECT {
            let first = &mut self.firsts[class(end - start)];
            // SAFETY: both words are in the hole.
            unsafe {
                store(start, *first);
                store(start + END, end);
            }
            *first = start;
        }
    }

    /// Takes a hole of at least `bytes` from the lowest class that has one, which spares the large
    /// holes. It gives up on a class after `patience` holes that are too small.
    #[inline(always)]
    pub fn take(&mut self, bytes: u32, patience: u32) -> Option<(u32, u32)> {
        for first in &mut self.firsts[class(bytes)..] {
            let (mut hole, mut link, mut patience) = (*first, address(&raw mut *first), patience);
            while hole != 0 && patience != 0 {
                // SAFETY: `add` wrote the hole's words, and `link` is the word that points to it.
                unsafe {
                    let (next, end) = (load(hole), load(hole + END));
                    if end - hole >= bytes {
                        store(link, next);
                        return Some((hole, end));
                    }
                    (link, hole, patience) = (hole, next, patience - 1);
                }
            }
        }
        None
    }
}
