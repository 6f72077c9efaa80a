//! Allocating where the thread must not stop, as under a spinlock.

use super::{alloc::initialise, gc::wrong_heap, handle::Ref, object::Object};
use crate::{
    api::{error::Error, heap::mutator::Mutator},
    heap::object::Header,
};

impl Mutator {
    /// Moves `value` into the heap if there is room now. It never pauses, assists, or waits for
    /// another thread's pause, so it is safe under a lock that other mutators spin on. Nothing moves,
    /// which is why it takes `&self`.
    ///
    /// It leaves its share of the collector's work to later calls of [`alloc`](Self::alloc),
    /// [`set_aside`](Self::set_aside) or [`idle`](Self::idle).
    ///
    /// ```
    /// # use g1gc::Array;
    /// # let heap = g1gc_std::heap(&g1gc::Config::new().max_heap(1 << 16))?;
    /// # let (mut m, lock) = (heap.attach()?, std::sync::Mutex::new(()));
    /// m.set_aside(8 + 64)?;
    /// let _held = lock.lock();
    /// let bytes = m.try_alloc(Array::new(64, 0u8))?;
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::WouldStall`] if only collecting can make room; else as for `alloc`.
    ///
    /// # Panics
    ///
    /// If `value` holds a [`Ref`] of another heap.
    pub fn try_alloc<T: Object>(&self, value: T) -> Result<Ref<T>, Error> {
        if !value.belongs_to(self) {
            wrong_heap();
        }
        let (header, locals) = (Header::new(T::SHAPE).ok_or(Error::OutOfReach)?, self.locals());
        let bytes = value.extent().filter(|&bytes| locals.memory.regions.could_hold(bytes));
        let bytes = bytes.ok_or(Error::TooLarge)?;
        if !self.thread.stock_root_at_once() {
            return Err(Error::RootTableFull);
        }
        let at = self.thread.allocate_at_once(bytes).ok_or(Error::WouldStall)?;
        let object = initialise(locals, at, header, value);
        self.commit(at, bytes);
        object
    }
}
