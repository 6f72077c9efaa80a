//! The structs through which the header's inline functions, in `inline.h`, reach a mutator's state.
//!
//! A change to any of them, to the layout of objects or to a fast path needs a new `G1GC_ABI_VERSION`.

use core::{ffi::c_void, ptr};
use g1gc::raw;

/// Counts the changes to what this header knows of the library.
pub const G1GC_ABI_VERSION: u32 = 3;

/// Private: the start of an allocation buffer.
#[repr(C)]
pub struct Tlab {
    pub top: u32,
    /// Zero when the collector wants the mutator's attention.
    pub limit: u32,
    /// Where the buffer starts if it lies in eden, and else the highest offset.
    pub young_from: u32,
}

/// Private: the start of a value stack.
#[repr(C)]
pub struct StackTop {
    pub depth: usize,
    /// Pauses pass over the values below it.
    pub watermark: usize,
}

/// Private: the start of a mutator.
#[repr(C)]
pub struct Inline {
    /// What slots count from.
    pub origin: usize,
    /// What a slot's word is added to, to reach its object. It is zero on a 32-bit machine.
    pub slot_origin: usize,
    /// What headers and constants count from.
    pub reach: usize,
    pub tlab: *mut Tlab,
    /// Zero while a store needs no barrier.
    pub barriers: *const usize,
    /// The first free root's address, or zero. A free root's link is the same for the next.
    pub free_roots: *mut usize,
    /// The link of a root that is in use.
    pub owner: *const c_void,
    pub stack: *mut StackTop,
    pub stack_memory: *mut u32,
    pub stack_capacity: usize,
    /// Region zero's salt for identity hashes, and the bytes from one region's to the next's.
    pub salts: usize,
    pub salt_stride: u16,
    pub region_shift: u16,
}

impl Inline {
    pub(crate) fn of(mutator: &g1gc::Mutator) -> Self {
        let places = raw::inline::places(mutator);
        Self {
            origin: places.origin.expose_provenance(),
            slot_origin: places.slot_origin.expose_provenance(),
            reach: places.reach.expose_provenance(),
            tlab: places.tlab.cast_mut().cast(),
            barriers: places.barriers,
            free_roots: places.free_roots.cast_mut().cast(),
            owner: places.owner.cast(),
            stack: places.stack.cast_mut().cast(),
            stack_memory: ptr::null_mut(),
            stack_capacity: 0,
            salts: places.salts.0.expose_provenance(),
            salt_stride: places.salts.1 as u16,
            region_shift: places.region_shift as u16,
        }
    }
}
