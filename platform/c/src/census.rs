//! Counting the live objects by type.

use crate::{
    handles::Mutator,
    mutator::Call,
    status::{Status, answer, ensure},
    types::{self, Type},
};
use core::{
    cmp::Reverse,
    ffi::{CStr, c_char},
    ptr, slice,
};
use g1gc::raw;

/// The live objects of one type.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct CensusEntry {
    /// A type from `g1gc_define_type`, or else null.
    pub r#type: *const Type,
    /// Where `type` is null, what the objects are, such as "buffer" or "other". Otherwise null.
    pub name: *const c_char,
    pub objects: usize,
    /// Their size, headers included.
    pub bytes: usize,
}

/// The collector's records, and the types for which there is no entry left.
static OTHER: &CStr = c"other";

/// Does a full collection, and counts what is left in up to `capacity` entries, those with the most
/// bytes first. `count` gets their number. One is kept for "other", which takes the types that
/// find no room. May collect.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn g1gc_census(
    mutator: *mut Mutator,
    entries: *mut CensusEntry,
    capacity: usize,
    count: *mut usize,
) -> Status {
    let other = CensusEntry { r#type: ptr::null(), name: OTHER.as_ptr(), objects: 0, bytes: 0 };
    // SAFETY: the contract; and the entries are all written before they become a slice.
    unsafe {
        answer(count, || {
            let mut m = Call::new(mutator)?;
            ensure(!entries.is_null(), Status::Null)?;
            let most = isize::MAX as usize / size_of::<CensusEntry>();
            ensure((1..=most).contains(&capacity), Status::BadArgument)?;
            (0..capacity).for_each(|index| entries.add(index).write(other));
            let entries = slice::from_raw_parts_mut(entries, capacity);
            raw::census(&mut m, &mut |layout, bytes| tally(entries, layout, bytes));
            entries.sort_unstable_by_key(|entry| Reverse(entry.bytes));
            Ok(entries.partition_point(|entry| entry.objects > 0))
        })
    }
}

/// The first entry is "other". The rest are taken in order.
fn tally(entries: &mut [CensusEntry], layout: *const raw::Type, bytes: usize) {
    let Some((other, rest)) = entries.split_first_mut() else { return };
    let key =
        (types::handle(layout), types::builtin_name(layout).map_or(ptr::null(), CStr::as_ptr));
    let fits = |entry: &&mut CensusEntry| entry.objects == 0 || (entry.r#type, entry.name) == key;
    let entry = match rest.iter_mut().find(fits).filter(|_| types::is_known(layout)) {
        Some(entry) => {
            (entry.r#type, entry.name) = key;
            entry
        }
        None => other,
    };
    entry.objects += 1;
    entry.bytes += bytes;
}
