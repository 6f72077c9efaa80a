//! Arrays: a shape, a length, and the elements.

use crate::{
    Gc, Object, Stored,
    fill::fill,
    memory::{HEADER, Shape, WORD, Word},
};

const LEN: Word = HEADER;
const ELEMENTS: Word = LEN + size_of::<u32>() as Word;

/// More than any heap here holds, and few enough that the size cannot overflow.
const MOST_ELEMENTS: usize = 1 << 28;

/// An array of bytes or of slots.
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
    fn bytes(&self) -> Word {
        Self::SHAPE.bytes(self.len as Word)
    }

    #[inline(always)]
    unsafe fn initialise(self, at: Word) {
        // SAFETY: the room is ours, and is that of `len` elements.
        unsafe {
            fill::<E>(at + ELEMENTS, self.bytes() - ELEMENTS, self.fill.view());
            u32::write(at + LEN, self.len);
        }
    }
}

impl<'m, E: Stored> Gc<'m, Array<E>> {
    /// The number of elements.
    #[inline(always)]
    pub fn len(self) -> usize {
        // SAFETY: an array is there.
        unsafe { u32::read(self.at + LEN) as usize }
    }

    /// Whether there are none.
    pub fn is_empty(self) -> bool {
        self.len() == 0
    }

    #[inline(always)]
    fn element(self, index: usize) -> Word {
        assert!(index < self.len(), "the index is outside the array");
        self.at + ELEMENTS + index as Word * E::BYTES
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
