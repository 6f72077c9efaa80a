//! A mutator's thread-local data: its TLAB, holes, free root cells and log of grey objects.

use super::{
    Memory,
    addr::{Addr, Span, Word},
    bitmap::Bitmap,
    company::Company,
    grey_log::GreyBuffer,
    roots::{RootCell, RootStock},
    shape::{MIN_OBJECT, Reach},
    space::stock::HoleStock,
    stack::Stack,
    tlab::Tlab,
    words::Words,
};
use crate::base::{event::Role, feature, sync::ThreadCell, work::Work};

/// Root cells that a mutator takes from the table at a time.
const ROOT_BATCH: usize = 4;

pub struct ThreadLocals {
    /// `words`, `bitmap`, `reach` and `barriers` are copies, which save the fast paths a few instructions.
    pub words: Words,
    pub bitmap: Bitmap,
    pub reach: Reach,
    pub barriers: ThreadCell<Option<&'static Barriers>>,
    pub memory: &'static Memory,
    pub tlab: Tlab,
    pub holes: HoleStock,
    /// The work that this mutator's cards have added to the next young pause since it last
    /// reported, and how much they may add before it must.
    card_work: ThreadCell<Work>,
    card_allowance: ThreadCell<Work>,
    pub roots: RootStock,
    /// This mutator has tried to grow the root table since its last allocation or poll.
    pub has_tried_to_grow: ThreadCell<bool>,
    /// A pause has asked this mutator to give its free root cells back.
    pub owes_roots: ThreadCell<bool>,
    pub grey: GreyBuffer,
    pub company: Company,
    /// The value stack that is in use.
    pub stack: ThreadCell<&'static Stack>,
}

/// What a mutator does about its stores in one phase of one plan.
pub struct Barriers {
    /// Writes a value to a slot.
    pub store: fn(&ThreadLocals, Addr, Word),
    /// Follows a bulk write to some slots.
    pub after_writing: fn(&ThreadLocals, Span, Written),
    pub marking: Marking,
}

/// What a bulk write has put in its slots.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Written {
    Anything,
    Only(Word),
}

/// What marking needs from bulk writes and from reads of weak slots.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Marking {
    Nothing,
    /// All that was reachable at the snapshot must be marked, so what is overwritten is. So is what
    /// is read weakly, since the program can hold it from now on.
    Snapshot,
    /// Marking has decided what is dead, and weak slots are being cleared. A read must not give a
    /// dead object meanwhile.
    Clearing,
}

impl ThreadLocals {
    pub fn new(memory: &'static Memory, stack: &'static Stack) -> Self {
        Self {
            words: memory.words,
            bitmap: memory.marks.bitmap,
            reach: Reach::get(),
            barriers: ThreadCell::default(),
            memory,
            tlab: Tlab::default(),
            holes: HoleStock::default(),
            card_work: ThreadCell::default(),
            card_allowance: ThreadCell::default(),
            roots: RootStock::new(),
            has_tried_to_grow: ThreadCell::default(),
            owes_roots: ThreadCell::default(),
            grey: GreyBuffer::default(),
            company: Company::default(),
            stack: ThreadCell::new(stack),
        }
    }

    /// Gives up the memory of all this mutator's stacks, and those that it has borrowed.
    pub fn release_stacks(&self) {
        if feature::STACKS.is_set() {
            let home = self.stack.get().home();
            let own = self.memory.roots.stacks.iter().filter(|it| core::ptr::eq(it.home(), home));
            own.for_each(|stack| _ = stack.release());
            self.stack.set(home);
        }
    }

    /// Copies the barriers, which a pause may have changed.
    pub fn refresh(&self) {
        self.barriers.set(self.memory.barriers.get());
    }

    /// Allocates from the TLAB or a hole. `None` if neither has room, or the TLAB is interrupted.
    #[inline(always)]
    pub fn allocate(&self, bytes: u32) -> Option<Addr> {
        self.tlab.bump(bytes).or_else(|| {
            core::hint::cold_path();
            self.allocate_in_hole(bytes, HoleStock::chain_for(bytes)).non_null()
        })
    }

