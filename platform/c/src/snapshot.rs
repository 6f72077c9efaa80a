//! The heap as text, for finding leaks.

use crate::{
    handles::Mutator,
    mutator::Call,
    options::Sink,
    root::Root,
    status::{Status, attempt, ensure},
    types::{self, Type},
};
use core::{
    ffi::{CStr, c_char, c_void},
    slice,
};
use g1gc::raw;

/// What a snapshot is to call a type, or a root. Leave the other one zero.
#[repr(C)]
pub struct Name {
    pub name: *const c_char,
    pub r#type: *const Type,
    pub root: Root,
}

/// Does a full collection, and gives `write` each root and each object that is left, as pieces of
/// text for the `g1gc` program. It needs no memory, so it also works after
/// `G1GC_STATUS_OUT_OF_MEMORY`. All other mutators are stopped meanwhile: `write` must not wait for
/// one, nor call the library. `names` may be null if `count` is 0. May collect.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn g1gc_snapshot(
    mutator: *mut Mutator,
    names: *const Name,
    count: usize,
    write: Option<unsafe extern "C" fn(context: *mut c_void, text: *const c_char, size: usize)>,
    context: *mut c_void,
) -> Status {
    // SAFETY: the contract; and each name is checked for null before it is read.
    attempt(|| unsafe {
        let (mut m, write) = (Call::new(mutator)?, write.ok_or(Status::Null)?);
        ensure(count == 0 || !names.is_null(), Status::Null)?;
        let names = if count == 0 { &[] } else { slice::from_raw_parts(names, count) };
        ensure(names.iter().all(|entry| !entry.name.is_null()), Status::Null)?;
        let text = |entry: &Name| CStr::from_ptr(entry.name).to_str().ok();
        ensure(names.iter().all(|entry| text(entry).is_some()), Status::BadArgument)?;
        let root_name =
            |index| names.iter().find(|entry| entry.root.has_index(index)).and_then(text);
        let type_name = |layout| {
            let handle = types::handle(layout);
            let given = names.iter().find(|entry| !handle.is_null() && entry.r#type == handle);
            given.and_then(text).or_else(|| types::builtin_name(layout)?.to_str().ok())
        };
        // A sink never fails.
        let _ = raw::snapshot(&mut m, &root_name, &type_name, &mut Sink { write, context });
        Ok(())
    })
}
