//! Arrays: a shape, a length, and the elements.

use crate::{
    Gc, Object, Stored,
    memory::{Shape, WORD, load, pointer, store},
};
use core::{mem::MaybeUninit, slice};

const LEN: u32 = WORD;
const ELEMENTS: u32 = 2 * WORD;

/// More than any heap here holds, and few enough that the size cannot overflow.
const MOST_ELEMENTS: usize = 1 << 28;

/// An array of bytes, words or slots.
pub struct Array<E> {
    len: u32,
    fill: E,
}

impl<E: Stored> Array<E> {
    /// An array of `len` times `fill`, to be allocated.
    #[inline(always)]
    pub fn new(len: usize, fill: E) -> Self {
        const { assert!(E::BYTES == 1 || E::BYTES == WORD) };
        assert!(len < MOST_ELEMENTS, "the array is too long");
        Self { len: len as u32, fill }
    }
}

// SAFETY: the shape has the elements' size, and all of them are written.
unsafe impl<E: Stored> Object for Array<E> {
    const SHAPE: &'static Shape = &Shape {
        element: E::BYTES,
        traced_element: if E::IS_SLOT { WORD } else { 0 },
        ..Shape::plain::<Self>(ELEMENTS)
    };

    #[inline(always)]
    fn bytes(&self) -> u32 {
        Self::SHAPE.bytes(self.len)
    }

    #[inline(always)]
    unsafe fn initialise(self, at: u32) {
        let words = ((self.bytes() - ELEMENTS) / WORD) as usize;
        // SAFETY: the room is ours. The word of the length is free to encode an element in first.
        unsafe {
            store(at + LEN, 0);
            E::write(at + LEN, self.fill.view());
            let word = load(at + LEN) * if E::BYTES == 1 { 0x0101_0101 } else { 1 };
            store(at + LEN, self.len);
            fill(slice::from_raw_parts_mut(pointer(at + ELEMENTS), words), word);
        }
    }
}

/// Unrolled, as g1gc's is, so that large arrays compare the collectors and not two loops.
#[inline(always)]
fn fill(words: &mut [MaybeUninit<u32>], word: u32) {
    let word = MaybeUninit::new(word);
    let (blocks, rest) = words.as_chunks_mut::<8>();
    blocks.fill([word; 8]);
    rest.fill(word);
}

impl<'m, E: Stored> Gc<'m, Array<E>> {
    /// The number of elements.
    #[inline(always)]
    pub fn len(self) -> usize {
        // SAFETY: an array is there.
        unsafe { load(self.at + LEN) as usize }
    }

    /// Whether there are none.
    pub fn is_empty(self) -> bool {
        self.len() == 0
    }

    #[inline(always)]
    fn element(self, index: usize) -> u32 {
        assert!(index < self.len(), "the index is outside the array");
        self.at + ELEMENTS + index as u32 * E::BYTES
    }

    /// Reads an element.
    #[inline(always)]
    pub fn at(self, index: usize) -> E::View<'m> {
        // SAFETY: `element` checks the bounds.
        unsafe { E::read(self.element(index)) }
    }

    /// Writes an element.
    #[inline(always)]
    pub fn set_at(self, index: usize, value: E::View<'_>) {
        // SAFETY: `element` checks the bounds.
        unsafe { E::write(self.element(index), value) }
    }
}
