//! Fills a new array.

use crate::{
    Stored,
    memory::{WORD, load, pointer, store},
};
use core::{mem::MaybeUninit, slice};

/// Writes `value` to each element. It is unrolled, as g1gc's is, so that large arrays compare the
/// collectors and not two loops.
///
/// # Safety
///
/// The `bytes` at `elements`, and the word before them, must be free to overwrite.
#[inline(always)]
pub unsafe fn fill<E: Stored>(elements: u32, bytes: u32, value: E::View<'_>) {
    let scratch = elements - WORD;
    // SAFETY: the caller promises the room.
    let (word, words) = unsafe {
        store(scratch, 0);
        E::write(scratch, value);
        let word = load(scratch) * if E::BYTES == 1 { 0x0101_0101 } else { 1 };
        let words = slice::from_raw_parts_mut(pointer(elements), (bytes / WORD) as usize);
        (MaybeUninit::new(word), words)
    };
    let (blocks, rest) = words.as_chunks_mut::<8>();
    blocks.fill([word; 8]);
    rest.fill(word);
}
