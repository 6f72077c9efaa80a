//! A block for a heap, as a `static`.

use core::{cell::UnsafeCell, fmt, mem::MaybeUninit, sync::atomic::Ordering::SeqCst};
use portable_atomic::AtomicBool;

/// `N` bytes that can be taken once. As a `static` it takes no room in flash.
///
/// It must lie in RAM that start-up clears, and that allows atomics. For any other, such as a
/// `link_section` in external RAM, use [`take_block!`](crate::take_block).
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

/// Gives a static block of this many bytes the first time that this line runs, and `None` after
/// that.
///
/// Attributes before the size apply to the bytes. Unlike a [`Block`], they may lie in any RAM: the
/// flag that says whether they are taken lies apart, among the ordinary statics.
///
/// ```
/// let take = || g1gc::take_block!(#[cfg_attr(target_os = "none", unsafe(link_section = ".uninit"))] 4096);
/// assert_eq!(take().map(|bytes| bytes.len()), Some(4096));
/// assert!(take().is_none());
/// ```
#[macro_export]
macro_rules! take_block {
    ($(#[$place:meta])+ $bytes:expr) => { $crate::take_block!(@placed [$(#[$place])+] $bytes) };
    (@placed [$($place:tt)*] $bytes:expr) => {{
        $($place)*
        static G1GC_BLOCK_BYTES: $crate::__block::Bytes<{ $bytes }> = $crate::__block::Bytes::UNINIT;
        static G1GC_BLOCK_ONCE: $crate::__block::Once = $crate::__block::Once::new();
        // SAFETY: nothing else can name these two.
        unsafe { G1GC_BLOCK_BYTES.take(&G1GC_BLOCK_ONCE) }
    }};
    ($bytes:expr) => { $crate::take_block!(@placed [] $bytes) };
}

/// A block's bytes, with no word that has to be initialised.
#[doc(hidden)]
#[repr(C, align(64))]
pub struct Bytes<const N: usize>(UnsafeCell<[MaybeUninit<u8>; N]>);

// SAFETY: they are reached only through the one reference that `take` gives out.
unsafe impl<const N: usize> Sync for Bytes<N> {}

impl<const N: usize> Bytes<N> {
    #[allow(clippy::declare_interior_mutable_const, reason = "it only initialises a static")]
    pub const UNINIT: Self = Self(UnsafeCell::new([MaybeUninit::uninit(); N]));

    /// # Safety
    ///
    /// Every call for these bytes passes the same `once`.
    #[allow(clippy::mut_from_ref, reason = "the flag makes the reference unique")]
    pub unsafe fn take(&'static self, once: &Once) -> Option<&'static mut [MaybeUninit<u8>]> {
        // SAFETY: only the first caller finds the flag clear.
        (!once.0.swap(true, SeqCst)).then(|| unsafe { &mut *self.0.get() }.as_mut_slice())
    }
}

#[doc(hidden)]
pub struct Once(AtomicBool);

impl Once {
    #[expect(clippy::new_without_default, reason = "only a constant is of use")]
    pub const fn new() -> Self {
        Self(AtomicBool::new(false))
    }
}
