//! A heap as C holds it.

use crate::{
    CHECKED,
    mutator::Mutator,
    port::Port,
    root::Serials,
    status::{Outcome, Status, attempt, ensure},
};
use core::{mem::ManuallyDrop, ptr, sync::atomic::Ordering::SeqCst};
use g1gc::raw;
use portable_atomic::AtomicUsize;

/// A heap. It lies in its block, and any thread may use it.
// It ends where the collector's part of the block begins, so a mutator can find it.
#[repr(align(64))]
pub struct Heap {
    pub(crate) seal: Seal,
    pub(crate) core: ManuallyDrop<g1gc::Heap>,
    pub(crate) port: &'static Port,
    pub(crate) seats: &'static [Mutator],
    pub(crate) serials: Serials,
}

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

impl Heap {
    pub(crate) const KEY: usize = 0x6731_4870;

    /// # Safety
    ///
    /// As for [`Seal::open`].
    pub(crate) unsafe fn open(heap: *const Self) -> Outcome<&'static Self> {
        // SAFETY: the caller's promise.
        unsafe { Seal::open(heap, core::mem::offset_of!(Self, seal), Self::KEY) }
    }

    /// # Safety
    ///
    /// `g1gc_heap_new` made the mutator's heap.
    pub(crate) unsafe fn of(mutator: &g1gc::Mutator) -> &'static Self {
        let address = raw::block(mutator).addr() - size_of::<Self>();
        // SAFETY: `g1gc_heap_new` put it there, and exposed the block.
        unsafe { &*ptr::with_exposed_provenance(address) }
    }
}

/// Runs the remaining finalizers and stops the workers. The block is then the program's again.
///
/// It gives `G1GC_STATUS_BUSY`, and leaves the heap open, while a mutator or a root remains.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn g1gc_heap_close(heap: *mut Heap) -> Status {
    attempt(|| {
        // SAFETY: the contract.
        let heap = unsafe { Heap::open(heap) }?;
        // SAFETY: the original is never dropped, and is unused once this copy has closed.
        let core = unsafe { ptr::read(&*heap.core) };
        core.close().map_err(ManuallyDrop::new).map_err(|_| Status::Busy)?;
        heap.seal.clear();
        Ok(())
    })
}
