//! The root table. Cells live in the block, so forgetting a handle leaks a cell and nothing worse.
//!
//! A program with many roots changes few of them between two pauses. A pause may *settle* a root
//! that holds no young object: it anchors the object's region, so that the object stays where it is,
//! and later pauses pass the root over until it is written again.

mod cell;
mod visit;

pub use cell::{FreeList, Group, RootCell};
pub use visit::{RootCursor, RootIndex};

use super::{
    bits::Bits,
    block::{Carver, Dimensions, footprint},
    stack::Stack,
};
use crate::base::{
    latch,
    lock::Lock,
    port::Port,
    sync::{AcqRel, Acquire, AtomicPtr, AtomicUsize, Relaxed, Release},
};
use core::ptr;

/// Roots that the collector itself keeps.
#[derive(Clone, Copy)]
pub enum Global {
    /// Cleared references on their way to their queues.
    Pending,
    /// Finalizer records that are due.
    Finalizable,
    /// All finalizer records that have not run.
    Finalizers,
}

const GLOBALS: usize = 3;

pub struct Roots {
    groups: &'static [Group],
    /// In cells, the global ones included.
    capacity: usize,
    /// Cells ever used. A pause looks at no others.
    high: AtomicUsize,
    free: AtomicPtr<()>,
    /// Anyone pushes onto `free`, but only one thread pops at a time, which rules out ABA.
    popping: Lock<()>,
    /// Cells handed out and not given back.
    lent: AtomicUsize,
    /// One for each mutator.
    pub stacks: &'static [Stack],
    /// Those of `stacks` that were ever offered.
    stacks_high: AtomicUsize,
    /// The regions that settled roots point into.
    pub anchored: Bits,
}

impl Roots {
    const fn group_count(size: &Dimensions) -> usize {
        (GLOBALS + size.roots).div_ceil(Group::CELLS)
    }

    pub const fn footprint(size: &Dimensions) -> usize {
        footprint::<Group>(Self::group_count(size))
            + footprint::<Stack>(size.mutators)
            + Bits::footprint(size.region_slots())
    }

    /// The block must be at a multiple of its alignment, and still is afterwards.
    pub fn groups(block: &mut Carver, size: &Dimensions) -> &'static [Group] {
        let groups = &*block.slice(Self::group_count(size), |_, _| Group::new());
        groups.as_ptr().expose_provenance();
        groups
    }

    pub fn new(
        block: &mut Carver,
        size: &Dimensions,
        groups: &'static [Group],
        port: &'static dyn Port,
    ) -> Self {
        Self {
            groups,
            capacity: GLOBALS + size.roots,
            high: AtomicUsize::new(GLOBALS),
            free: AtomicPtr::new(FreeList::EMPTY.0),
            popping: Lock::new(port, ()),
            lent: AtomicUsize::new(0),
            stacks: block.defaults(size.mutators),
            stacks_high: AtomicUsize::new(0),
            anchored: Bits::new(block, size.region_slots()),
        }
    }

    fn cell(&self, index: usize) -> Option<&'static RootCell> {
        let group = self.groups.get(index / Group::CELLS).filter(|_| index < self.capacity)?;
        group.cells.get(index % Group::CELLS)
    }

    pub fn global(&self, which: Global) -> &RootCell {
        &self.groups[which as usize / Group::CELLS].cells[which as usize % Group::CELLS]
    }

    /// One of the cells that [`take`](Self::take) hands out.
    #[cfg(feature = "raw")]
    pub fn lendable(&self, index: usize) -> Option<&'static RootCell> {
        self.cell(index.checked_add(GLOBALS)?)
    }

    /// Undoes [`lendable`](Self::lendable).
    #[cfg(feature = "raw")]
    pub fn index_of(&self, cell: &RootCell) -> usize {
        let offset = ptr::from_ref(cell).addr() - self.groups.as_ptr().addr();
        let (group, within) = (offset / size_of::<Group>(), offset % size_of::<Group>());
        let within = within - core::mem::offset_of!(Group, cells);
        group * Group::CELLS + within / size_of::<RootCell>() - GLOBALS
    }

    /// A cell for the caller to occupy or put on a free list before its next safepoint.
    #[inline(never)]
    pub fn take(&self) -> Option<&'static RootCell> {
        let _popping = self.popping.lock();
        // AcqRel and Acquire: pair with `give`, for the link and the last owner's accesses.
        let reused = self
            .free
            .fetch_update(AcqRel, Acquire, |head| FreeList(head).split().map(|(_, rest)| rest.0));
        let cell = match reused {
            Ok(head) => FreeList(head).split()?.0,
            Err(_) => {
                // Relaxed: written under the lock, and otherwise read only in pauses.
                let cell = self.cell(self.high.load(Relaxed))?;
                self.high.fetch_add(1, Relaxed);
                cell
            }
        };
        // Relaxed: `lent` matters only once it has fallen to zero, which `give` orders.
        self.lent.fetch_add(1, Relaxed);
        Some(cell)
    }

    /// Takes no lock.
    #[inline(never)]
    pub fn give(&self, cell: &RootCell) {
        // AcqRel: pairs with `take`.
        let _ = self.free.fetch_update(AcqRel, Acquire, |head| Some(FreeList(head).with(cell).0));
        // Release: pairs with `all_returned`, after which the block may go.
        self.lent.fetch_sub(1, Release);
    }

    pub fn all_returned(&self) -> bool {
        // Acquire: pairs with `give`.
        self.lent.load(Acquire) == 0
    }

    /// Has pauses scan `stack`, which is one of `stacks`, from now on.
    pub fn note_stack(&self, stack: &Stack) {
        latch::STACKS.set();
        let before = self.stacks.iter().take_while(|&other| !ptr::eq(other, stack)).count();
        // Relaxed: read only in pauses.
        self.stacks_high.fetch_max(before + 1, Relaxed);
    }
}
