//! Sweeping: the gaps between marked objects become holes. Dead objects are never visited.

use crate::{
    holes::Holes,
    mark::{Bitmap, CHUNK_BYTES},
    memory::{Shape, WORD, load, store},
};
use core::ops::Range;

/// Lists the holes afresh and clears the bitmap. Gives the bytes that are alive.
///
/// # Safety
///
/// `heap` must be whole chunks, in which `bitmap` marks every live object and nothing else.
#[inline(never)]
pub unsafe fn sweep(heap: Range<u32>, bitmap: Bitmap, holes: &mut Holes) -> u32 {
    *holes = Holes::default();
    let (mut gap_start, mut dead_bytes) = (heap.start, 0);
    // SAFETY: a bit is the start of an object, and what lies between two objects is unused.
    unsafe {
        for chunk in heap.clone().step_by(CHUNK_BYTES as usize) {
            let mut bits = load(bitmap.word(chunk));
            store(bitmap.word(chunk), 0);
            while bits != 0 {
                let object = chunk + bits.trailing_zeros() * WORD;
                bits &= bits - 1;
                if object != gap_start {
                    holes.add(gap_start, object);
                    dead_bytes += object - gap_start;
                }
                gap_start = object + Shape::of(object).bytes(load(object + WORD));
            }
        }
        holes.add(gap_start, heap.end);
    }
    gap_start - heap.start - dead_bytes
}
