//! Root cells, and the groups in which a pause finds those that have changed.

use crate::{
    base::sync::{AtomicBool, AtomicPtr, AtomicU32, Relaxed},
    memory::{addr::Word, block::REGION_ALIGN},
};
use core::ptr;

/// One root. Giving it up touches only `link`, and a pause touches only `value`, so a handle can be
/// dropped anywhere at any time: in a blocked mutator, on another thread, in an interrupt handler.
///
/// Only a [`Group`] makes one.
pub struct RootCell {
    pub(super) value: AtomicU32,
    /// Its owner while in use, else a [`FreeList`].
    link: AtomicPtr<()>,
}

/// Cells that share one flag. A cell finds it by rounding its own address down.
#[repr(C, align(64))]
pub struct Group {
    pub(super) is_settled: AtomicBool,
    pub(super) cells: [RootCell; Group::CELLS],
}

impl Group {
    pub(super) const CELLS: usize = REGION_ALIGN / size_of::<RootCell>() - 1;

    pub(super) fn new() -> Self {
        const { assert!(size_of::<Self>() == REGION_ALIGN && align_of::<Self>() == REGION_ALIGN) };
        let cell = |_| RootCell { value: AtomicU32::new(0), link: AtomicPtr::new(ptr::null_mut()) };
        Self { is_settled: AtomicBool::new(false), cells: core::array::from_fn(cell) }
    }
}

// Relaxed unless said otherwise: a cell's owner alone writes `link`, and a pause that misses the
// news that a cell is free only keeps its object for longer. Only running threads write `value`.
impl RootCell {
    #[inline(always)]
    pub fn get(&self) -> Word {
        Word(self.value.load(Relaxed))
    }

    #[inline(always)]
    pub fn set(&self, value: Word) {
        self.value.store(value.0, Relaxed);
        let group = ptr::from_ref(self).addr() & !(align_of::<Group>() - 1);
        // SAFETY: a cell lies in a group, which is as aligned as it is long, and which `Roots` has
        // exposed.
        unsafe { &*ptr::with_exposed_provenance::<Group>(group) }.is_settled.store(false, Relaxed);
    }

    #[inline(always)]
    pub fn owner<T>(&self) -> *const T {
        self.link.load(Relaxed).cast()
    }

    #[inline(always)]
    pub fn occupy<T>(&self, owner: &T, value: Word) {
        self.set(value);
        self.link.store(ptr::from_ref(owner).cast_mut().cast(), Relaxed);
    }

    /// Whether it is in use, and holds an object.
    #[inline(always)]
    pub(super) fn is_root(&self) -> bool {
        self.link.load(Relaxed).addr() & FreeList::TAG == 0 && self.get().object().is_some()
    }
}

/// A stack of free cells: a tagged pointer to the first.
#[derive(Clone, Copy)]
pub struct FreeList(pub(super) *mut ());

// SAFETY: it points to a `RootCell`, which is `Sync`.
unsafe impl Send for FreeList {}

impl FreeList {
    const TAG: usize = 1;
    pub const EMPTY: Self = Self(ptr::without_provenance_mut(Self::TAG));

    #[inline(always)]
    #[must_use]
    pub fn with(self, cell: &RootCell) -> Self {
        // Relaxed: see `RootCell`.
        cell.link.store(self.0, Relaxed);
        Self(ptr::from_ref(cell).cast_mut().cast::<()>().wrapping_byte_add(Self::TAG))
    }

    #[inline(always)]
    pub fn split(self) -> Option<(&'static RootCell, Self)> {
        // SAFETY: the pointer is null or came from `with`, and cells last as long as the heap.
        let cell = unsafe { self.0.wrapping_byte_sub(Self::TAG).cast::<RootCell>().as_ref()? };
        // Relaxed: see `RootCell`.
        Some((cell, Self(cell.link.load(Relaxed))))
    }
}
