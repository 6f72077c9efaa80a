//! Allocating, reading and writing objects.

use crate::{
    CHECKED,
    handles::{Mutator, Slot, Value},
    mutator::Call,
    status::{Outcome, Status, answer, attempt, ensure},
    types::{self, Type},
    value,
};
use core::{ffi::c_void, ptr::NonNull};
use g1gc::raw::{self, Parts, Tail};

/// Bytes in an object. Unless it is pinned, they stay there only until the mutator may collect.
#[repr(C)]
pub struct Span {
    pub start: *mut c_void,
    pub size: usize,
}

impl From<NonNull<[u8]>> for Span {
    fn from(bytes: NonNull<[u8]>) -> Self {
        Self { start: bytes.as_ptr().cast(), size: bytes.len() }
    }
}

/// # Safety
///
/// The contract.
#[inline(always)]
unsafe fn parts(m: &g1gc::Mutator, object: Value) -> Outcome<Parts<'_>> {
    // SAFETY: the caller's promise.
    Parts::of(unsafe { value::object(m, object) }?).ok_or(Status::WrongType)
}

/// Makes an object, all zero and null, with `length` elements in its tail. That must be 0 if the
/// type has none. May collect.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn g1gc_alloc(
    mutator: *mut Mutator,
    r#type: *const Type,
    length: usize,
    out: *mut Value,
) -> Status {
    // SAFETY: the contract.
    unsafe {
        answer(out, || {
            let (mut m, (layout, finalizer)) = (Call::new(mutator)?, types::resolve(r#type)?);
            ensure(length == 0 || layout.tail() != Tail::None, Status::BadArgument)?;
            let object = layout.alloc(&mut m, length)?;
            match finalizer {
                // A program that is linked without the extras makes no call that runs finalizers.
                #[cfg(feature = "extras")]
                Some(_) => {
                    let object = object.hold()?;
                    m.add_finalizer(&object, crate::finalize::run)?;
                    Ok(value::encode(object.get(&m).into()))
                }
                _ => Ok(value::encode(object.into())),
            }
        })
    }
}

/// Reads a slot.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn g1gc_load(
    mutator: *mut Mutator,
    object: Value,
    index: usize,
    out: *mut Value,
) -> Status {
    // SAFETY: the contract.
    unsafe {
        answer(out, || {
            let m = Call::new(mutator)?;
            parts(&m, object)?.load(index).map(value::encode).ok_or(Status::OutOfBounds)
        })
    }
}

/// Writes a slot, through the barriers. Threads may race on a slot without harm to the heap.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn g1gc_store(
    mutator: *mut Mutator,
    object: Value,
    index: usize,
    value: Value,
) -> Status {
    // SAFETY: the contract.
    attempt(|| unsafe {
        let m = Call::new(mutator)?;
        parts(&m, object)?.store(index, value::decode(&m, value)?).ok_or(Status::OutOfBounds)
    })
}

/// Writes a slot by its address, through the barriers. The slot must be one of an object's, and not a
/// weak one.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn g1gc_store_at(
    mutator: *mut Mutator,
    slot: *mut Slot,
    value: Value,
) -> Status {
    // SAFETY: the contract.
    attempt(|| unsafe {
        let m = Call::new(mutator)?;
        ensure(!slot.is_null(), Status::Null)?;
        ensure(!CHECKED || raw::is_in_use(&m, slot.cast()), Status::BadPointer)?;
        raw::inline::store(&m, slot, raw::word(&m, value::decode(&m, value)?));
        Ok(())
    })
}

/// Cuts an object's tail of slots or bytes down to `length` elements, in place. The room comes back
/// at once if it is the mutator's newest object and no cycle is marking, and otherwise with a
/// collection. No other thread may use the object meanwhile.
///
/// It gives `G1GC_STATUS_BAD_ARGUMENT` if there is no such tail, if it is shorter than that, or if the
/// object has been asked for its identity hash.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn g1gc_shrink(
    mutator: *mut Mutator,
    object: Value,
    length: usize,
) -> Status {
    // SAFETY: the contract.
    attempt(|| unsafe {
        parts(&*Call::new(mutator)?, object)?.shrink(length).ok_or(Status::BadArgument)
    })
}

