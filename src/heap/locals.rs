//! A mutator's thread-local data: its TLAB, holes, free root cells and SATB buffer.

use super::{
    Memory,
    addr::{Addr, Span, Word},
    company::Company,
    holes::{HoleStock, MIN_HOLE, SMALL_OBJECT},
    roots::{RootCell, RootStock},
    satb::SatbBuffer,
    shape::{MIN_OBJECT, Reach},
    stack::Stack,
    tlab::Tlab,
    words::Words,
};
use crate::base::{
    event::Role,
    feature,
    sync::ThreadCell,
    work::{self, DIRTY_WEIGHT, Work},
};

/// Root cells that a mutator takes from the table at a time.
const ROOT_BATCH: usize = 4;

/// The *medium* objects, from [`SMALL_OBJECT`] bytes to under a region, that a mutator may allocate
/// without telling the policy. The default is none.
#[derive(Clone, Copy, Default)]
pub struct Permit {
    pub most_bytes: u32,
    /// The pool must be left with more room than this.
    pub least_room: u32,
    /// The bytes that it still covers. The room alone is no limit, since a sweep adds to that.
    pub bytes_left: u32,
}

pub struct ThreadLocals {
    /// `words` and `reach` are copies, which save the fast paths a few instructions.
    pub words: Words,
    pub reach: Reach,
    pub memory: &'static Memory,
    pub tlab: Tlab,
    pub holes: HoleStock,
    permit: ThreadCell<Permit>,
    /// Whether a store has anything to record.
    pub(super) has_barriers: ThreadCell<bool>,
    /// Whether the collector must hear of each new old object.
    pub(super) announces: ThreadCell<bool>,
    /// The bytes of old objects allocated since the last report. With a young generation it counts
    /// [large leaves](Self::note_leaf) instead.
    counted_bytes: ThreadCell<u32>,
    /// The work that this mutator's cards may still add to the next pause before it must report.
    credit: ThreadCell<isize>,
    /// The next pause's work for the old slots that this mutator has pointed at young objects since
    /// the last report.
    young_work: ThreadCell<Work>,
    dirty_card_work: ThreadCell<Work>,
    pub roots: RootStock,
    /// The bytes by which this mutator has grown the root table since the last report, and whether
    /// it has tried to.
    root_growth: ThreadCell<u32>,
    has_tried_to_grow: ThreadCell<bool>,
    /// A pause has asked this mutator to give its free root cells back.
    pub owes_roots: ThreadCell<bool>,
    pub company: Company,
    pub satb: SatbBuffer,
    pub stack: &'static Stack,
}

impl ThreadLocals {
    pub fn new(memory: &'static Memory, stack: &'static Stack) -> Self {
        Self {
            words: memory.words,
            reach: Reach::get(),
            memory,
            tlab: Tlab::default(),
            holes: HoleStock::default(),
            permit: ThreadCell::default(),
            has_barriers: ThreadCell::default(),
            announces: ThreadCell::default(),
            counted_bytes: ThreadCell::default(),
            credit: ThreadCell::default(),
            young_work: ThreadCell::default(),
            dirty_card_work: ThreadCell::default(),
            roots: RootStock::new(),
            root_growth: ThreadCell::default(),
            has_tried_to_grow: ThreadCell::default(),
            owes_roots: ThreadCell::default(),
            company: Company::default(),
            satb: SatbBuffer::default(),
            stack,
        }
    }

    /// `has_barriers`, `has_young` and `counted_bytes`, for another language's copy of the fast
    /// paths.
    #[cfg(feature = "raw")]
    pub fn fast_path_cells(
        &self,
    ) -> (&ThreadCell<bool>, &crate::base::sync::Switch, &ThreadCell<u32>) {
        (&self.has_barriers, &self.memory.has_young, &self.counted_bytes)
    }

