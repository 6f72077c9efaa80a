//! Slot contents as C pointers.

use crate::{
    CHECKED,
    handles::Value,
    status::{Outcome, Status, ensure},
    types,
};
use core::ptr;
use g1gc::{Any, Gc, Int, raw};

const INT_TAG: usize = 1;
const CONSTANT_TAG: usize = 2;

pub(crate) fn encode(value: g1gc::Value<'_>) -> Value {
    match value {
        g1gc::Value::Object(object) => raw::address(object).cast(),
        g1gc::Value::Int(int) => ptr::without_provenance_mut((int.get() << 1) as usize | INT_TAG),
        g1gc::Value::Constant(constant) => {
            raw::constant_address(constant).wrapping_add(CONSTANT_TAG).cast_mut().cast()
        }
        _ => ptr::null_mut(),
    }
}

/// Null for `None`.
pub(crate) fn encode_object<T>(object: Option<Gc<'_, T>>) -> Value {
    object.map_or(ptr::null_mut(), |object| raw::address(object).cast())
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
    } else if value.addr() & CONSTANT_TAG != 0 {
        // SAFETY: this library downcasts no constant.
        let constant = unsafe { raw::constant(constant_address(m, value)?) };
        constant.map(g1gc::Value::Constant).ok_or(Status::OutOfReach)
    } else {
        // SAFETY: the caller's promise.
        unsafe { object(m, value) }.map(g1gc::Value::Object)
    }
}

/// A checked build knows a pointer into an object from a constant.
#[inline(always)]
fn constant_address(m: &g1gc::Mutator, value: Value) -> Outcome<*const u8> {
    let address = value.cast::<u8>().wrapping_sub(CONSTANT_TAG);
    ensure(!CHECKED || raw::Type::at(m, address).is_none(), Status::BadPointer)?;
    Ok(address)
}

/// # Safety
///
/// The contract.
#[inline(always)]
pub(crate) unsafe fn object(m: &g1gc::Mutator, value: Value) -> Outcome<Gc<'_, Any>> {
    ensure(!value.is_null(), Status::Null)?;
    ensure(value.addr() & INT_TAG == 0, Status::WrongType)?;
    if value.addr() & CONSTANT_TAG != 0 {
        return constant_address(m, value).and(Err(Status::WrongType));
    }
    let is_object = || raw::Type::at(m, value.cast()).is_some_and(types::is_known);
    ensure(!CHECKED || is_object(), Status::BadPointer)?;
    // SAFETY: the caller's promise.
    Ok(unsafe { raw::object(m, value.cast()) })
}

/// An object of one of the collector's own types.
///
/// # Safety
///
/// The contract.
pub(crate) unsafe fn cast<T: g1gc::Object>(m: &g1gc::Mutator, value: Value) -> Outcome<Gc<'_, T>> {
    // SAFETY: the caller's promise.
    unsafe { object(m, value) }?.downcast().ok_or(Status::WrongType)
}
