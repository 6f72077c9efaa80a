//! A mutator's value stack: the cheap way to keep locals across an allocation.

use crate::{
    handles::{Mutator, Value},
    mutator::Call,
    status::{Status, answer, attempt, ensure},
    value,
};

/// Gives the mutator an empty value stack of `count` values, all of which are roots. The memory is
/// the library's until the mutator detaches or offers other memory.
#[cfg(feature = "extras")]
#[unsafe(no_mangle)]
pub unsafe extern "C" fn g1gc_offer_stack(
    mutator: *mut Mutator,
    memory: *mut u32,
    count: usize,
) -> Status {
    // SAFETY: the contract.
    attempt(|| unsafe {
        let mut m = Call::new(mutator)?;
        ensure(!memory.is_null(), Status::Null)?;
        ensure(memory.is_aligned(), Status::BadArgument)?;
        ensure(count <= isize::MAX as usize / size_of::<u32>(), Status::TooLarge)?;
        m.offer_stack(core::slice::from_raw_parts_mut(memory, count))?;
        let inline = (*m.seat.inline.as_ptr()).assume_init_mut();
        (inline.stack_memory, inline.stack_capacity) = (memory, count);
        Ok(())
    })
}

/// Puts a value on top of the stack.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn g1gc_push(mutator: *mut Mutator, value: Value) -> Status {
    // SAFETY: the contract.
    attempt(|| unsafe {
        let m = Call::new(mutator)?;
        Ok(m.stack().push(value::decode(&m, value)?)?)
    })
}

/// Takes the top value off the stack.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn g1gc_pop(mutator: *mut Mutator, out: *mut Value) -> Status {
    // SAFETY: the contract.
    unsafe {
        answer(out, || {
            Call::new(mutator)?.stack().pop().map(value::encode).ok_or(Status::OutOfBounds)
        })
    }
}

/// The number of values on the stack.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn g1gc_stack_depth(mutator: *mut Mutator, out: *mut usize) -> Status {
    // SAFETY: the contract.
    unsafe { answer(out, || Ok(Call::new(mutator)?.stack().len())) }
}

/// Drops all but the lowest `depth` values.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn g1gc_stack_truncate(mutator: *mut Mutator, depth: usize) -> Status {
    // SAFETY: the contract.
    attempt(|| unsafe { Call::new(mutator) }.map(|m| m.stack().truncate(depth)))
}

/// Reads the value at `index`, counted from the bottom.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn g1gc_stack_get(
    mutator: *mut Mutator,
    index: usize,
    out: *mut Value,
) -> Status {
    // SAFETY: the contract.
    unsafe {
        answer(out, || {
            let m = Call::new(mutator)?;
            ensure(index < m.stack().len(), Status::OutOfBounds)?;
            Ok(value::encode(m.stack().at(index)))
        })
    }
}

/// Replaces the value at `index`, counted from the bottom.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn g1gc_stack_set(
    mutator: *mut Mutator,
    index: usize,
    value: Value,
) -> Status {
    // SAFETY: the contract.
    attempt(|| unsafe {
        let m = Call::new(mutator)?;
        ensure(index < m.stack().len(), Status::OutOfBounds)?;
        m.stack().set_at(index, value::decode(&m, value)?);
        Ok(())
    })
}
