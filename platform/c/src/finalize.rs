//! Running a type's C finalizer.

use crate::{
    heap::Heap,
    mutator::{Call, Mutator},
    status::{Status, attempt},
    types, value,
};
use core::ptr;
use g1gc::{Any, Ref};

/// The one Rust finalizer, which calls that of the object's type.
pub(crate) fn run(core: &mut g1gc::Mutator, object: Ref<Any>) {
    let Ok((_, Some(finalizer))) = types::resolve(types::of(object.get(core))) else { return };
    // SAFETY: only this library gives objects this finalizer.
    let heap = unsafe { Heap::of(core) };
    let own = Mutator::find(heap);
    // A closing heap brings a mutator of its own, which needs a seat for the length of the call.
    // SAFETY: the copy is never dropped, as a mutator cannot detach in a finalizer.
    let Ok(seat) = own.map_or_else(|| Mutator::seat(heap, unsafe { ptr::read(core) }), Ok) else {
        return;
    };
    seat.finalizing.update(|depth| depth + 1);
    let address = value::encode(object.get(core).into());
    // SAFETY: the program gave this function for this purpose.
    unsafe { finalizer(ptr::from_ref(seat).cast_mut(), address) };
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
