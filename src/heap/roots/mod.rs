//! The root table. Cells live in the block, so forgetting a handle leaks a cell and nothing worse.
//!
//! A free cell is in one of three places: a mutator's own [stock](RootStock), the table's stack of
//! returned cells, or at home in its [chunk]. The table [grows](growth) by chunks, and gives up
//! those whose cells have all come home.
//!
//! A program with many roots changes few of them while a cycle marks. So a pause may *settle* the
//! roots that it has marked from, and later pauses pass them over until they are written again.

mod cell;
mod chunk;
mod estate;
pub mod growth;
mod source;
mod stock;
mod visit;

pub use cell::{OwnerAlignment, RootCell};
pub use estate::Owner;
pub use source::RootSource;
pub use stock::{RootStock, push_onto};
pub use visit::{RootCursor, RootIndex, RootKind};

use super::{
    addr::Word,
    block::{BumpAllocator, Dimensions, footprint},
    stack::Stack,
};
use crate::base::{
    feature,
    lock::Lock,
    sync::{AcqRel, Acquire, AtomicPtr, AtomicUsize, Relaxed, Release, ThreadCell},
};
use cell::Chunk;
use cell::{Changed, FreeList, Group};
use core::ptr;

/// Roots that the collector itself keeps.
#[derive(Clone, Copy)]
pub enum Global {
    /// The list of all weak maps.
    WeakMaps,
    /// Finalizer records that are due.
    Finalizable,
    /// All finalizer records that have not run.
    Finalizers,
}

const GLOBALS: usize = 3;

pub struct Roots {
    first: &'static Chunk,
    /// Anyone pushes onto it, but only the holder of `supply` pops, which rules out ABA.
    returned: AtomicPtr<()>,
    supply: Lock<Supply>,
    /// The number of cells that can be handed out, and of those that are out now.
    capacity: AtomicUsize,
    lent: AtomicUsize,
    may_grow: bool,
    /// One for each mutator, and then the spare ones.
    pub stacks: &'static [Stack],
    /// How many of `stacks`, from the first, pauses must scan.
    stacks_high: AtomicUsize,
    /// Written under `supply`, and read in pauses.
    source: ThreadCell<Option<&'static dyn RootSource>>,
}

struct Supply {
    /// The chunk in which the search for a free cell goes on.
    current: &'static Chunk,
    at_home: usize,
    /// See [`estate`].
    deeds: FreeList,
}

impl Roots {
    pub const fn footprint(size: &Dimensions) -> usize {
        footprint::<Group>(Chunk::groups_for(GLOBALS + size.roots))
            + footprint::<Chunk>(1)
            + footprint::<Changed>(1)
            + footprint::<Stack>(size.mutators + size.spare_stacks)
    }

    pub fn new(block: &mut BumpAllocator, size: &Dimensions) -> Self {
        let groups = block.uninit_aligned(Chunk::groups_for(GLOBALS + size.roots));
        let changed = block.place(Changed::new(block.lock(())));
        let first = Chunk::new(&mut block.uninit(1)[0], groups, GLOBALS + size.roots, changed);
        // A cell with no owner would pass for a free one.
        (0..GLOBALS).for_each(|_| _ = first.take().inspect(|cell| cell.occupy(first, Word::NULL)));
        Self {
            first,
            returned: AtomicPtr::new(FreeList::EMPTY.0),
            supply: block.lock(Supply {
                current: first,
                at_home: size.roots,
                deeds: FreeList::EMPTY,
            }),
            capacity: AtomicUsize::new(size.roots),
            lent: AtomicUsize::new(0),
            may_grow: size.roots_grow,
            stacks: block.defaults(size.mutators + size.spare_stacks),
            stacks_high: AtomicUsize::new(0),
            source: ThreadCell::default(),
        }
    }

    pub fn global(&self, which: Global) -> &RootCell {
        let Some(cell) = self.first.cell(which as usize) else { panic!("no global root") };
        cell
    }

    /// A number that names a cell which [`take`](Self::take) has handed out: its place in the first
    /// chunk, or above those, its place in the heap.
    #[cfg(feature = "raw")]
    pub fn index_of(&self, words: super::words::Words, cell: &RootCell) -> usize {
        match ptr::eq(cell.group().chunk(), self.first) {
            true => self.first.index_of(cell) - GLOBALS,
            false => self.first.capacity as usize + words.address_of(cell).0 as usize / 4,
        }
    }

    /// Where the cell of that index lies, unless that is in the first chunk.
    #[cfg(feature = "raw")]
    pub fn place_in_heap(&self, index: usize) -> Option<super::addr::Addr> {
        let word = index.checked_sub(self.first.capacity as usize)?;
        Some(super::addr::Addr((word as u32).saturating_mul(4)))
    }

    /// Undoes [`index_of`](Self::index_of).
    ///
    /// # Safety
    ///
    /// The cell is still in use, or else the caller has checked its place and only reads it.
    #[cfg(feature = "raw")]
    pub unsafe fn lent_cell(
        &self,
        words: super::words::Words,
        index: usize,
    ) -> Option<&'static RootCell> {
        let Some(at) = self.place_in_heap(index) else { return self.first.cell(index + GLOBALS) };
        // SAFETY: a chunk stays where it is while a cell of it is in use.
        self.may_grow.then(|| unsafe { &*words.ptr(at).cast() })
    }

    /// The caller holds `supply`.
    fn pop_returned(&self, _: &mut Supply) -> Option<&'static RootCell> {
        let rest = |head| FreeList(head).split().map(|(_, rest)| rest.0);
        // AcqRel and Acquire: pair with `give`, for the link and the last owner's accesses.
        let head = self.returned.fetch_update(AcqRel, Acquire, rest).ok()?;
        FreeList(head).split().map(|(cell, _)| cell)
    }

    /// A cell for the caller to occupy or put on a free list before its next safepoint.
    #[inline(never)]
    pub fn take(&self) -> Option<&'static RootCell> {
        let cell = loop {
            // Search one chunk for each hold of the lock, to keep the critical section short.
            let supply = &mut *self.supply.lock();
            if let Some(cell) = self.pop_returned(supply) {
                break cell;
            } else if supply.at_home == 0 {
                return None;
            } else if let Some(cell) = supply.current.take() {
                supply.at_home -= 1;
                break cell;
            }
            supply.current = supply.current.next.get().unwrap_or(self.first);
        };
        // Relaxed: `lent` is a hint until it has fallen to zero, which `give` orders.
        self.lent.fetch_add(1, Relaxed);
        Some(cell)
    }

    /// Returns a cell to the table. It takes no lock.
    #[inline(never)]
    pub fn give(&self, cell: &RootCell) {
        // AcqRel: pairs with `pop_returned`.
        let _ =
            self.returned.fetch_update(AcqRel, Acquire, |head| Some(FreeList(head).with(cell).0));
        // Release: pairs with `lent`, after which the block may go.
        self.lent.fetch_sub(1, Release);
    }

    /// The cells that are in use, or in a mutator's stock.
    pub fn lent(&self) -> usize {
        // Acquire: pairs with `give`.
        self.lent.load(Acquire)
    }

    /// Has pauses scan `stack`, which is one of `stacks`, from now on.
    pub fn note_stack(&self, stack: &Stack) {
        feature::STACKS.set();
        let before = self.stacks.iter().take_while(|&other| !ptr::eq(other, stack)).count();
        // Relaxed: read only in pauses.
        self.stacks_high.fetch_max(before + 1, Relaxed);
    }
}
