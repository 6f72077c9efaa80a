//! Roots, pins and buffers.

use crate::{
    CHECKED,
    heap::Heap,
    mutator::{Call, Mutator},
    object::Span,
    status::{Outcome, Status, answer, attempt, ensure},
    types::Builtin,
    value::{self, Value},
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

/// Pinned bytes that a device or an interrupt handler may use at any time, during a pause too.
#[repr(C)]
pub struct Buffer {
    /// The pin. Its object is an ordinary one, for `g1gc_bytes`.
    pub root: Root,
    pub bytes: Span,
}

/// In a root's serial number, which is never zero.
const PINNED: u32 = 1;
const IS_SET: u32 = 2;

/// In a checked build, the serial number of the root at each index, or zero. No two roots of any
/// heaps share one until 2^30 more have been made.
pub(crate) struct Serials(pub(crate) &'static [AtomicU32]);

impl Root {
    fn new(heap: &Heap, index: u32, flags: u32) -> Self {
        static NEXT: AtomicU32 = AtomicU32::new(0);
        let count = if CHECKED { NEXT.fetch_add(2 * IS_SET, SeqCst) } else { 0 };
        let serial = count | IS_SET | flags;
        if let Some(place) = heap.serials.0.get(index as usize) {
            place.store(serial, SeqCst);
        }
        Self { opaque: [index, serial] }
    }

    fn is_pin(self) -> bool {
        self.opaque[1] & PINNED != 0
    }

    /// Its index. In a checked build, `is_live` judges the table's entry against its serial.
    fn index(self, heap: &Heap, is_live: fn(&AtomicU32, u32) -> bool) -> Outcome<u32> {
        let [index, serial] = self.opaque;
        ensure(serial != 0, Status::Null)?;
        let is_live = || heap.serials.0.get(index as usize).is_some_and(|at| is_live(at, serial));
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

/// Makes a root whose object does not move. It holds its whole region in place, so pin few objects
/// for long, or allocate them together.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn g1gc_pin(mutator: *mut Mutator, object: Value, out: *mut Root) -> Status {
    // SAFETY: the contract.
    unsafe {
        answer(out, || {
            let m = Call::new(mutator)?;
            Ok(Root::new(m.heap, raw::leak_pin(value::object(&m, object)?.pin()?), PINNED))
        })
    }
}

/// Makes a zeroed, pinned buffer. It starts on a multiple of `align`, a power of two up to 64, and
/// its size is rounded up to one, so nothing else shares its cache lines. May collect.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn g1gc_buffer_new(
    mutator: *mut Mutator,
    size: usize,
    align: usize,
    out: *mut Buffer,
) -> Status {
    // SAFETY: the contract.
    unsafe {
        answer(out, || {
            let mut m = Call::new(mutator)?;
            let buffer = m.alloc_buffer(size, align)?;
            Builtin::Buffer.note(buffer.get(&m));
            let bytes = buffer.as_ptr().into();
            Ok(Buffer { root: Root::new(m.heap, raw::leak_pin(buffer), PINNED), bytes })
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
