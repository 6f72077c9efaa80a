//! Fills a new array.

use crate::{
    Stored,
    memory::{WORD, Word, address, pointer},
};
use std::{mem::MaybeUninit, slice};

/// Writes `value` to each element, unless libgc's clearing has done that.
///
/// # Safety
///
/// The `bytes` at `elements` must be those of a new array of `E`.
#[inline(always)]
pub unsafe fn fill<E: Stored>(elements: Word, bytes: Word, value: E::View<'_>) {
    let mut word: Word = 0;
    // SAFETY: an element is a byte or a word, so `word` holds one. The caller promises the room.
    unsafe {
        E::write(address(&raw mut word), value);
        if E::BYTES == 1 {
            pointer::<u8>(elements).write_bytes(word.to_ne_bytes()[0], bytes);
        } else if word != 0 || !E::IS_SLOT {
            slice::from_raw_parts_mut(pointer(elements), bytes / WORD).fill(MaybeUninit::new(word));
        }
    }
}