    /// Null stands for `None`, which saves a register and a stack frame.
    #[inline(never)]
    fn allocate_in_hole(&self, bytes: u32, chain: usize) -> Addr {
        if self.tlab.is_interrupted() {
            return Addr::NULL;
        }
        match self.holes.take_first(self.words, chain, bytes) {
            Some(hole) => self.enter(hole, bytes),
            None => self.search_holes(bytes),
        }
    }

    #[inline(never)]
    fn search_holes(&self, bytes: u32) -> Addr {
        self.holes.take(self.words, bytes).map_or(Addr::NULL, |hole| self.enter(hole, bytes))
    }

    /// Moves the TLAB to a hole, and keeps what is left of the one before.
    #[inline(never)]
    pub fn move_to(&self, hole: Span) {
        self.enter(hole, 0);
    }

    #[inline(always)]
    fn enter(&self, hole: Span, taken: u32) -> Addr {
        let (words, rest) = (self.words, self.tlab.rest());
        if rest.start != rest.end {
            self.holes.keep(words, rest);
        }
        self.tlab.move_to(hole, taken);
        hole.start
    }

    /// Publishes an object that the slow path has found `room` for, and that is initialised now.
    /// Only a humongous one needs that: it is old from its birth, and hidden from walks until now.
    #[inline]
    pub fn commit(&self, room: Span) {
        let regions = &self.memory.regions;
        let first = regions.containing(room.start);
        if feature::YOUNG.is_set() && regions[first].role() == Role::StartsHumongous {
            regions[first].set_top(room.end);
            let object = self.memory.humongous_object(first);
            self.memory.marks.mark_new(Span::new(object.at, MIN_OBJECT));
            self.after_initialising(&object);
        }
    }

    /// A barrier cannot collect, so past the allowance it has the next allocation or poll decide
    /// whether to.
    #[inline(always)]
    pub fn add_card_work(&self, work: Work) {
        self.card_work.set(self.card_work.get().saturating_add(work));
        if self.card_work.get() > self.card_allowance.get() {
            self.tlab.interrupt();
        }
    }

    pub fn take_card_work(&self) -> Work {
        self.card_work.replace(0)
    }

    pub fn allow_card_work(&self, work: Work) {
        self.card_allowance.set(work);
    }

    /// Puts `value` in one of this mutator's free root cells. `None` if it has none.
    #[inline(always)]
    pub fn hold(&self, value: Word) -> Option<&'static RootCell> {
        let cell = self.roots.pop()?;
        cell.occupy(self, value);
        Some(cell)
    }

    /// A cell from the table, or `None` if that is full and cannot grow.
    #[inline(never)]
    pub fn take_root(&self) -> Option<&'static RootCell> {
        let Memory { roots, sweeper, .. } = self.memory;
        loop {
            let wants_room = roots.should_grow() && !self.grow_roots();
            let cell = roots.take();
            if cell.is_some() || !wants_room || !sweeper.get().is_some_and(|it| it.sweep_on()) {
                return cell;
            }
        }
    }

    /// Tries to add a chunk to the root table. `false` if there was no room, and then the next
    /// allocation or poll makes some.
    pub fn grow_roots(&self) -> bool {
        self.has_tried_to_grow.set(true);
        self.tlab.interrupt();
        self.memory.grow_roots(&|room| self.commit(room))
    }

    /// Whether this mutator's next allocation or poll has work to do on the root table.
    #[inline(always)]
    pub fn has_root_duties(&self) -> bool {
        feature::ROOT_GROWTH.is_set() && (self.has_tried_to_grow.get() || self.owes_roots.get())
    }

    /// Makes sure that this mutator has a free root cell. `false` if none can be had.
    pub fn stock_roots(&self) -> bool {
        if self.roots.is_empty() {
            let cells = core::iter::from_fn(|| self.take_root());
            cells.take(ROOT_BATCH).for_each(|cell| self.roots.add(cell));
        }
        !self.roots.is_empty()
    }

    /// Gives all of this mutator's free root cells back to the table.
    pub fn return_roots(&self) {
        self.roots.give_back(&self.memory.roots, usize::MAX);
    }
}
