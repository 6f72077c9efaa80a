//! A mutator that is out of the heap for most of the time, as a kernel's is between system calls.

use super::mutator::Mutator;
use core::{
    fmt,
    ops::{Deref, DerefMut},
};

/// A mutator that holds up no pause, until it [enters](Self::enter) the heap again.
///
/// It keeps its buffers and its roots. So entering and leaving take a few dozen instructions,
/// however many mutators the heap has, where attaching takes a lock and a search.
///
/// ```
/// # use g1gc::Array;
/// # let heap = g1gc_std::heap(&g1gc::Config::new().max_heap(1 << 16))?;
/// let mut parked = heap.attach()?.park();
/// let bytes = parked.enter().alloc(Array::new(4, 7u8))?;
/// // Other threads may collect here.
/// assert_eq!(bytes.get(&parked.enter()).at(3), 7);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Parked(Mutator);

/// A [`Parked`] mutator while it is in the heap. It leaves when this is dropped.
pub struct Entered<'p>(&'p mut Mutator);

impl Mutator {
    /// Leaves the heap, as [`blocking`](Self::blocking) does, but for an open-ended time.
    pub fn park(self) -> Parked {
        self.leave();
        Parked(self)
    }

    fn leave(&self) {
        self.thread.return_spare_roots();
        self.thread.runtime.safepoints.leave(self.thread.thread_state);
    }
}

impl Parked {
    /// Enters the heap. It waits if a pause is under way.
    pub fn enter(&mut self) -> Entered<'_> {
        self.wait_out_pause();
        Entered(&mut self.0)
    }

    /// Enters the heap, unless a pause is under way or has been asked for. It never waits.
    pub fn try_enter(&mut self) -> Option<Entered<'_>> {
        let thread = self.0.thread;
        thread.runtime.safepoints.try_enter(thread.thread_state).then(|| Entered(&mut self.0))
    }

    fn wait_out_pause(&self) {
        self.0.thread.runtime.safepoint(self.0.thread.thread_state);
    }
}

/// Only a running mutator may detach.
impl Drop for Parked {
    fn drop(&mut self) {
        self.wait_out_pause();
    }
}

impl Drop for Entered<'_> {
    fn drop(&mut self) {
        self.0.leave();
    }
}

impl Deref for Entered<'_> {
    type Target = Mutator;

    fn deref(&self) -> &Mutator {
        self.0
    }
}

impl DerefMut for Entered<'_> {
    fn deref_mut(&mut self) -> &mut Mutator {
        self.0
    }
}

impl fmt::Debug for Parked {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Parked").finish_non_exhaustive()
    }
}

impl fmt::Debug for Entered<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Entered").finish_non_exhaustive()
    }
}
