//! Slot contents as C pointers.

use crate::{
    CHECKED,
    status::{Outcome, Status, ensure},
    types,
};
use core::ptr;
use g1gc::{Any, Gc, Int, raw};

/// An object in a heap. Only the library looks inside.
pub struct Object(());

/// What a slot holds: null, an object's present address, or an integer from `g1gc_from_int`.
pub type Value = *mut Object;

const INT_TAG: usize = 1;

pub(crate) fn encode(value: g1gc::Value<'_>) -> Value {
    match value {
        g1gc::Value::Object(object) => raw::address(object).cast(),
        g1gc::Value::Int(int) => ptr::without_provenance_mut((int.get() << 1) as usize | INT_TAG),
        // C can store no constant.
        _ => ptr::null_mut(),
    }
}

/// # Safety
///
/// The contract.
#[inline(always)]
pub(crate) unsafe fn decode(m: &g1gc::Mutator, value: Value) -> Outcome<g1gc::Value<'_>> {
    if value.is_null() {
        Ok(g1gc::Value::Null)
    } else if value.addr() & INT_TAG != 0 {
        let int = i32::try_from(value.addr().cast_signed() >> 1).ok().and_then(Int::new);
        int.map(g1gc::Value::Int).ok_or(Status::BadArgument)
    } else {
        // SAFETY: the caller's promise.
        unsafe { object(m, value) }.map(g1gc::Value::Object)
    }
}

/// # Safety
///
/// The contract.
#[inline(always)]
pub(crate) unsafe fn object(m: &g1gc::Mutator, value: Value) -> Outcome<Gc<'_, Any>> {
    ensure(!value.is_null(), Status::Null)?;
    ensure(value.addr() & INT_TAG == 0, Status::WrongType)?;
    let is_object = || raw::Type::at(m, value.cast()).is_some_and(types::is_known);
    ensure(!CHECKED || is_object(), Status::BadPointer)?;
    // SAFETY: the caller's promise.
    Ok(unsafe { raw::object(m, value.cast()) })
}
