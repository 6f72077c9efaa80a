//! The scoped roots that outlive their mutator.
//!
//! Dropping a scoped root pushes its cell, with no lock, onto a list that its owner leads to. So
//! that another thread can have the mutator's place, such cells get a new owner, an *estate*. It
//! lasts until they have all been dropped, or their thread attaches again and takes them back.
//!
//! Threads may forget roots without end, so estates can have no table. They are written in root
//! cells, which all look free to a pause. One cell is the *keeper*: its link is the list of the
//! dropped cells, and its value counts them and the others. A *deed* is a run of cells whose values
//! spell the thread's identity and the keeper's address, and all deeds are in one list.

use super::{
    Roots,
    cell::{FreeList, RootCell},
    stock::{self, RootStock},
};
use crate::base::{port::ThreadId, sync::Relaxed};
use core::{hint::black_box, ptr, sync::atomic::AtomicPtr};

/// The cells that spell one `usize`, and those of a deed.
const DIGITS: usize = usize::BITS as usize / 32;
const DEED: usize = 2 * DIGITS;

type WindUp = fn(&Roots, Owner<'_>);

/// Null until the program's first estate. Only the code that founds one names the code that ends
/// one, so a program that never detaches links neither.
static WIND_UP: AtomicPtr<WindUp> = AtomicPtr::new(ptr::null_mut());

/// A mutator, as its root cells know it.
#[derive(Clone, Copy)]
pub struct Owner<'a> {
    /// What the link of each of its cells in use holds. The stock lies inside it.
    pub address: *mut (),
    pub stock: &'a RootStock,
    pub thread: ThreadId,
}

impl Owner<'_> {
    /// The link for a cell of the estate: it leads to the keeper's list as `address` does to the
    /// stock's.
    fn estate(self, keeper: &RootCell) -> *mut () {
        let offset = ptr::from_ref(self.stock).addr() - self.address.addr();
        ptr::from_ref(&keeper.link).cast_mut().wrapping_byte_sub(offset).cast()
    }
}

// Relaxed throughout: the table's lock orders deeds, and only its own thread writes the link of a
// cell in use. A thread that finds `WIND_UP` stale has no estate, and leaves others' for later.
/// These are for a running mutator, so no chunk leaves the table meanwhile.
impl Roots {
    /// Moves the cells that the owner still has into a new estate. It has no free ones. If `take`
    /// gives too few cells for that, they stay the owner's.
    #[cold]
    #[inline(never)]
    pub fn found_estate(&self, owner: Owner<'_>, take: &dyn Fn() -> Option<&'static RootCell>) {
        let mut cells = FreeList::EMPTY;
        for _ in 0..=DEED {
            let Some(cell) = take() else { return self.give_all(cells, DEED) };
            cells = cells.with(cell);
        }
        let Some((keeper, mut rest)) = cells.split() else { return };
        keeper.value.store(owner.stock.take_held() as u32, Relaxed);
        keeper.link.store(FreeList::EMPTY.0, Relaxed);
        self.change_owner(owner.address, owner.estate(keeper));

        static CODE: WindUp = Roots::wind_up;
        // If the compiler saw that only this is ever stored, it would call it directly.
        WIND_UP.store(black_box(ptr::from_ref(&CODE).cast_mut()), Relaxed);
        let numbers = [ptr::from_ref(keeper).expose_provenance(), owner.thread.0.get()];
        let supply = &mut *self.supply.lock();
        for digit in 0..DEED {
            let Some((cell, later)) = rest.split() else { return };
            cell.value.store(
                (numbers[digit / DIGITS] >> (32 * digit % usize::BITS as usize)) as u32,
                Relaxed,
            );
            (supply.deeds, rest) = (supply.deeds.with(cell), later);
        }
    }

    /// Gives a mutator that has just attached its thread's estate, and frees those whose roots have
    /// all been dropped.
    #[inline(always)]
    pub fn settle_estates<'a>(&self, owner: impl FnOnce() -> Owner<'a>) {
        // SAFETY: it is null, or points to a static that never changes.
        if let Some(wind_up) = unsafe { WIND_UP.load(Relaxed).as_ref() } {
            wind_up(self, owner());
        }
    }

    fn wind_up(&self, owner: Owner<'_>) {
        while let Some(keeper) = self.take_deed(owner.thread) {
            let mut held = keeper.value.load(Relaxed) as usize;
            let mut dropped = FreeList(keeper.link.load(Relaxed));
            while let Some((cell, rest)) = dropped.split() {
                self.give(cell);
                (dropped, held) = (rest, held - 1);
            }
            if held > 0 {
                self.change_owner(owner.estate(keeper), owner.address);
                owner.stock.add_held(held);
            }
            self.give(keeper);
        }
    }

    /// Frees a deed that is this thread's or has no root left, and gives its keeper.
    fn take_deed(&self, thread: ThreadId) -> Option<&'static RootCell> {
        let supply = &mut *self.supply.lock();
        let (mut before, mut rest) = (None::<&RootCell>, supply.deeds);
        loop {
            let (deed, mut numbers, mut last) = (rest, [0u64; 2], None);
            for digit in (0..DEED).rev() {
                let (cell, later) = rest.split()?;
                numbers[digit / DIGITS] |=
                    u64::from(cell.value.load(Relaxed)) << (32 * digit % usize::BITS as usize);
                (last, rest) = (Some(cell), later);
            }
            // SAFETY: `found_estate` wrote the address of a cell, which stays until its deed goes.
            let keeper: &RootCell = unsafe { &*ptr::with_exposed_provenance(numbers[0] as usize) };
            if numbers[1] as usize == thread.0.get()
                || stock::has_all(&keeper.link, keeper.value.load(Relaxed) as usize)
            {
                match before {
                    Some(before) => _ = rest.with(before),
                    None => supply.deeds = rest,
                }
                self.give_all(deed, DEED);
                return Some(keeper);
            }
            before = last;
        }
    }

    /// Gives up to `most` cells from the front of a list back to the table.
    fn give_all(&self, mut cells: FreeList, most: usize) {
        for _ in 0..most {
            let Some((cell, rest)) = cells.split() else { return };
            self.give(cell);
            cells = rest;
        }
    }

    fn change_owner(&self, from: *mut (), to: *mut ()) {
        let mut next = Some(self.first);
        while let Some(chunk) = next {
            let supply = self.supply.lock();
            let groups = chunk.used_groups();
            next = chunk.next.get();
            drop(supply);
            let cells = groups.iter().flat_map(|group| &group.cells);
            cells
                .filter(|cell| ptr::eq(cell.owner(), from))
                .for_each(|cell| cell.link.store(to, Relaxed));
        }
    }
}
