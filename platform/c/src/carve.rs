//! Cutting the library's own tables off the front of a block.

use crate::status::{Outcome, Status};
use core::{ffi::c_void, mem::MaybeUninit, slice};

/// What the collector rounds the start of its memory up to.
const REGION_ALIGN: usize = 64;

pub(crate) type Bytes = &'static mut [MaybeUninit<u8>];

/// # Safety
///
/// `start` is null, or begins `size` bytes that are ours from now on.
pub(crate) unsafe fn block(start: *mut c_void, size: usize) -> Outcome<Bytes> {
    if start.is_null() {
        return Err(Status::Null);
    } else if size > isize::MAX as usize || start.expose_provenance().checked_add(size).is_none() {
        return Err(Status::BadArgument);
    }
    // SAFETY: the caller's promise.
    Ok(unsafe { slice::from_raw_parts_mut(start.cast(), size) })
}

pub(crate) fn one<T>(block: &mut Bytes) -> Option<&'static mut MaybeUninit<T>> {
    cut(block, 1)?.first_mut()
}

/// Room for a pointer that ends where the collector's first region will begin.
pub(crate) fn anchor<T>(block: &mut Bytes) -> Option<&'static mut MaybeUninit<&'static T>> {
    let end = block.as_ptr().addr() + size_of::<&T>();
    block.split_off_mut(..end.wrapping_neg() % REGION_ALIGN)?;
    one(block)
}

fn cut<T>(block: &mut Bytes, count: usize) -> Option<&'static mut [MaybeUninit<T>]> {
    block.split_off_mut(..block.as_ptr().addr().wrapping_neg() % align_of::<T>())?;
    let bytes = block.split_off_mut(..count.checked_mul(size_of::<T>())?)?;
    // SAFETY: the bytes are aligned, enough, and ours alone.
    Some(unsafe { slice::from_raw_parts_mut(bytes.as_mut_ptr().cast(), count) })
}

pub(crate) fn defaults<T: Default>(block: &mut Bytes, count: usize) -> Option<&'static [T]> {
    let places = cut::<T>(block, count)?;
    places.fill_with(|| MaybeUninit::new(T::default()));
    // SAFETY: all of them have just been written.
    Some(unsafe { slice::from_raw_parts(places.as_ptr().cast(), count) })
}
