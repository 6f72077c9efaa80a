//! TLSF over a static pool, with no lock, counting the bytes in use.

use core::alloc::{GlobalAlloc, Layout};
use core::cell::{Cell, UnsafeCell};
use core::mem::MaybeUninit;
use core::ptr::NonNull;
use rlsf::{GRANULARITY, Tlsf};

pub const MAX_BYTES: usize = 1 << 20;
const OUT_OF_MEMORY: i32 = 3;

/// rlsf puts half a granule before each allocation.
const HEADER_BYTES: usize = GRANULARITY / 2;

#[global_allocator]
pub static ALLOCATOR: Allocator =
    Allocator { tlsf: UnsafeCell::new(Tlsf::new()), used: Cell::new(0) };

pub struct Allocator {
    tlsf: UnsafeCell<Tlsf<'static, u32, u32, 17, 16>>,
    used: Cell<usize>,
}

// SAFETY: the firmware runs on one hart and enables no interrupt.
unsafe impl Sync for Allocator {}

impl Allocator {
    /// Gives the allocator a pool of `bytes`, at most [`MAX_BYTES`].
    ///
    /// # Safety
    /// Call it only once.
    pub unsafe fn init(&self, bytes: usize) {
        static mut POOL: [MaybeUninit<u8>; MAX_BYTES] = [MaybeUninit::uninit(); MAX_BYTES];
        let pool = &raw mut POOL;
        // SAFETY: this is the one use of `POOL`, and nothing else runs meanwhile.
        unsafe { (*self.tlsf.get()).insert_free_block(&mut (&mut *pool)[..bytes]) };
    }

    pub fn used(&self) -> usize {
        self.used.get()
    }
}

fn footprint(layout: Layout) -> usize {
    (layout.size() + HEADER_BYTES).next_multiple_of(GRANULARITY)
}

// SAFETY: rlsf returns disjoint blocks that fit the layout.
unsafe impl GlobalAlloc for Allocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        self.used.update(|used| used + footprint(layout));
        // SAFETY: there is one thread, and rlsf does not call back.
        match unsafe { (*self.tlsf.get()).allocate(layout) } {
            Some(block) => block.as_ptr(),
            None => semihosting::process::exit(OUT_OF_MEMORY),
        }
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        self.used.update(|used| used - footprint(layout));
        // SAFETY: as in `alloc`, which returned `block` for this layout.
        unsafe { (*self.tlsf.get()).deallocate(NonNull::new_unchecked(block), layout.align()) }
    }
}
