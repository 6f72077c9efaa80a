//! Long work on arrays, cut up so that other threads' pauses need not wait for its end.

use super::stored::Stored;
use crate::api::heap::mutator::Mutator;
use core::{convert::Infallible, ops::Range};

/// Copying this much takes a small core a few thousand instructions.
const PIECE_BYTES: u32 = 4096;

/// The number of `E`s in a piece.
pub(crate) const fn piece_len<E: Stored>() -> usize {
    match PIECE_BYTES.checked_div(E::LAYOUT.bytes()) {
        Some(0) => 1,
        Some(count) => count as usize,
        None => PIECE_BYTES as usize,
    }
}

impl Mutator {
    /// Gives `work` the `indices` of an array or a vector of `E`s, 4 KiB of elements at a time, and
    /// [polls](Self::poll) between the pieces.
    ///
    /// A call on a [`Gc`](crate::Gc) borrows the mutator, so no pause can begin until it ends. Where
    /// other threads have deadlines, do a long `fill`, `copy_from`, `read`, `write` or `compare` this
    /// way. The calls that take the mutator do so by themselves.
    ///
    /// ```
    /// # use g1gc::Array;
    /// # let heap = g1gc_std::heap(&g1gc::Config::new().max_heap(1 << 18))?;
    /// # let mut m = heap.attach()?;
    /// let screen = m.alloc(Array::new(20_000, 0u16))?;
    /// m.in_pieces::<u16>(0..20_000, |m, piece| screen.get(m).fill(piece, 0xF800));
    /// assert!(screen.get(&m).iter().all(|pixel| pixel == 0xF800));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[inline]
    pub fn in_pieces<E: Stored>(
        &mut self,
        indices: Range<usize>,
        mut work: impl FnMut(&Self, Range<usize>),
    ) {
        let Ok(()) = self.try_in_pieces::<E, Infallible>(indices, |m, piece| {
            work(m, piece);
            Ok(())
        });
    }

    /// The same for work that may allocate, and that ends at its first error.
    #[inline]
    pub(crate) fn try_in_pieces<E: Stored, Failure>(
        &mut self,
        Range { mut start, end }: Range<usize>,
        mut work: impl FnMut(&mut Self, Range<usize>) -> Result<(), Failure>,
    ) -> Result<(), Failure> {
        while start < end {
            let piece = start..start + piece_len::<E>().min(end - start);
            start = piece.end;
            work(self, piece)?;
            if start < end {
                self.poll();
            }
        }
        Ok(())
    }
}
