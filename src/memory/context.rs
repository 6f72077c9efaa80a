//! What each mutator keeps to itself: its allocation buffer, its free root cells, its SATB buffer.

use super::{
    Memory,
    addr::{Addr, Span, Word},
    roots::{FreeList, RootCell},
    satb::SatbBuffer,
    shape::Reach,
    stack::Stack,
    words::Words,
};
use crate::base::{
    sync::{AtomicU32, Relaxed, SeqCst, Solo, fence},
    work::{CardCosts, DIRTY_WEIGHT, Work},
};

/// A limit that sends the next allocation and the next poll down the slow path.
const INTERRUPTED: u32 = 0;
/// Half the smallest region.
const NEVER_HUMONGOUS: u32 = 128;
/// Root cells that a mutator takes from the table at a time.
const ROOT_BATCH: usize = 4;

pub struct Context {
    /// Copies, which save the fast paths a few instructions.
    pub words: Words,
    pub reach: Reach,
    pub memory: &'static Memory,
    top: Solo<Addr>,
    /// `end`, unless interrupted: so one comparison is both the bump check and the safepoint poll.
    limit: AtomicU32,
    end: Solo<Addr>,
    humongous_bytes: u32,
    /// The work that it may still pile up for the next pause, apart from copying bytes, before the
    /// pause model must hear of it. Objects count as if all will survive.
    credit: Solo<isize>,
    /// The credit at the last report, less what has been spent that need not be reported.
    reported: Solo<isize>,
    card_costs: Solo<CardCosts>,
    free_roots: Solo<FreeList>,
    /// Root cells that it has taken from the table, free or not.
    roots_held: Solo<usize>,
    pub satb: SatbBuffer,
    pub stack: &'static Stack,
}

impl Context {
    pub fn new(memory: &'static Memory, stack: &'static Stack) -> Self {
        Self {
            words: memory.words,
            reach: Reach::get(),
            memory,
            top: Solo::default(),
            limit: AtomicU32::new(INTERRUPTED),
            end: Solo::default(),
            humongous_bytes: memory.regions.humongous_bytes(),
            credit: Solo::default(),
            reported: Solo::default(),
            card_costs: Solo::default(),
            free_roots: Solo::new(FreeList::EMPTY),
            roots_held: Solo::default(),
            satb: SatbBuffer::default(),
            stack,
        }
    }

    #[inline(always)]
    pub fn is_humongous(&self, bytes: u32) -> bool {
        // The first test is free where the size is a constant.
        bytes >= NEVER_HUMONGOUS && bytes >= self.humongous_bytes
    }

    /// The allocation fast path.
    #[inline(always)]
    pub fn bump(&self, bytes: u32, work: Work) -> Option<Addr> {
        let at = self.top.get();
        // The sum of two `u32`s fits on a large machine, and a small one has no such heap.
        let end = at.0 as usize + bytes as usize;
        // Relaxed: an interruption need only be seen soon; the slow path reads why.
        if end >= self.limit.load(Relaxed) as usize || self.is_humongous(bytes) {
            return None;
        }
        // The object that overdraws it is charged twice, which saves instructions here.
        self.add_work(work);
        (self.credit.get() >= 0).then(|| {
            self.top.set(Addr(end as u32));
            at
        })
    }

    /// Allocates from the buffer whatever the limit says, and down to its last byte.
    pub fn take(&self, bytes: u32, work: Work) -> Option<Addr> {
        let at = self.top.get();
        (self.buffer().bytes() >= bytes).then(|| {
            self.top.set(at + bytes);
            self.add_work(work);
            at
        })
    }

    #[inline(always)]
    pub fn add_work(&self, work: Work) {
        self.credit.set(self.credit.get().wrapping_sub_unsigned(work));
    }

    /// A barrier cannot collect, but it can have the next poll ask whether to.
    pub(super) fn add_card(&self, is_young: bool) {
        let CardCosts { young, dirty } = self.card_costs.get();
        self.add_work(if is_young { young } else { dirty * DIRTY_WEIGHT });
        if !is_young {
            // The card table counts these, and refinement takes them off again.
            self.reported.set(self.reported.get().wrapping_sub_unsigned(dirty * DIRTY_WEIGHT));
        }
        if self.credit.get() < 0 {
            self.interrupt();
        }
    }

    /// The work since the last call.
    pub fn take_work(&self) -> Work {
        let credit = self.credit.get();
        self.reported.replace(credit).wrapping_sub(credit) as Work
    }

    /// Its work has just been taken.
    pub fn grant(&self, credit: Work, costs: CardCosts) {
        self.credit.set(credit as isize);
        self.reported.set(credit as isize);
        self.card_costs.set(costs);
    }

    /// Any thread may call this.
    pub fn interrupt(&self) {
        self.limit.store(INTERRUPTED, SeqCst);
    }

    #[inline(always)]
    pub fn is_interrupted(&self) -> bool {
        // Relaxed: as in `bump`.
        self.limit.load(Relaxed) == INTERRUPTED
    }

    /// Reopens the fast paths. This may overwrite an interruption, so the caller must look for a
    /// stop request afterwards.
    pub fn reopen(&self) {
        // Relaxed: the fence pairs with the one in `World::stop`. Either the caller sees the
        // request, or the leader's interruption comes after this store.
        self.limit.store(self.end.get().0.max(INTERRUPTED + 1), Relaxed);
        fence(SeqCst);
    }

    /// The unused part of the allocation buffer.
    pub fn buffer(&self) -> Span {
        Span { start: self.top.get(), end: self.end.get() }
    }

    /// The fast paths stay shut until [`reopen`](Self::reopen).
    pub fn set_buffer(&self, buffer: Span) {
        // Relaxed: another thread would write the same.
        self.limit.store(INTERRUPTED, Relaxed);
        self.top.set(buffer.start);
        self.end.set(buffer.end);
    }

    /// `None` if it has no free cell.
    #[inline(always)]
    pub fn hold(&self, value: Word) -> Option<&'static RootCell> {
        let (cell, rest) = self.free_roots.get().split()?;
        self.free_roots.set(rest);
        cell.occupy(self, value);
        Some(cell)
    }

    #[inline(always)]
    pub fn let_go(&self, cell: &RootCell) {
        self.free_roots.set(self.free_roots.get().with(cell));
    }

    /// Takes some free cells from the table. `false` if it is full.
    pub fn take_roots(&self) -> bool {
        let before = self.roots_held.get();
        for cell in core::iter::from_fn(|| self.memory.roots.take()).take(ROOT_BATCH) {
            self.roots_held.set(self.roots_held.get() + 1);
            self.let_go(cell);
        }
        self.roots_held.get() > before
    }

    /// Gives its free cells back to the table. `false` if some others are still in use.
    #[inline(never)]
    pub fn return_roots(&self) -> bool {
        let mut free = self.free_roots.replace(FreeList::EMPTY);
        while let Some((cell, rest)) = free.split() {
            self.memory.roots.give(cell);
            self.roots_held.set(self.roots_held.get() - 1);
            free = rest;
        }
        self.roots_held.get() == 0
    }
}
