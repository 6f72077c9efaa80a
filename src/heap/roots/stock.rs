//! The free root cells that one mutator keeps, so that making and dropping a root takes no lock.

use super::{
    Roots,
    cell::{FreeList, OwnerAlignment, RootCell},
};
use crate::{
    base::sync::{Acquire, PlainPtr, Relaxed, Release, ThreadCell},
    heap::addr::Word,
};

/// The first cell of a stock. It is good until the stock changes, or a safepoint.
pub struct Ready(&'static RootCell);

// Relaxed throughout: one thread uses it, but see `has_all`.
// The C header, and a root that is dropped, read the first field.
#[repr(C)]
pub struct RootStock {
    free: PlainPtr<()>,
    /// The number of cells that this stock has taken from the table, free or not.
    held: ThreadCell<usize>,
    /// This aligns a mutator, and also the address that stands for an estate.
    _owner: OwnerAlignment,
}

impl RootStock {
    pub fn new() -> Self {
        Self {
            free: PlainPtr::new(FreeList::EMPTY.0),
            held: ThreadCell::default(),
            _owner: OwnerAlignment,
        }
    }

    #[inline(always)]
    fn list(&self) -> FreeList {
        FreeList(self.free.load(Relaxed))
    }

    pub fn is_empty(&self) -> bool {
        self.list().split().is_none()
    }

    /// The cells that it has taken from the table, free or not.
    pub fn held(&self) -> usize {
        self.held.get()
    }

    /// A number that is likely to change when a root is made or dropped.
    pub fn fingerprint(&self) -> usize {
        self.list().0.addr()
    }

    #[inline(always)]
    pub fn pop(&self) -> Option<&'static RootCell> {
        let (cell, rest) = self.list().split()?;
        self.free.store(rest.0, Relaxed);
        Some(cell)
    }

    /// The next free cell, unless there is none or its group is settled. Inlined code then needs
    /// only one slow path for both.
    #[inline(always)]
    pub fn ready(&self) -> Option<Ready> {
        self.list().first().filter(|cell| !cell.is_settled()).map(Ready)
    }

    /// Takes a cell out, and puts `value` in it.
    #[inline(always)]
    pub fn occupy<T>(&self, Ready(cell): Ready, owner: &T, value: Word) -> &'static RootCell {
        self.free.store(FreeList::after(cell).0, Relaxed);
        cell.occupy_changed(owner, value);
        cell
    }

    #[inline(always)]
    pub fn push(&self, cell: &RootCell) {
        push_onto(&self.free, cell);
    }

    /// Adds a cell that has just come from the table.
    pub fn add(&self, cell: &RootCell) {
        self.held.set(self.held.get() + 1);
        self.push(cell);
    }

    /// Gives up to `most` free cells back to the table.
    #[inline(never)]
    pub fn give_back(&self, roots: &Roots, most: usize) {
        for cell in core::iter::from_fn(|| self.pop()).take(most) {
            self.held.set(self.held.get() - 1);
            roots.give(cell);
        }
    }

    /// Counts cells in use that have come from an estate.
    pub(super) fn add_held(&self, count: usize) {
        self.held.set(self.held.get() + count);
    }

    /// Forgets its cells, which are all in use, and gives their number.
    pub(super) fn take_held(&self) -> usize {
        self.held.replace(0)
    }

    /// Whether none of its cells is in use.
    pub fn is_whole(&self) -> bool {
        has_all(&self.free, self.held.get())
    }
}

/// Frees a cell onto the list of a stock or an estate, which belongs to the calling thread.
#[inline(always)]
pub fn push_onto(list: &PlainPtr<()>, cell: &RootCell) {
    // Release: pairs with `has_all`, for the sake of race detectors. Elsewhere it would be a fence
    // in every drop of a root, and none is needed: a drop stores to each word that it loads, and
    // `has_all` sees both stores. Loom checks that weaker form.
    let is_free = cfg!(all(not(loom), any(miri, target_arch = "x86_64")));
    // Relaxed: only this thread writes it.
    list.store(FreeList(list.load(Relaxed)).with(cell).0, if is_free { Release } else { Relaxed });
}

/// Whether all of the `count` cells that belong on a list are there.
///
/// Another thread may ask once the mutator has detached, while its last roots are being dropped.
/// Each drop writes one link and the head. A walk that finds every cell has seen all those writes,
/// so after `true` the list is the caller's.
pub(super) fn has_all(list: &PlainPtr<()>, count: usize) -> bool {
    // Acquire: pairs with `push_onto`.
    let mut rest = FreeList(list.load(Acquire));
    (0..count).all(|_| {
        rest.split().is_some_and(|(_, next)| {
            rest = next;
            next.is_list()
        })
    })
}
