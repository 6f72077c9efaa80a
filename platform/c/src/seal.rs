//! Telling the library's structs from other memory.

use crate::{
    CHECKED,
    status::{Outcome, Status, ensure},
};
use core::{ptr, sync::atomic::Ordering::SeqCst};
use portable_atomic::AtomicUsize;

/// Tells a live struct of ours from other memory: it holds its own address, scrambled by a key for
/// the kind of struct.
#[derive(Default)]
pub(crate) struct Seal(AtomicUsize);

impl Seal {
    fn imprint(&self, key: usize) -> usize {
        ptr::from_ref(self).addr() ^ key
    }

    pub(crate) fn set(&self, key: usize) {
        self.0.store(self.imprint(key), SeqCst);
    }

    pub(crate) fn clear(&self) {
        self.0.store(0, SeqCst);
    }

    /// What `pointer` points to. A checked build wants it sealed.
    ///
    /// # Safety
    ///
    /// `pointer` is null or readable, and in a build that is not checked points to a `T`.
    #[inline(always)]
    pub(crate) unsafe fn open<'a, T>(pointer: *const T, at: usize, key: usize) -> Outcome<&'a T> {
        ensure(!pointer.is_null(), Status::Null)?;
        if CHECKED {
            ensure(pointer.is_aligned(), Status::BadPointer)?;
            // SAFETY: the memory is readable and aligned, and any bits make a seal.
            let seal = unsafe { &*pointer.byte_add(at).cast::<Self>() };
            ensure(seal.0.load(SeqCst) == seal.imprint(key), Status::BadPointer)?;
        }
        // SAFETY: the seal or the caller's promise.
        Ok(unsafe { &*pointer })
    }
}
