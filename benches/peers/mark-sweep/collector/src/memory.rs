//! Words at addresses, and the layout of an object: a pointer to its shape, and then its fields.

use core::{any::TypeId, ptr};

pub const WORD: u32 = 4;
pub const LEAST_OBJECT: u32 = 2 * WORD;
/// Set in a slot that holds an integer.
pub const INT_TAG: u32 = 1;

#[inline(always)]
pub fn pointer<T>(at: u32) -> *mut T {
    ptr::with_exposed_provenance_mut(at as usize)
}

#[inline(always)]
pub fn address<T>(pointer: *const T) -> u32 {
    pointer.expose_provenance() as u32
}

/// # Safety
///
/// The word must be the collector's, and initialised.
#[inline(always)]
pub unsafe fn load(at: u32) -> u32 {
    // SAFETY: the caller promises it.
    unsafe { pointer::<u32>(at).read() }
}

/// # Safety
///
/// The word must be the collector's, and `word` must suit it.
#[inline(always)]
pub unsafe fn store(at: u32, word: u32) {
    // SAFETY: the caller promises it.
    unsafe { pointer::<u32>(at).write(word) }
}

/// What the objects of one type have in common.
pub struct Shape {
    /// The size without any elements.
    pub fixed: u32,
    /// The size of an element, or 0 if it is not an array. An array's second word is its length.
    pub element: u32,
    /// The same, but 0 as well if the elements are not slots.
    pub traced_element: u32,
    /// Where the slots lie, leaving out the elements that follow.
    pub slots_start: u32,
    pub slots_end: u32,
    pub is_ephemeron: bool,
    pub id: TypeId,
}

impl Shape {
    /// A `T` of `fixed` bytes, which has no slots.
    pub const fn plain<T: 'static>(fixed: u32) -> Self {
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

    /// # Safety
    ///
    /// An object must be there.
    #[inline(always)]
    pub unsafe fn of(object: u32) -> &'static Self {
        // SAFETY: its first word points to a shape, and shapes are constants.
        unsafe { &*pointer(load(object)) }
    }

    /// The size of an object with this second word. Multiplying is cheaper than asking whether it
    /// is an array.
    #[inline(always)]
    pub fn bytes(&self, second_word: u32) -> u32 {
        (self.fixed + second_word * self.element + WORD - 1) & !(WORD - 1)
    }
}
