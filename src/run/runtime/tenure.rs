//! Who still holds a heap, so that whichever goes last can end it: the handle, or a mutator.

use super::Runtime;
use crate::base::sync::{AtomicUsize, SeqCst, ThreadCell};
use core::{mem::MaybeUninit, ptr::NonNull};

/// A heap that has ended, and its block, which roots may still point into. See
/// [`Heap::on_end`](crate::Heap::on_end).
pub struct Remains {
    pub(crate) runtime: &'static Runtime,
    pub(crate) block: NonNull<[MaybeUninit<u8>]>,
}

// SAFETY: the block is only kept to be given back, and the runtime is `Sync`.
unsafe impl Send for Remains {}

/// What a dropped handle leaves to be done. The code is behind a pointer, so that a program that
/// never drops a heap does not link it.
#[derive(Clone, Copy)]
pub struct Will {
    pub end: fn(&'static Runtime, Self),
    pub block: NonNull<[MaybeUninit<u8>]>,
    pub heir: Option<fn(Remains)>,
}

// SAFETY: as for `Remains`.
unsafe impl Send for Will {}

pub struct Tenure {
    /// The handle, and the mutators that have not begun to detach.
    holders: AtomicUsize,
    /// The handle writes it before it leaves, and then it is the last holder's.
    will: ThreadCell<Option<Will>>,
}

impl Tenure {
    pub fn new() -> Self {
        Self { holders: AtomicUsize::new(1), will: ThreadCell::new(None) }
    }

    pub fn join(&self) {
        self.holders.fetch_add(1, SeqCst);
    }

    /// Gives the will to the last holder, once. Mutators that end the heap come and go after that.
    pub fn leave(&self) -> Option<Will> {
        let is_last = self.holders.fetch_sub(1, SeqCst) == 1;
        is_last.then(|| self.will.get())?.inspect(|_| self.will.set(None))
    }

    /// [`leave`](Self::leave), for the handle.
    pub fn bequeath(&self, will: Will) -> Option<Will> {
        self.will.set(Some(will));
        self.leave()
    }
}
