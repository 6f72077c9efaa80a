//! Error codes, and the plumbing that every entry point shares.

use core::ffi::{CStr, c_char};
use g1gc::Error;

/// The result of a call. After a failure nothing was written to its outputs, and the heap is as
/// usable as before.
#[repr(u32)]
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Status {
    Ok = 0,
    OutOfMemory,
    TooLarge,
    RootTableFull,
    TooManyMutators,
    AlreadyAttached,
    StackFull,
    TooManyPins,
    TooManyTypes,
    Null,
    BadArgument,
    BadSetup,
    OutOfBounds,
    WrongType,
    Blocking,
    Busy,
    Corrupt,
    Nonconforming,
    /// This and the next two come mostly from a checked build.
    BadPointer,
    StaleRoot,
    WrongThread,
    FinalizersDue,
    OverheadLimit,
    LeftOut,
    Mismatch,
    OutOfReach,
    NoSuchField,
    WrongKind,
    /// This and the next two are the errors of Rust's strings and native objects.
    NotUtf8,
    InUse,
    Taken,
}

/// By the number of the status.
const MESSAGES: [&CStr; Status::Taken as usize + 1] = [
    c"no error",
    c"out of memory: the live objects fill the heap",
    c"larger than the heap can ever hold",
    c"the root table is full: release some roots, or raise max_roots",
    c"too many mutators: detach one, or raise max_mutators",
    c"this thread already has a mutator in this heap",
    c"the value stack is full, or none was offered",
    c"too many pins in one region",
    c"the type table is full: build the library with a larger G1GC_MAX_TYPES",
    c"a pointer, object or root that must be given is null",
    c"an argument is outside the range that g1gc.h gives for it",
    c"the block, the port and the options make no heap: the message says why",
    c"the index is out of bounds",
    c"the value is not of the kind that this call takes",
    c"the mutator is between g1gc_begin_blocking and g1gc_end_blocking, or should be",
    c"still in use: a mutator or a root remains, or a finalizer is running",
    c"the heap is corrupt: the message says where",
    c"the port breaks its contract: the message says how",
    c"a foreign or stale pointer (was a root missed?)",
    c"the root was released, or is another heap's",
    c"the mutator belongs to another thread",
    c"out of memory: dead objects wait for their finalizers, so call g1gc_run_finalizers",
    c"out of memory: GC overhead limit exceeded",
    c"the small library has no option parser, log, verifier, stress mode or workers",
    c"g1gc.h and the library are of different versions, or for different targets",
    c"a constant must be a static of the program that holds the library",
    c"the instance has no field or element with that index",
    c"the field or element is of another kind",
    c"the bytes are not UTF-8",
    c"the native object is in use",
    c"the native object's value is gone",
];

/// A static sentence that explains `status`.
#[unsafe(no_mangle)]
pub extern "C" fn g1gc_status_message(status: u32) -> *const c_char {
    MESSAGES.get(status as usize).copied().unwrap_or(c"not a g1gc_status").as_ptr()
}

pub(crate) type Outcome<T = ()> = Result<T, Status>;

impl From<Error> for Status {
    fn from(error: Error) -> Self {
        match error {
            Error::OutOfMemory => Self::OutOfMemory,
            Error::TooLarge | Error::StackTooLarge => Self::TooLarge,
            Error::RootTableFull => Self::RootTableFull,
            Error::TooManyMutators => Self::TooManyMutators,
            Error::AlreadyAttached => Self::AlreadyAttached,
            Error::StackFull => Self::StackFull,
            Error::TooManyPins => Self::TooManyPins,
            Error::FinalizersDue => Self::FinalizersDue,
            Error::OverheadLimit => Self::OverheadLimit,
            Error::OutOfReach => Self::OutOfReach,
            Error::NoSuchField => Self::NoSuchField,
            Error::WrongKind => Self::WrongKind,
            Error::NotUtf8 => Self::NotUtf8,
            Error::InUse => Self::InUse,
            Error::Taken => Self::Taken,
            _ => Self::BadArgument,
        }
    }
}

pub(crate) fn ensure(holds: bool, otherwise: Status) -> Outcome {
    if holds { Ok(()) } else { Err(otherwise) }
}

#[inline(always)]
pub(crate) fn attempt(body: impl FnOnce() -> Outcome) -> Status {
    body().err().unwrap_or(Status::Ok)
}

/// Stores what `body` gives in `out`. It does not run if there is nowhere to store that.
///
/// # Safety
///
/// `out` is null or writable.
#[inline(always)]
pub(crate) unsafe fn answer<T>(out: *mut T, body: impl FnOnce() -> Outcome<T>) -> Status {
    attempt(|| {
        ensure(!out.is_null(), Status::Null)?;
        let result = body()?;
        // SAFETY: the caller's promise.
        unsafe { out.write(result) };
        Ok(())
    })
}
