//! Pins and buffers.

use crate::{
    handles::{Mutator, Value},
    mutator::Call,
    object::Span,
    root::{PINNED, Root},
    status::{Status, answer},
    types::Builtin,
    value,
};
use g1gc::raw;

/// Pinned bytes that a device or an interrupt handler may use at any time, during a pause too.
#[repr(C)]
pub struct Buffer {
    /// The pin. Its object is an ordinary one, for `g1gc_bytes`.
    pub root: Root,
    pub bytes: Span,
}

/// Makes a root whose object does not move. It holds its whole region in place, so pin few objects
/// for long, or allocate them together.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn g1gc_pin(mutator: *mut Mutator, object: Value, out: *mut Root) -> Status {
    // SAFETY: the contract.
    unsafe {
        answer(out, || {
            let m = Call::new(mutator)?;
            Ok(Root::new(m.heap, raw::leak_pin(value::object(&m, object)?.pin()?), PINNED))
        })
    }
}

/// Makes a zeroed, pinned buffer. It starts on a multiple of `align`, a power of two up to 64 KiB,
/// and its size is rounded up to one, so nothing else shares its cache lines. The zeros may
/// still be in the data cache: clean it before a device writes there. May collect.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn g1gc_buffer_new(
    mutator: *mut Mutator,
    size: usize,
    align: usize,
    out: *mut Buffer,
) -> Status {
    // SAFETY: the contract.
    unsafe {
        answer(out, || {
            let mut m = Call::new(mutator)?;
            let buffer = m.alloc_buffer(size, align)?;
            Builtin::Buffer.note(buffer.get(&m));
            let bytes = buffer.as_ptr().into();
            Ok(Buffer { root: Root::new(m.heap, raw::leak_pin(buffer), PINNED), bytes })
        })
    }
}
