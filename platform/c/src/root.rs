//! Roots that any thread may use.

use crate::{
    CHECKED,
    handles::{Heap, Mutator, Value},
    mutator::Call,
    status::{Outcome, Status, answer, attempt, ensure},
    value,
};
use core::{mem::ManuallyDrop, sync::atomic::Ordering::SeqCst};
use g1gc::{Any, raw};
use portable_atomic::AtomicU32;

/// Keeps an object alive and follows it. Copy it freely, also to other threads, and release it once.
/// One that is all zero is no root.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct Root {
    pub opaque: [u32; 2],
}

/// In a root's serial number, which is never zero.
pub(crate) const PINNED: u32 = 1;
const IS_SET: u32 = 2;

impl Root {
    /// No two roots of any heaps share a serial number until 2^30 more have been made.
    pub(crate) fn new(heap: &Heap, index: u32, flags: u32) -> Self {
        static NEXT: AtomicU32 = AtomicU32::new(0);
        let count = if CHECKED { NEXT.fetch_add(2 * IS_SET, SeqCst) } else { 0 };
        let serial = count | IS_SET | flags;
        if let Some(place) = heap.serials.get(index as usize) {
            place.store(serial, SeqCst);
        }
        Self { opaque: [index, serial] }
    }

    pub(crate) fn has_index(self, index: u32) -> bool {
        self.opaque[0] == index && self.opaque[1] != 0
    }

    fn is_pin(self) -> bool {
        self.opaque[1] & PINNED != 0
    }

    /// Its index. In a checked build, `is_live` judges the table's entry against its serial. A
    /// root that the table grew for has no entry, and passes while its cell is in use.
    fn index(self, heap: &Heap, is_live: fn(&AtomicU32, u32) -> bool) -> Outcome<u32> {
        let [index, serial] = self.opaque;
        ensure(serial != 0, Status::Null)?;
        let is_live = || match heap.serials.get(index as usize) {
            Some(entry) => is_live(entry, serial),
            // SAFETY: the header's contract is that the root is in use. For a caller who breaks
            // that, this is a best effort to say so.
            None => heap.roots_grow && unsafe { raw::has_root(&heap.core, index) },
        };
        ensure(!CHECKED || is_live(), Status::StaleRoot)?;
        Ok(index)
    }

    /// # Safety
    ///
    /// The contract.
    unsafe fn borrow(self, heap: &Heap) -> Outcome<ManuallyDrop<g1gc::Root<Any>>> {
        let index = self.index(heap, |entry, serial| entry.load(SeqCst) == serial)?;
        // SAFETY: the caller's promise, and this copy is not dropped.
        Ok(ManuallyDrop::new(unsafe { raw::root(&heap.core, index) }))
    }
}

/// Makes a root for an object.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn g1gc_root_new(
    mutator: *mut Mutator,
    object: Value,
    out: *mut Root,
) -> Status {
    // SAFETY: the contract.
    unsafe {
        answer(out, || {
            let m = Call::new(mutator)?;
            Ok(Root::new(m.heap, raw::leak_root(value::object(&m, object)?.root()?), 0))
        })
    }
}

/// Where a root's object is now.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn g1gc_root_get(
    mutator: *mut Mutator,
    root: Root,
    out: *mut Value,
) -> Status {
    // SAFETY: the contract.
    unsafe {
        answer(out, || {
            let m = Call::new(mutator)?;
            Ok(value::encode(root.borrow(m.heap)?.get(&m).into()))
        })
    }
}

/// Makes a root, which is not a pin, keep another object instead. No other thread may be using it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn g1gc_root_set(mutator: *mut Mutator, root: Root, object: Value) -> Status {
    // SAFETY: the contract.
    attempt(|| unsafe {
        let m = Call::new(mutator)?;
        let mut borrowed = root.borrow(m.heap)?;
        ensure(!root.is_pin(), Status::WrongType)?;
        borrowed.set(value::object(&m, object)?);
        Ok(())
    })
}

/// Ends a root or a pin. It needs no mutator and never waits, so an interrupt handler may call it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn g1gc_release(heap: *mut Heap, root: Root) -> Status {
    // SAFETY: the contract.
    attempt(|| unsafe {
        let heap = Heap::open(heap)?;
        let ends = |at: &AtomicU32, serial| at.compare_exchange(serial, 0, SeqCst, SeqCst).is_ok();
        match root.index(heap, ends)? {
            index if root.is_pin() => drop(raw::pin(&heap.core, index)),
            index => drop(raw::root(&heap.core, index)),
        }
        Ok(())
    })
}
