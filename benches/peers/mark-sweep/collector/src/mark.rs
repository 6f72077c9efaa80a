//! Marking: a bit on the side for each word of the heap, set where a live object starts.

use crate::{
    ephemeron::{KEY, LINK, VALUE},
    memory::{INT_TAG, Shape, WORD, load, store},
};

/// The part of the heap that one word of the bitmap covers.
pub const CHUNK_BYTES: u32 = WORD * u32::BITS;

#[derive(Clone, Copy)]
pub struct Bitmap {
    /// Where the word for address 0 would be, which saves a subtraction for each object.
    origin: u32,
}

impl Bitmap {
    /// The bitmap at `bits`, for a heap that starts on a chunk's border.
    pub fn new(bits: u32, heap_start: u32) -> Self {
        Self { origin: bits.wrapping_sub(heap_start / CHUNK_BYTES * WORD) }
    }

    /// The address of the word that covers `at`.
    #[inline(always)]
    pub fn word(self, at: u32) -> u32 {
        self.origin.wrapping_add(at / CHUNK_BYTES * WORD)
    }
}

#[inline(always)]
fn bit(object: u32) -> u32 {
    1 << (object / WORD % u32::BITS)
}

pub struct Marker {
    bitmap: Bitmap,
    /// The stack of objects that are marked and not yet scanned.
    bottom: u32,
    top: u32,
    /// The first of the ephemerons whose keys are not known to be live.
    waiting: u32,
}

impl Marker {
    /// # Safety
    ///
    /// The bitmap must be clear, and there must be a word for each object from `stack` on.
    pub unsafe fn new(bitmap: Bitmap, stack: u32) -> Self {
        Self { bitmap, bottom: stack, top: stack, waiting: 0 }
    }

    /// # Safety
    ///
    /// `word` must come from a root or a slot.
    #[inline(always)]
    pub unsafe fn visit(&mut self, word: u32) {
        if word == 0 || word & INT_TAG != 0 {
            return;
        }
        let at = self.bitmap.word(word);
        // SAFETY: it is an object, so the bitmap covers it, and it is pushed only once.
        unsafe {
            let bits = load(at);
            if bits & bit(word) == 0 {
                store(at, bits | bit(word));
                store(self.top, word);
                self.top += WORD;
            }
        }
    }

    /// Marks all that the visited objects keep alive, and clears the ephemerons of dead keys.
    #[inline(always)]
    pub fn finish(mut self) {
        while self.top != self.bottom {
            self.drain();
            self.revisit_ephemerons();
        }
        while self.waiting != 0 {
            // SAFETY: only ephemerons are in the list.
            unsafe {
                store(self.waiting + KEY, 0);
                store(self.waiting + VALUE, 0);
                self.waiting = load(self.waiting + LINK);
            }
        }
    }

    #[inline(always)]
    fn drain(&mut self) {
        while self.top != self.bottom {
            self.top -= WORD;
            // SAFETY: only objects are pushed, and a shape says where their slots are.
            unsafe {
                let object = load(self.top);
                let shape = Shape::of(object);
                let mut slot = object + shape.slots_start;
                let end = object + shape.slots_end + load(object + WORD) * shape.traced_element;
                if slot == end && shape.is_ephemeron && load(object + KEY) != 0 {
                    self.consider(object);
                }
                while slot != end {
                    self.visit(load(slot));
                    slot += WORD;
                }
            }
        }
    }

    #[inline(always)]
    fn revisit_ephemerons(&mut self) {
        let mut rest = core::mem::take(&mut self.waiting);
        while rest != 0 {
            let ephemeron = rest;
            // SAFETY: only ephemerons with keys are in the list.
            unsafe {
                rest = load(ephemeron + LINK);
                self.consider(ephemeron);
            }
        }
    }

    /// Visits the value if the key is marked, and otherwise lets the ephemeron wait.
    ///
    /// # Safety
    ///
    /// It must be an ephemeron that has a key, and is not waiting.
    #[inline(always)]
    unsafe fn consider(&mut self, ephemeron: u32) {
        // SAFETY: these are its fields, and the key is an object.
        unsafe {
            let key = load(ephemeron + KEY);
            if load(self.bitmap.word(key)) & bit(key) != 0 {
                self.visit(load(ephemeron + VALUE));
            } else {
                store(ephemeron + LINK, self.waiting);
                self.waiting = ephemeron;
            }
        }
    }
}