    /// Copies the switches that a pause may have flipped.
    #[inline(never)]
    pub fn refresh(&self) {
        let Memory { marks, cards, .. } = self.memory;
        self.has_barriers.set(marks.satb_active.is_on() || cards.is_active());
        self.announces.set(marks.marks_new.is_on() || cards.is_active());
        self.permit.set(Permit::default());
    }

    /// Allocates from the TLAB or a hole. `None` if neither has room, or the TLAB
    /// is interrupted.
    #[inline(always)]
    pub fn allocate(&self, bytes: u32) -> Option<Addr> {
        self.tlab.bump(bytes).or_else(|| {
            core::hint::cold_path();
            self.take_from_hole(bytes).non_null()
        })
    }

    /// Allocates from a hole. Here and in the callees null stands for `None`,
    /// which saves a register and a stack frame.
    #[inline(never)]
    fn take_from_hole(&self, bytes: u32) -> Addr {
        if self.tlab.is_interrupted() {
            return Addr::NULL;
        } else if bytes >= SMALL_OBJECT {
            return self.take_apart(bytes);
        }
        match self.holes.take_likely(self.words, bytes) {
            Some(hole) => self.enter_hole(hole, bytes),
            None => self.find_hole(bytes, bytes),
        }
    }

    /// Allocates a medium object in the hole of the pool that fits it best, if the permit allows.
    #[inline(never)]
    fn take_apart(&self, bytes: u32) -> Addr {
        let (memory, permit) = (self.memory, self.permit.get());
        if bytes > permit.most_bytes.min(permit.bytes_left)
            || memory.pool.room().saturating_sub(bytes) <= permit.least_room
        {
            return Addr::NULL;
        }
        self.permit.set(Permit { bytes_left: permit.bytes_left - bytes, ..permit });
        let Some(room) = memory.pool.take_hole(memory, bytes, bytes) else { return Addr::NULL };
        self.count(bytes);
        room.start
    }

    /// A permit lasts until the next pause. An object that it covers is never announced, so this
    /// gives `false` while objects must be.
    pub fn give_permit(&self, permit: Permit) -> bool {
        if !self.announces.get() {
            self.permit.set(permit);
        }
        !self.announces.get()
    }

    /// Moves the TLAB to one of this mutator's holes that fits a small object. `false` if none
    /// does.
    pub fn move_to_hole(&self, bytes: u32) -> bool {
        self.find_hole(bytes, 0) != Addr::NULL
    }

    /// Moves the TLAB to `buffer`, which is in the old generation.
    #[inline(never)]
    pub fn move_to(&self, buffer: Span) {
        self.enter_hole(buffer, 0);
    }

    #[inline(never)]
    fn find_hole(&self, bytes: u32, taken: u32) -> Addr {
        self.holes.take(self.words, bytes).map_or(Addr::NULL, |hole| self.enter_hole(hole, taken))
    }

    /// Moves the TLAB to `hole`, takes the first `taken` bytes, and gives their address.
    #[inline(always)]
    fn enter_hole(&self, hole: Span, taken: u32) -> Addr {
        let (filled, rest) = (self.tlab.filled(), self.tlab.rest());
        self.tlab.move_to(hole, taken);
        self.count(filled.bytes());
        if self.announces.get() || rest.start != rest.end {
            return self.close_tlab(filled, rest.end);
        }
        hole.start
    }

    /// Fills the rest of the previous TLAB, and announces its objects if need be. It gives the
    /// start of the new TLAB, so that the caller can tail-call it and save no registers.
    #[inline(never)]
    fn close_tlab(&self, filled: Span, end: Addr) -> Addr {
        let rest = Span { start: filled.end, end };
        self.words.write_dead_space(rest);
        if rest.bytes() >= MIN_HOLE {
            self.holes.add(self.words, rest);
        }
        if self.announces.get() {
            return self.announce_tlab(filled, end);
        }
        self.tlab.filled().start
    }

