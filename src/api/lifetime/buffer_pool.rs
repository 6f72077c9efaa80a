//! Buffers for interrupt handlers.

use super::pin::Pinned;
use crate::{
    api::{
        error::Error,
        heap::mutator::Mutator,
        objects::{array::Array, handle::Root},
    },
    base::sync::{AtomicPtr, SeqCst},
    heap::roots::RootCell,
};
use core::{fmt, mem::ManuallyDrop, ptr};

type Buffer = Pinned<Array<u8>>;

/// Up to `N` pinned buffers, which a task puts in and an interrupt handler takes out.
///
/// Taking one never waits and never touches the collector, so it works in every phase, during a
/// pause too. The handler fills the buffer and sends it to a task, where it is an ordinary object.
///
/// ```
/// # use g1gc::BufferPool;
/// # let heap = g1gc_std::heap(&g1gc::Config::new().max_heap(1 << 16))?;
/// # let mut m = heap.attach()?;
/// static POOL: BufferPool<4> = BufferPool::new();
/// POOL.refill(&mut m, 64, 32)?;
///
/// // In the handler:
/// let buffer = POOL.take().expect("the pool has four");
/// buffer.write(0, b"packet");
///
/// // In the task:
/// let packet = buffer.get(&m).hold()?;
/// drop(buffer);
/// assert_eq!(packet.get(&m).at(0), b'p');
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct BufferPool<const N: usize> {
    /// Each is null, or the cell of a buffer that the pool owns.
    places: [AtomicPtr<RootCell>; N],
}

impl<const N: usize> BufferPool<N> {
    /// An empty pool.
    #[cfg(not(loom))]
    pub const fn new() -> Self {
        Self { places: [const { AtomicPtr::new(ptr::null_mut()) }; N] }
    }

    /// An empty pool.
    #[cfg(loom)]
    pub fn new() -> Self {
        Self { places: core::array::from_fn(|_| AtomicPtr::new(ptr::null_mut())) }
    }

    /// Fills the empty places from [`Mutator::alloc_buffer`], and counts them. Buffers that are
    /// allocated together share regions, and so pin few.
    pub fn refill(&self, mutator: &mut Mutator, len: usize, align: usize) -> Result<usize, Error> {
        let empty = self.places.iter().filter(|place| place.load(SeqCst).is_null()).count();
        for added in 0..empty {
            if self.put(mutator.alloc_buffer(len, align)?).is_err() {
                return Ok(added);
            }
        }
        Ok(empty)
    }

    /// A buffer, in at most `N` steps, or `None` if the pool is empty.
    pub fn take(&self) -> Option<Pinned<Array<u8>>> {
        self.places.iter().find_map(|place| {
            // SAFETY: a place that is not null owns a pinned root, and the swap moves it to us.
            unsafe {
                place
                    .swap(ptr::null_mut(), SeqCst)
                    .as_ref()
                    .map(|cell| Pinned(Root::from_cell(cell)))
            }
        })
    }

    /// Puts a buffer in, in at most `N` steps, or gives it back if the pool is full.
    pub fn put(&self, buffer: Pinned<Array<u8>>) -> Result<(), Pinned<Array<u8>>> {
        let buffer: ManuallyDrop<Buffer> = ManuallyDrop::new(buffer);
        let cell = ptr::from_ref(buffer.0.cell).cast_mut();
        let fits = |place: &AtomicPtr<_>| {
            place.compare_exchange(ptr::null_mut(), cell, SeqCst, SeqCst).is_ok()
        };
        if self.places.iter().any(fits) { Ok(()) } else { Err(ManuallyDrop::into_inner(buffer)) }
    }
}

impl<const N: usize> Default for BufferPool<N> {
    fn default() -> Self {
        Self::new()
    }
}

impl<const N: usize> Drop for BufferPool<N> {
    fn drop(&mut self) {
        while self.take().is_some() {}
    }
}

impl<const N: usize> fmt::Debug for BufferPool<N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("BufferPool").field("places", &N).finish_non_exhaustive()
    }
}
