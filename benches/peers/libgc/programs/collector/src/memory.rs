//! Words at addresses, and an object's header: four bytes that lead to its shape.

pub use crate::object::Shape;
use std::ptr;

/// An address, or a size.
pub type Word = usize;
pub const WORD: Word = size_of::<Word>();
/// Shorter than a pointer, so that a first field of four bytes shares its word.
pub const HEADER: Word = size_of::<i32>();
/// Set in a slot that holds an integer.
pub const INT_TAG: Word = 1;

/// A header is the distance from here to the shape. Both lie in the program's image.
static ANCHOR: u8 = 0;

#[inline(always)]
pub fn pointer<T>(at: Word) -> *mut T {
    ptr::with_exposed_provenance_mut(at)
}

#[inline(always)]
pub fn address<T>(pointer: *const T) -> Word {
    pointer.expose_provenance()
}

/// # Safety
///
/// The word must be the collector's, and initialised.
#[inline(always)]
pub unsafe fn load(at: Word) -> Word {
    // SAFETY: the caller promises it.
    unsafe { pointer::<Word>(at).read() }
}

/// # Safety
///
/// The word must be the collector's, and `word` must suit it.
#[inline(always)]
pub unsafe fn store(at: Word, word: Word) {
    // SAFETY: the caller promises it.
    unsafe { pointer::<Word>(at).write(word) }
}

impl Shape {
    /// # Safety
    ///
    /// An object must be there.
    #[inline(always)]
    pub unsafe fn of(object: Word) -> &'static Self {
        // SAFETY: its header leads to a shape, and shapes are constants.
        unsafe {
            let distance = pointer::<i32>(object).read() as isize;
            &*pointer(address(&ANCHOR).wrapping_add_signed(distance))
        }
    }

    #[inline(always)]
    pub(crate) fn header(&'static self) -> i32 {
        address(self).wrapping_sub(address(&ANCHOR)) as i32
    }

    /// Whether libgc has to scan such an object.
    pub(crate) const fn has_pointers(&self) -> bool {
        self.is_ephemeron || self.traced_element > 0 || self.slots_start < self.slots_end
    }
}
