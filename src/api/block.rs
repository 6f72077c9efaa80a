//! A block for a heap, as a `static`.

use core::{cell::UnsafeCell, fmt, mem::MaybeUninit, sync::atomic::Ordering::SeqCst};
use portable_atomic::AtomicBool;

/// `N` bytes that can be taken once. As a `static` it takes no room in flash.
///
/// ```
/// static BLOCK: g1gc::Block<{ 64 * 1024 }> = g1gc::Block::new();
/// assert_eq!(BLOCK.take().map(|bytes| bytes.len()), Some(64 * 1024));
/// assert!(BLOCK.take().is_none());
/// ```
#[repr(C, align(64))]
pub struct Block<const N: usize> {
    bytes: UnsafeCell<[MaybeUninit<u8>; N]>,
    is_taken: AtomicBool,
}

// SAFETY: `bytes` is reached only through the one reference that `take` gives out.
unsafe impl<const N: usize> Sync for Block<N> {}

impl<const N: usize> Block<N> {
    /// A block that nobody has taken.
    pub const fn new() -> Self {
        Self {
            bytes: UnsafeCell::new([MaybeUninit::uninit(); N]),
            is_taken: AtomicBool::new(false),
        }
    }

    /// The bytes, to the first caller.
    #[allow(clippy::mut_from_ref, reason = "the flag makes the reference unique")]
    pub fn take(&'static self) -> Option<&'static mut [MaybeUninit<u8>]> {
        // SAFETY: only the first caller finds the flag clear.
        (!self.is_taken.swap(true, SeqCst))
            .then(|| unsafe { &mut *self.bytes.get() }.as_mut_slice())
    }
}

impl<const N: usize> Default for Block<N> {
    fn default() -> Self {
        Self::new()
    }
}

impl<const N: usize> fmt::Debug for Block<N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Block").field("bytes", &N).field("is_taken", &self.is_taken).finish()
    }
}
