//! Words at addresses, and the layout of an object: a pointer to its shape, and then its fields.

pub use crate::object::Shape;
use core::ptr;

/// An address, or a size.
pub type Word = u32;

pub const WORD: u32 = 4;
pub const HEADER: u32 = WORD;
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

impl Shape {
    /// # Safety
    ///
    /// An object must be there.
    #[inline(always)]
    pub unsafe fn of(object: u32) -> &'static Self {
        // SAFETY: its first word points to a shape, and shapes are constants.
        unsafe { &*pointer(load(object)) }
    }
}
