//! Weak and soft references.

use crate::{
    mutator::{Call, Mutator},
    status::{Status, answer},
    types::Builtin,
    value::{self, Value},
};
use g1gc::{Any, Ref, Reference};

/// When a reference lets go of its target.
#[repr(u32)]
#[expect(dead_code, reason = "C names the variants, and passes them as plain numbers")]
pub enum Strength {
    /// Once nothing stronger refers to the target, and before its finalizer runs.
    Weak = 0,
    /// When the heap is nearly full, and always before it is out of memory.
    Soft,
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
    const MAKERS: [Make; Strength::Soft as usize + 1] = [Reference::weak, Reference::soft];
    // SAFETY: the contract.
    unsafe {
        answer(out, || {
            let mut m = Call::new(mutator)?;
            let make = MAKERS.get(strength as usize).ok_or(Status::BadArgument)?;
            let target = value::object(&m, target)?.hold()?;
            let weak = m.alloc(make(target))?.get(&m);
            Builtin::Weak.note(weak);
            Ok(value::encode(weak.into()))
        })
    }
}

/// The target of what `g1gc_weak_new` made, or null once that has gone.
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
            let weak = value::object(&m, weak)?.downcast::<Reference<Any>>();
            let target = weak.ok_or(Status::WrongType)?.target();
            Ok(value::encode(target.map(Into::into).unwrap_or_default()))
        })
    }
}