    #[inline(never)]
    fn announce_tlab(&self, filled: Span, end: Addr) -> Addr {
        self.announce(filled);
        self.memory.offsets.record(Span { start: filled.end, end });
        self.tlab.filled().start
    }

    /// Retires a TLAB in the old generation.
    #[inline(never)]
    pub fn retire_old_tlab(&self) {
        let filled = self.tlab.filled();
        self.count(filled.bytes());
        self.announce(filled);
        self.memory.pool.add_hole(self.memory, self.tlab.rest());
        self.tlab.replace(Span::default());
    }

    /// Publishes to the collector an object that has been initialised in `room`. One in the TLAB
    /// needs nothing here: it is published when the TLAB is retired.
    #[inline(never)]
    pub fn commit(&self, room: Span) {
        let (memory, filled) = (self.memory, self.tlab.filled());
        if filled.end == room.end && !filled.is_empty() {
            return;
        }
        let first = memory.regions.containing(room.start);
        if memory.regions[first].role() == Role::Old {
            self.count(room.bytes());
            return self.announce_large(room);
        }
        memory.regions[first].set_top(room.end);
        let object = memory.humongous_object(first);
        memory.marks.mark_new(Span::new(object.at, MIN_OBJECT));
        self.after_initialising(&object);
    }

    #[inline(always)]
    fn count(&self, bytes: u32) {
        self.counted_bytes.set(self.counted_bytes.get().wrapping_add(bytes));
    }

    /// Counts a new array without slots. A large one takes far less work to copy than eden's size
    /// allows for, so eden can grow.
    #[inline(always)]
    pub fn note_leaf(&self, bytes: u32) {
        if bytes >= work::LARGE_LEAF && self.memory.has_young() {
            self.count(bytes);
        }
    }

    pub fn take_counted_bytes(&self) -> u32 {
        self.counted_bytes.replace(0)
    }

    #[inline(always)]
    pub(super) fn add_young_work(&self, work: Work) {
        self.young_work.set(self.young_work.get().saturating_add(work));
        self.spend(work);
    }

    pub(super) fn add_dirty_card(&self) {
        if self.memory.has_young() {
            self.spend(self.dirty_card_work.get() * DIRTY_WEIGHT);
        }
    }

    /// Spends credit, and interrupts the TLAB when it runs out. A barrier cannot collect, so the
    /// next allocation or poll decides whether to.
    #[inline(always)]
    fn spend(&self, work: Work) {
        self.credit.set(self.credit.get().saturating_sub_unsigned(work));
        if self.credit.get() < 0 {
            self.tlab.interrupt();
        }
    }

    pub fn take_young_work(&self) -> Work {
        self.young_work.replace(0)
    }

    pub fn grant(&self, credit: Work, dirty_card_work: Work) {
        self.credit.set(credit as isize);
        self.dirty_card_work.set(dirty_card_work);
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
        if self.memory.roots.should_grow() {
            self.grow_roots();
        }
        self.memory.roots.take()
    }

    /// Tries to add a chunk to the root table. `false` if there was no room. The next allocation or
    /// poll accounts for the chunk, or makes room for one.
    pub fn grow_roots(&self) -> bool {
        let bytes = self.memory.grow_roots(&|room| self.commit(room));
        self.root_growth.set(self.root_growth.get() + bytes);
        self.has_tried_to_grow.set(true);
        self.tlab.interrupt();
        bytes > 0
    }

    /// Whether this mutator's next allocation or poll has work to do on the root table.
    #[inline(always)]
    pub fn has_root_duties(&self) -> bool {
        feature::ROOT_GROWTH.is_set() && (self.has_tried_to_grow() || self.owes_roots.get())
    }

    pub fn has_tried_to_grow(&self) -> bool {
        self.has_tried_to_grow.get()
    }

    pub fn take_root_growth(&self) -> u32 {
        self.has_tried_to_grow.set(false);
        self.root_growth.replace(0)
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