/// Private: room for `g1gc_fast_alloc` in another hole, or zero.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn g1gc_private_allocate(mutator: *mut Mutator, size: u32) -> u32 {
    // SAFETY: the header's inline functions take the contract on trust, and this one fills the room.
    unsafe { raw::inline::allocate(&Call::unchecked(mutator), size) }
}

/// Private: the barriers of `g1gc_fast_store`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn g1gc_private_store(mutator: *mut Mutator, slot: *mut u32, word: u32) {
    // SAFETY: the header's inline functions take the contract on trust, and check nothing.
    unsafe { raw::inline::store(&Call::unchecked(mutator), slot, word) }
}

/// Writes `value` to `count` slots from `start` on, with one pass of each barrier.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn g1gc_fill_slots(
    mutator: *mut Mutator,
    object: Value,
    start: usize,
    count: usize,
    value: Value,
) -> Status {
    // SAFETY: the contract.
    attempt(|| unsafe {
        let m = Call::new(mutator)?;
        parts(&m, object)?.fill(start, count, value::decode(&m, value)?).ok_or(Status::OutOfBounds)
    })
}

/// Copies `count` slots, which may overlap, with one pass of each barrier. For bytes, use `memmove`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn g1gc_copy_slots(
    mutator: *mut Mutator,
    target: Value,
    target_start: usize,
    source: Value,
    source_start: usize,
    count: usize,
) -> Status {
    // SAFETY: the contract.
    attempt(|| unsafe {
        let m = Call::new(mutator)?;
        let (target, source) = (parts(&m, target)?, parts(&m, source)?);
        target.copy(target_start, source, source_start, count).ok_or(Status::OutOfBounds)
    })
}

/// The number of an object's slots, those of its tail included.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn g1gc_slot_count(
    mutator: *mut Mutator,
    object: Value,
    out: *mut usize,
) -> Status {
    // SAFETY: the contract.
    unsafe { answer(out, || Ok(parts(&*Call::new(mutator)?, object)?.slots())) }
}

/// An object's `data_size` bytes, rounded up to four. They are aligned to four bytes and no more,
/// and must hold no `g1gc_value`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn g1gc_data(mutator: *mut Mutator, object: Value, out: *mut Span) -> Status {
    // SAFETY: the contract.
    unsafe { answer(out, || Ok(parts(&*Call::new(mutator)?, object)?.data().into())) }
}

/// An object's tail of bytes, or a buffer's contents. The size is 0 if it has neither.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn g1gc_bytes(
    mutator: *mut Mutator,
    object: Value,
    out: *mut Span,
) -> Status {
    // SAFETY: the contract.
    unsafe { answer(out, || Ok(parts(&*Call::new(mutator)?, object)?.bytes().into())) }
}

/// An object's type, or null unless `g1gc_alloc` made it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn g1gc_type_of(
    mutator: *mut Mutator,
    object: Value,
    out: *mut *const Type,
) -> Status {
    // SAFETY: the contract.
    unsafe { answer(out, || Ok(types::of(value::object(&*Call::new(mutator)?, object)?))) }
}

/// A 31-bit hash of an object's identity, which stays the same when it moves.
#[cfg(feature = "extras")]
#[unsafe(no_mangle)]
pub unsafe extern "C" fn g1gc_identity_hash(
    mutator: *mut Mutator,
    object: Value,
    out: *mut u32,
) -> Status {
    // SAFETY: the contract.
    unsafe { answer(out, || Ok(value::object(&*Call::new(mutator)?, object)?.identity_hash())) }
}
