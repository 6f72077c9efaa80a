//! A mutator's value stack: the cheap way to keep locals across an allocation.

use crate::{
    handles::{Mutator, Value},
    mutator::Call,
    status::{Outcome, Status, answer, attempt, ensure},
    value,
};
use core::ops::Range;
use g1gc::{ValueStack, raw};

/// # Safety
///
/// The contract, which gives us the memory.
unsafe fn stack_memory(memory: *mut u32, count: usize) -> Outcome<&'static mut [u32]> {
    ensure(!memory.is_null(), Status::Null)?;
    ensure(memory.is_aligned(), Status::BadArgument)?;
    ensure(count <= isize::MAX as usize / size_of::<u32>(), Status::TooLarge)?;
    // SAFETY: the caller's promise.
    Ok(unsafe { core::slice::from_raw_parts_mut(memory, count) })
}

/// Shows the header's inline functions the stack that is in use.
fn publish(m: &Call) {
    let places = raw::inline::places(m);
    // SAFETY: a seat in use has this part, and only its own thread reads it.
    let inline = unsafe { (*m.seat.inline.as_ptr()).assume_init_mut() };
    inline.stack = places.stack.cast_mut().cast();
    inline.stack_memory = places.stack_memory.cast_mut().cast();
    inline.stack_capacity = places.stack_memory.len();
}

/// The range of `count` values from `start` on, if the stack has them.
fn range_in(stack: ValueStack<'_>, start: usize, count: usize) -> Outcome<Range<usize>> {
    let end = start.checked_add(count).filter(|&end| end <= stack.len());
    Ok(start..end.ok_or(Status::OutOfBounds)?)
}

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
        m.offer_stack(stack_memory(memory, count)?)?;
        publish(&m);
        Ok(())
    })
}

/// Gives the mutator one more value stack, as for a coroutine, and names it. It gives
/// `G1GC_STATUS_STACK_FULL` beyond the setup's `spare_stacks`. The memory is the library's until the
/// stack is removed or the mutator detaches.
#[cfg(feature = "extras")]
#[unsafe(no_mangle)]
pub unsafe extern "C" fn g1gc_add_stack(
    mutator: *mut Mutator,
    memory: *mut u32,
    count: usize,
    out: *mut u32,
) -> Status {
    // SAFETY: the contract.
    unsafe {
        answer(out, || Ok(Call::new(mutator)?.add_stack(stack_memory(memory, count)?)?.into()))
    }
}

/// Ends a stack that was added and is not the one in use.
#[cfg(feature = "extras")]
#[unsafe(no_mangle)]
pub unsafe extern "C" fn g1gc_remove_stack(mutator: *mut Mutator, stack: u32) -> Status {
    // SAFETY: the contract.
    attempt(|| unsafe { Ok(Call::new(mutator)?.remove_stack(stack.into()).map(drop)?) })
}

/// Has the other calls use this one of the mutator's stacks, and names the one that they used
/// before. It takes constant time.
#[cfg(feature = "extras")]
#[unsafe(no_mangle)]
pub unsafe extern "C" fn g1gc_switch_stack(
    mutator: *mut Mutator,
    stack: u32,
    before: *mut u32,
) -> Status {
    // SAFETY: the contract.
    unsafe {
        answer(before, || {
            let m = Call::new(mutator)?;
            let before = m.switch_stack(stack.into())?;
            publish(&m);
            Ok(before.into())
        })
    }
}

/// Puts `count` nulls on top of the stack, as for the locals of a call.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn g1gc_stack_grow(mutator: *mut Mutator, count: usize) -> Status {
    // SAFETY: the contract.
    attempt(|| unsafe { Ok(Call::new(mutator)?.stack().grow(count)?) })
}

/// Puts on top a copy of `count` values from `start` on, as for the arguments of a call.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn g1gc_stack_copy(
    mutator: *mut Mutator,
    start: usize,
    count: usize,
) -> Status {
    attempt(|| {
        // SAFETY: the contract.
        let m = unsafe { Call::new(mutator) }?;
        Ok(m.stack().extend_from(m.stack(), range_in(m.stack(), start, count)?)?)
    })
}

/// Takes `count` values out from `start` on, and moves those above them down, as for the results of
/// a call that returns.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn g1gc_stack_remove(
    mutator: *mut Mutator,
    start: usize,
    count: usize,
) -> Status {
    attempt(|| {
        // SAFETY: the contract.
        let m = unsafe { Call::new(mutator) }?;
        m.stack().remove(range_in(m.stack(), start, count)?);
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
