//! The root table. Cells live in the block, so forgetting a handle leaks a cell and nothing worse.

use super::{
    addr::Word,
    block::{Carver, Dimensions, footprint},
    stack::Stack,
};
use crate::base::{
    latch,
    lock::Lock,
    port::Port,
    sync::{AcqRel, Acquire, AtomicPtr, AtomicU32, AtomicUsize, Relaxed, Release},
};
use core::ptr;

/// One root. Giving it up touches only `link`, and a pause touches only `value`, so a handle can be
/// dropped anywhere at any time: in a blocked mutator, on another thread, in an interrupt handler.
#[derive(Default)]
pub struct RootCell {
    value: AtomicU32,
    /// Its owner while in use, else a [`FreeList`].
    link: AtomicPtr<()>,
}

// Relaxed unless said otherwise: a cell's owner alone writes `link`, and a pause that misses the
// news that a cell is free only keeps its object for longer.
impl RootCell {
    #[inline(always)]
    pub fn get(&self) -> Word {
        Word(self.value.load(Relaxed))
    }

    #[inline(always)]
    pub fn set(&self, value: Word) {
        self.value.store(value.0, Relaxed);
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

    fn is_free(&self) -> bool {
        self.link.load(Relaxed).addr() & FreeList::TAG != 0
    }
}

/// A stack of free cells: a tagged pointer to the first.
#[derive(Clone, Copy)]
pub struct FreeList(*mut ());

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
    cells: &'static [RootCell],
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
}

impl Roots {
    pub const fn footprint(size: &Dimensions) -> usize {
        footprint::<RootCell>(GLOBALS + size.roots) + footprint::<Stack>(size.mutators)
    }

    pub fn new(block: &mut Carver, size: &Dimensions, port: &'static dyn Port) -> Self {
        Self {
            cells: block.defaults(GLOBALS + size.roots),
            high: AtomicUsize::new(GLOBALS),
            free: AtomicPtr::new(FreeList::EMPTY.0),
            popping: Lock::new(port, ()),
            lent: AtomicUsize::new(0),
            stacks: block.defaults(size.mutators),
            stacks_high: AtomicUsize::new(0),
        }
    }

    pub fn global(&self, which: Global) -> &RootCell {
        &self.cells[which as usize]
    }

    /// The cells that [`take`](Self::take) hands out.
    #[cfg(feature = "raw")]
    pub fn lendable(&self) -> &'static [RootCell] {
        self.cells.get(GLOBALS..).unwrap_or_default()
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
                let cell = self.cells.get(self.high.load(Relaxed))?;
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

    fn used_stacks(&self) -> impl Iterator<Item = &'static Stack> {
        // Relaxed: in a pause.
        self.stacks.iter().take(if latch::STACKS.is_set() {
            self.stacks_high.load(Relaxed)
        } else {
            0
        })
    }

    /// How many places [`for_each`](Self::for_each) looks at. Only in a pause.
    pub fn len(&self) -> usize {
        // Relaxed: in a pause.
        self.high.load(Relaxed) + self.used_stacks().map(|stack| stack.used().len()).sum::<usize>()
    }

    /// Visits every root. Only in a pause.
    #[inline(never)]
    pub fn for_each(&self, visit: &mut dyn FnMut(RootIndex, &AtomicU32)) {
        // Relaxed: in a pause.
        for (index, cell) in self.cells.iter().take(self.high.load(Relaxed)).enumerate() {
            if !cell.is_free() && cell.get().object().is_some() {
                visit(RootIndex(index as u32), &cell.value);
            }
        }
        let mut first = self.cells.len();
        for stack in self.used_stacks() {
            for (index, slot) in stack.used().iter().enumerate() {
                visit(RootIndex((first + index) as u32), slot);
            }
            first += stack.used().len();
        }
    }

    /// The root that [`for_each`](Self::for_each) gave this index in the same pause.
    pub fn at(&self, index: RootIndex) -> Option<&AtomicU32> {
        let Some(mut index) = (index.0 as usize).checked_sub(self.cells.len()) else {
            return self.cells.get(index.0 as usize).map(|cell| &cell.value);
        };
        self.used_stacks().find_map(|stack| {
            let slot = stack.used().get(index);
            index = index.wrapping_sub(stack.used().len());
            slot
        })
    }
}

/// Names a root in fewer bits than a pointer has. It is below [`RootIndex::LIMIT`].
#[derive(Clone, Copy)]
pub struct RootIndex(pub u32);

impl RootIndex {
    /// Full compaction numbers the roots in the addresses above the heap, where there is this room.
    pub const LIMIT: usize = 1 << 24;
}
