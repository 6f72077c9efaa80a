//! The metadata arena: word arrays for remembered sets.

use core::{alloc::Layout, mem::MaybeUninit, num::NonZeroU32};
use linked_list_allocator::Heap;

/// An allocated array, named by one more than the index of its first word.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Piece(pub NonZeroU32);

pub struct Arena {
    allocator: Heap,
}

impl Arena {
    /// The allocator needs room for one node of its free list.
    pub const MIN_BYTES: usize = size_of::<[usize; 8]>();

    pub fn new(bytes: &'static mut [MaybeUninit<u8>]) -> Self {
        Self { allocator: Heap::from_slice(bytes) }
    }

    pub fn words(&self) -> usize {
        self.allocator.size() / 4
    }

    pub fn free_words(&self) -> usize {
        self.allocator.free() / 4
    }

    fn start(&self, piece: Piece) -> *mut u32 {
        self.allocator.bottom().cast::<u32>().wrapping_add(piece.0.get() as usize - 1)
    }

    #[inline(never)]
    pub fn allocate_zeroed(&mut self, words: usize) -> Option<Piece> {
        let start = self.allocator.allocate_first_fit(Layout::array::<u32>(words).ok()?).ok()?;
        // SAFETY: the allocator has just given us these words.
        unsafe { start.cast::<u32>().write_bytes(0, words) };
        let index = (start.addr().get() - self.allocator.bottom().addr()) / 4;
        NonZeroU32::new(index as u32 + 1).map(Piece)
    }

    /// Frees everything at once. Freeing piece by piece takes time in proportion to the length of
    /// the free list.
    ///
    /// # Safety
    ///
    /// No piece is used again.
    pub unsafe fn reset(&mut self) {
        // SAFETY: the caller has given up all of the memory, which the old allocator had.
        self.allocator = unsafe { Heap::new(self.allocator.bottom(), self.allocator.size()) };
    }

    /// # Safety
    ///
    /// `piece` is allocated here, and has the words of a `T`, which is made of plain `u32`s.
    #[inline(always)]
    pub unsafe fn at<T>(&mut self, piece: Piece, word: usize) -> &mut T {
        // SAFETY: the caller's promise, and `&mut self` keeps the access unique.
        unsafe { &mut *self.start(piece).add(word).cast() }
    }
}
