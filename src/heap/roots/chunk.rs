//! Chunks: the pieces that the root table is made of.
//!
//! The first is part of the metadata. Each other one lies in a pinned array in the heap, which its
//! own first cell keeps alive.

use super::cell::{Changed, Chunk, FreeList, Group, OwnerAlignment, RootCell};
use crate::{
    base::sync::ThreadCell,
    heap::{addr::Addr, words::Words},
};
use core::mem::MaybeUninit;

impl Chunk {
    pub(super) const fn groups_for(cells: usize) -> usize {
        cells.div_ceil(Group::CELLS)
    }

    /// A chunk of at most `capacity` cells.
    #[inline(never)]
    pub(super) fn new(
        place: &'static mut MaybeUninit<Self>,
        groups: &'static mut [MaybeUninit<Group>],
        capacity: usize,
        changed: &'static Changed,
    ) -> &'static Self {
        let place = place.as_mut_ptr();
        groups.iter_mut().for_each(|group| _ = group.write(Group::new(place)));
        // SAFETY: every group has just been written.
        let groups = unsafe { groups.assume_init_ref() };
        groups.as_ptr().expose_provenance();
        let chunk = Self {
            changed,
            groups,
            capacity: capacity.min(groups.len() * Group::CELLS) as u32,
            next: ThreadCell::default(),
            used: ThreadCell::default(),
            home: ThreadCell::new(FreeList::EMPTY),
            _owner: OwnerAlignment,
            away: ThreadCell::default(),
        };
        // SAFETY: the place is ours, and from here on it is only shared.
        unsafe {
            place.write(chunk);
            &*place
        }
    }

    /// This chunk, and those after it.
    pub(super) fn and_later(&'static self) -> impl Iterator<Item = &'static Self> {
        core::iter::successors(Some(self), |chunk| chunk.next.get())
    }

    pub(super) fn cell(&self, index: usize) -> Option<&'static RootCell> {
        let group = self.groups.get(index / Group::CELLS)?;
        group.cells.get(index % Group::CELLS).filter(|_| index < self.capacity as usize)
    }

    /// Undoes [`cell`](Self::cell).
    #[cfg(feature = "raw")]
    pub(super) fn index_of(&self, cell: &RootCell) -> usize {
        let offset = core::ptr::from_ref(cell).addr() - self.groups.as_ptr().addr();
        let (group, within) = (offset / size_of::<Group>(), offset % size_of::<Group>());
        let within = within - core::mem::offset_of!(Group, cells);
        group * Group::CELLS + within / size_of::<RootCell>()
    }

    pub(super) fn used_groups(&self) -> &'static [Group] {
        self.groups.get(..Self::groups_for(self.used.get() as usize)).unwrap_or_default()
    }

    /// For a chunk in the heap: the array that it lies in.
    pub(super) fn array(&self, words: Words) -> Addr {
        self.cell(0).map_or(Addr::NULL, |cell| words.dereference(cell.get()))
    }

    /// For a chunk in the heap: whether all its cells are home, but the one that keeps it alive.
    pub(super) fn is_unused(&self) -> bool {
        self.away.get() == 1
    }

    pub(super) fn take(&self) -> Option<&'static RootCell> {
        let (cell, rest) = self.home.get().split().or_else(|| {
            let fresh = self.cell(self.used.get() as usize)?;
            self.used.set(self.used.get() + 1);
            Some((fresh, FreeList::EMPTY))
        })?;
        self.home.set(rest);
        self.away.set(self.away.get() + 1);
        Some(cell)
    }

    pub(super) fn take_back(&self, cell: &RootCell) {
        self.home.set(self.home.get().with(cell));
        self.away.set(self.away.get() - 1);
    }
}
