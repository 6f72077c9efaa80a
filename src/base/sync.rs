//! The one facade over atomics and cells: core's, emulated ones on a core without compare-and-swap,
//! or loom's in a model.
//!
//! The *plain* types are only ever loaded and stored. That is cheap on every core, and works in
//! every kind of RAM, so all that lies among the objects is plain. On a core without
//! compare-and-swap they have no other methods, which is how a build for one checks this.

#[cfg(all(not(loom), feature = "critical-section"))]
pub use super::emulated::*;
pub use core::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release, SeqCst};
#[cfg(all(not(loom), not(feature = "critical-section"), target_has_atomic = "ptr"))]
pub use core::sync::atomic::{
    AtomicBool, AtomicIsize, AtomicPtr, AtomicU8, AtomicU16, AtomicU32, AtomicUsize,
};
#[cfg(not(loom))]
pub use core::{
    cell::Cell,
    sync::atomic::{
        AtomicBool as PlainBool, AtomicPtr as PlainPtr, AtomicU8 as PlainU8, AtomicU16 as PlainU16,
        AtomicU32 as PlainU32, AtomicUsize as PlainUsize, fence,
    },
};
// A chip's HAL has told portable-atomic how to do without: by masking interrupts on a single core.
#[cfg(all(not(loom), not(feature = "critical-section"), not(target_has_atomic = "ptr")))]
pub use portable_atomic::{
    AtomicBool, AtomicIsize, AtomicPtr, AtomicU8, AtomicU16, AtomicU32, AtomicUsize,
};
#[cfg(loom)]
pub use {
    super::model::{
        AtomicBool as PlainBool, AtomicPtr as PlainPtr, AtomicU8 as PlainU8, AtomicU16 as PlainU16,
        AtomicU32 as PlainU32, AtomicUsize as PlainUsize, *,
    },
    loom::{cell::Cell, sync::atomic::fence},
};

/// Stores to a word that no other thread is updating just now.
#[inline(always)]
pub fn store_unraced(cell: &AtomicU32, value: u32, order: core::sync::atomic::Ordering) {
    #[cfg(all(not(loom), feature = "critical-section"))]
    let cell = cell.plain();
    cell.store(value, order);
}

/// A load that acquires only for the accesses whose addresses are computed from its value. Arm and
/// RISC-V order those by themselves, which saves a fence on every read of a reference.
/// `heap/debut.rs` says what that promises, and has loom check that it is enough.
#[inline(always)]
pub fn load_dependent(cell: &PlainU32) -> u32 {
    let is_ordered =
        cfg!(any(loom, target_arch = "arm", target_arch = "riscv32", target_arch = "riscv64"));
    if !is_ordered || cfg!(miri) {
        return cell.load(Acquire);
    }
    // Relaxed: the core gives the order, and the fence binds the compiler to it.
    let value = cell.load(Relaxed);
    core::sync::atomic::compiler_fence(Acquire);
    value
}

/// A plain cell that belongs to one mutator while that runs, and to the pause while it is stopped.
/// A few such cells belong to the holder of a lock instead.
#[derive(Default)]
#[repr(transparent)] // The C header reads some.
pub struct ThreadCell<T: Copy>(Cell<T>);

// SAFETY: the safepoint handshake, or the lock, hands the cell back and forth, so its accesses
// never overlap. Under loom the cell checks that.
unsafe impl<T: Copy + Send> Sync for ThreadCell<T> {}

impl<T: Copy> ThreadCell<T> {
    pub fn new(value: T) -> Self {
        Self(Cell::new(value))
    }

    #[inline(always)]
    pub fn get(&self) -> T {
        self.0.get()
    }

    #[inline(always)]
    pub fn set(&self, value: T) {
        self.0.set(value);
    }

    #[inline(always)]
    pub fn replace(&self, value: T) -> T {
        self.0.replace(value)
    }
}

/// A flag that is flipped only in a pause or under a lock, usually the collector state's.
#[derive(Default)]
#[repr(transparent)] // The C header reads one.
pub struct Switch(PlainBool);

impl Switch {
    #[inline(always)]
    pub fn is_on(&self) -> bool {
        // Relaxed: the safepoint or the lock gives the order, unless the flag is only a hint.
        self.0.load(Relaxed)
    }

    pub fn set(&self, on: bool) {
        // Relaxed: as in `is_on`.
        self.0.store(on, Relaxed);
    }
}

/// Code that is linked in only if the program names it somewhere.
pub struct Hook<T: 'static>(PlainPtr<T>);

impl<T: Sync> Hook<T> {
    pub fn empty() -> Self {
        Self(PlainPtr::new(core::ptr::null_mut()))
    }

    pub fn install(&self, target: &'static T) {
        // Release: pairs with `get`.
        self.0.store(core::ptr::from_ref(target).cast_mut(), Release);
    }

    pub fn get(&self) -> Option<&'static T> {
        // SAFETY: only `install` writes, and it writes a `&'static T`. Acquire pairs with it.
        unsafe { self.0.load(Acquire).as_ref() }
    }
}
