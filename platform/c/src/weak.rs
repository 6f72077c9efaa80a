//! References, their queues, and ephemerons.

use crate::{
    handles::{Mutator, Value},
    mutator::Call,
    status::{Status, answer, attempt, ensure},
    types::Builtin,
    value,
};
use core::ptr;
use g1gc::{Any, Ephemeron, Ref, Reference, ReferenceQueue};

/// When a reference lets go of its target.
#[repr(u32)]
#[expect(dead_code, reason = "C names the variants, and passes them as plain numbers")]
pub enum Strength {
    /// Once nothing stronger refers to the target, and before its finalizer runs.
    Weak = 0,
    /// When the heap is nearly full, and always before it is out of memory.
    Soft,
    /// Once the target is gone for good, after its finalizer. It never gives its target, so it
    /// needs a queue.
    Phantom,
}

type Make = fn(Ref<Any>) -> Reference<Any>;

/// Makes an object that refers to `target` without keeping it alive. `strength` is a
/// `g1gc_strength`. May collect.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn g1gc_weak_new(
    mutator: *mut Mutator,
    target: Value,
    strength: u32,
    out: *mut Value,
) -> Status {
    // SAFETY: the contract.
    unsafe { g1gc_reference_new(mutator, target, strength, ptr::null_mut(), ptr::null_mut(), out) }
}

/// Like `g1gc_weak_new`, and the reference joins `queue` when it is cleared, if it is reachable
/// itself. It keeps `tag` alive, which says what to clean up. With a null queue, the tag must be
/// null too. May collect.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn g1gc_reference_new(
    mutator: *mut Mutator,
    target: Value,
    strength: u32,
    queue: Value,
    tag: Value,
    out: *mut Value,
) -> Status {
    const MAKERS: [Make; Strength::Phantom as usize + 1] =
        [Reference::weak, Reference::soft, Reference::phantom];
    // SAFETY: the contract.
    unsafe {
        answer(out, || {
            let mut m = Call::new(mutator)?;
            let make = MAKERS.get(strength as usize).ok_or(Status::BadArgument)?;
            let mut reference = make(value::object(&m, target)?.hold()?);
            if queue.is_null() {
                ensure(strength != Strength::Phantom as u32 && tag.is_null(), Status::BadArgument)?;
            } else {
                let queue = value::cast(&m, queue)?.hold()?;
                reference = reference.with_queue(queue, value::decode(&m, tag)?.hold()?);
            }
            Ok(Builtin::Reference.note(m.alloc(reference)?.get(&m)))
        })
    }
}

/// A reference's target; or null once that has gone, and for a phantom. The target then outlives
/// any marking cycle in progress, so search a table with `g1gc_refers_to`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn g1gc_weak_get(
    mutator: *mut Mutator,
    weak: Value,
    out: *mut Value,
) -> Status {
    // SAFETY: the contract.
    unsafe {
        answer(out, || {
            let m = Call::new(mutator)?;
            Ok(value::encode_object(value::cast::<Reference<Any>>(&m, weak)?.target()))
        })
    }
}

/// Whether a reference would give `target`, or an ephemeron has it for its key. With null, whether
/// it would give none. It keeps nothing alive.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn g1gc_refers_to(
    mutator: *mut Mutator,
    reference: Value,
    target: Value,
    out: *mut bool,
) -> Status {
    // SAFETY: the contract.
    unsafe {
        answer(out, || {
            let m = Call::new(mutator)?;
            let target = (!target.is_null()).then(|| value::object(&m, target)).transpose()?;
            match value::object(&m, reference)?.downcast::<Ephemeron<Any>>() {
                Some(ephemeron) => Ok(ephemeron.has_key(target)),
                None => Ok(value::cast::<Reference<Any>>(&m, reference)?.refers_to(target)),
            }
        })
    }
}

/// The tag that a reference was given with its queue.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn g1gc_reference_tag(
    mutator: *mut Mutator,
    reference: Value,
    out: *mut Value,
) -> Status {
    // SAFETY: the contract.
    unsafe {
        answer(out, || {
            let m = Call::new(mutator)?;
            Ok(value::encode(value::cast::<Reference<Any>>(&m, reference)?.tag()))
        })
    }
}

/// Makes an object that collects references as they are cleared. May collect.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn g1gc_queue_new(mutator: *mut Mutator, out: *mut Value) -> Status {
    // SAFETY: the contract.
    unsafe {
        answer(out, || {
            let mut m = Call::new(mutator)?;
            Ok(Builtin::Queue.note(m.alloc(ReferenceQueue::<Any>::new())?.get(&m)))
        })
    }
}

/// Takes any cleared reference out of a queue, or gives null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn g1gc_queue_poll(
    mutator: *mut Mutator,
    queue: Value,
    out: *mut Value,
) -> Status {
    // SAFETY: the contract.
    unsafe {
        answer(out, || {
            let m = Call::new(mutator)?;
            Ok(value::encode_object(value::cast::<ReferenceQueue<Any>>(&m, queue)?.poll()))
        })
    }
}

/// Makes the entry of a weak-keyed table: it keeps `value` only while something else keeps `key`.
/// A value that refers to its own key does not count. May collect.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn g1gc_ephemeron_new(
    mutator: *mut Mutator,
    key: Value,
    value: Value,
    out: *mut Value,
) -> Status {
    // SAFETY: the contract.
    unsafe {
        answer(out, || {
            let mut m = Call::new(mutator)?;
            let (key, value) = (value::object(&m, key)?.hold()?, value::decode(&m, value)?.hold()?);
            Ok(Builtin::Ephemeron.note(m.alloc(Ephemeron::new(key, value))?.get(&m)))
        })
    }
}

/// An ephemeron's key and value, or two nulls once the key has died. Both then outlive any marking
/// cycle in progress, so search with `g1gc_refers_to`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn g1gc_ephemeron_get(
    mutator: *mut Mutator,
    ephemeron: Value,
    key: *mut Value,
    value: *mut Value,
) -> Status {
    // SAFETY: the contract.
    attempt(|| unsafe {
        ensure(!key.is_null() && !value.is_null(), Status::Null)?;
        let m = Call::new(mutator)?;
        let entry = value::cast::<Ephemeron<Any>>(&m, ephemeron)?.entry().unzip();
        key.write(value::encode_object(entry.0));
        value.write(value::encode(entry.1.unwrap_or_default()));
        Ok(())
    })
}
