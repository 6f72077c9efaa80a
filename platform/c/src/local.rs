//! Locals: one mutator's roots, which take no lock.

use crate::{
    handles::{Mutator, Value},
    mutator::Call,
    status::{Outcome, Status, answer, attempt, ensure},
    value,
};
use g1gc::raw::inline;

/// Private: a root's place in the root table.
#[repr(C)]
pub struct RootCell {
    pub word: u32,
    pub link: usize,
}

/// Keeps any value for one mutator, and follows it. Drop it once, in any order, before detaching.
pub type Local = *mut RootCell;

/// # Safety
///
/// The contract.
unsafe fn open(m: &g1gc::Mutator, local: Local) -> Outcome<inline::Local<'_>> {
    ensure(!local.is_null(), Status::Null)?;
    ensure(local.is_aligned(), Status::BadPointer)?;
    // SAFETY: the caller's promise.
    unsafe { inline::Local::at(m, local.cast()) }.ok_or(Status::StaleRoot)
}

/// Makes a local. It counts towards `max_roots`, also when dropped, until the mutator detaches or
/// runs short of roots.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn g1gc_local_new(
    mutator: *mut Mutator,
    value: Value,
    out: *mut Local,
) -> Status {
    // SAFETY: the contract.
    unsafe {
        answer(out, || {
            let m = Call::new(mutator)?;
            Ok(inline::Local::new(&m, value::decode(&m, value)?)?.address().cast_mut().cast())
        })
    }
}

/// What a local holds now.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn g1gc_local_get(
    mutator: *mut Mutator,
    local: Local,
    out: *mut Value,
) -> Status {
    // SAFETY: the contract.
    unsafe { answer(out, || Ok(value::encode(open(&*Call::new(mutator)?, local)?.get()))) }
}

/// Makes a local hold another value.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn g1gc_local_set(
    mutator: *mut Mutator,
    local: Local,
    value: Value,
) -> Status {
    // SAFETY: the contract.
    attempt(|| unsafe {
        let m = Call::new(mutator)?;
        open(&m, local)?.set(value::decode(&m, value)?);
        Ok(())
    })
}

/// Ends a local.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn g1gc_local_drop(mutator: *mut Mutator, local: Local) -> Status {
    // SAFETY: the contract.
    attempt(|| unsafe { open(&*Call::new(mutator)?, local).map(|local| local.end()) })
}
