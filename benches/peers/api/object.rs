//! What can be allocated, and how a collector sees it.

use crate::memory::{WORD, Word};
use core::any::TypeId;

/// What can be allocated.
///
/// # Safety
///
/// The shape must describe what `initialise` leaves behind, and agree with `bytes`.
pub unsafe trait Object: Sized + 'static {
    #[doc(hidden)]
    const SHAPE: &'static Shape;

    #[doc(hidden)]
    #[inline(always)]
    fn bytes(&self) -> Word {
        Self::SHAPE.fixed
    }

    /// Writes all but the header.
    ///
    /// # Safety
    ///
    /// There must be room for it.
    #[doc(hidden)]
    unsafe fn initialise(self, at: Word);
}

/// What the objects of one type have in common.
pub struct Shape {
    /// The size without any elements.
    pub fixed: Word,
    /// The size of an element, or 0 if it is not an array. An array's second word is its length.
    pub element: Word,
    /// The same, but 0 as well if the elements are not slots.
    pub traced_element: Word,
    /// Where the slots lie, leaving out the elements that follow.
    pub slots_start: Word,
    pub slots_end: Word,
    pub is_ephemeron: bool,
    pub id: TypeId,
}

impl Shape {
    /// A `T` of `fixed` bytes, which has no slots.
    pub const fn plain<T: 'static>(fixed: Word) -> Self {
        Self {
            fixed,
            element: 0,
            traced_element: 0,
            slots_start: fixed,
            slots_end: fixed,
            is_ephemeron: false,
            id: TypeId::of::<T>(),
        }
    }

    /// The size of an object with this second word. Multiplying is cheaper than asking whether it
    /// is an array.
    #[inline(always)]
    pub fn bytes(&self, second_word: Word) -> Word {
        (self.fixed + second_word * self.element + WORD - 1) & !(WORD - 1)
    }
}
