//! Error codes, and the plumbing that every entry point shares.

use core::ffi::c_char;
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
    Deadlock,
}

/// In the order of the statuses. They are one string, since a linker cannot drop C strings singly.
const MESSAGES: &str = concat!(
    "no error\0",
    "out of memory: the live objects leave no room of that size in one piece\0",
    "larger than the heap can ever hold\0",
    "there is no room for another root: release some\0",
    "too many mutators: detach one, or raise max_mutators\0",
    "this thread already has a mutator in this heap\0",
    "the value stack is full, or none was offered\0",
    "too many pins in one region\0",
    "the type table is full: build the library with a larger G1GC_MAX_TYPES\0",
    "a pointer, object or root that must be given is null\0",
    "an argument is outside the range that g1gc.h gives for it\0",
    "the block, the port and the options make no heap: the message says why\0",
    "the index is out of bounds\0",
    "the value is not of the kind that this call takes\0",
    "the mutator is between g1gc_begin_blocking and g1gc_end_blocking, or should be\0",
    "still in use: a mutator or a root remains, or a finalizer is running\0",
    "the heap is corrupt: the message says where\0",
    "the port breaks its contract: the message says how\0",
    "a foreign or stale pointer (was a root missed?)\0",
    "the root was released, or is another heap's\0",
    "the mutator belongs to another thread\0",
    "out of memory: dead objects wait for their finalizers, so call g1gc_run_finalizers\0",
    "out of memory: GC overhead limit exceeded, with the heap nearly full of live objects\0",
    "the small library has no option parser, log, verifier, stress mode or workers\0",
    "g1gc.h and the library are of different versions, or for different targets\0",
    "a constant must be a static of the program that holds the library\0",
    "the instance has no field or element with that index\0",
    "the field or element is of another kind\0",
    "the bytes are not UTF-8\0",
    "the native object is in use\0",
    "the native object's value is gone\0",
    "threads wait for each other in two heaps: use one while blocking in the other\0",
    "not a g1gc_status\0",
);

/// A static sentence that explains `status`.
#[unsafe(no_mangle)]
pub extern "C" fn g1gc_status_message(status: u32) -> *const c_char {
    let index = status.min(Status::Deadlock as u32 + 1) as usize;
    let mut messages = MESSAGES.as_bytes().split_inclusive(|&byte| byte == 0);
    messages.nth(index).unwrap_or(&[0]).as_ptr().cast()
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
            Error::Deadlock => Self::Deadlock,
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
