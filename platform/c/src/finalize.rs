//! Running a type's C finalizer, on request and as a heap closes.

use crate::{
    handles::{Heap, Mutator, Seat},
    mutator::Call,
    status::{Status, attempt},
    types, value,
};
use core::{mem::ManuallyDrop, ptr};
use g1gc::{Any, Ref};

/// The one Rust finalizer, which calls that of the object's type.
pub(crate) fn run(core: &mut g1gc::Mutator, object: Ref<Any>) {
    let Ok((_, Some(finalizer))) = types::resolve(types::of(object.get(core))) else { return };
    // SAFETY: only this library gives objects this finalizer.
    let heap = unsafe { Heap::of(core) };
    let own = heap.seats.iter().find(|seat| seat.is_own(heap));
    // A closing heap brings a mutator of its own, which needs a seat for the length of the call.
    // SAFETY: the copy is never dropped, as a mutator cannot detach in a finalizer.
    let Ok(seat) = own.map_or_else(|| Seat::take(heap, unsafe { ptr::read(core) }), Ok) else {
        return;
    };
    seat.finalizing.update(|depth| depth + 1);
    let address = value::encode(object.get(core).into());
    // SAFETY: the program gave this function for this purpose.
    unsafe { finalizer(seat.handle(), address) };
    seat.unblock(core);
    seat.finalizing.update(|depth| depth - 1);
    if own.is_none() {
        seat.vacate();
    }
}

/// Runs the finalizers that are due, in no particular order. `count`, unless null, gets how many
/// ran. May collect.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn g1gc_run_finalizers(mutator: *mut Mutator, count: *mut usize) -> Status {
    // SAFETY: the contract.
    attempt(|| unsafe {
        let ran = Call::new(mutator)?.run_finalizers()?;
        if !count.is_null() {
            count.write(ran);
        }
        Ok(())
    })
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
