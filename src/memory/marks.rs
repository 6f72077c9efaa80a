//! The mark bitmap, and which objects it speaks for.

use super::{
    Memory,
    addr::{Addr, Span},
    bits::Bits,
    block::{Carver, Dimensions},
    cards::CardSet,
    object::Object,
    regions::{Count, Region, Regions},
    shape::{Form, MIN_OBJECT},
};
use crate::base::sync::{AtomicBool, AtomicU8, Relaxed, Release, fence};

/// A switch that only a pause, or the holder of the director's baton, flips.
#[derive(Default)]
pub struct Switch(AtomicBool);

impl Switch {
    #[inline(always)]
    pub fn is_on(&self) -> bool {
        // Relaxed: the safepoint or the baton gives the order.
        self.0.load(Relaxed)
    }

    pub fn set(&self, on: bool) {
        // Relaxed: as in `is_on`.
        self.0.store(on, Relaxed);
    }
}

pub struct Marks {
    /// From the snapshot to the remark: barriers log what they overwrite.
    pub logging: Switch,
    /// From the remark to the cleanup pause: a weak read must not return an unmarked object.
    pub settled: Switch,
    /// From the end of reference processing until scrubbing is done: unmarked objects may point
    /// into freed regions, so walks skip them.
    pub complete: Switch,
    cycle: AtomicU8,
    /// One bit for two words. No two objects start in the same pair, though a one-word gap may
    /// share an object's bit.
    bitmap: Bits,
    /// Cards in which a marked object starts that no mark stack had room for.
    pub grey: CardSet,
    pub overflows: Count,
}

impl Marks {
    pub const fn footprint(size: &Dimensions) -> usize {
        Bits::footprint((size.end().0 / MIN_OBJECT) as usize) + CardSet::footprint(size)
    }

    pub fn new(block: &mut Carver, size: &Dimensions) -> Self {
        Self {
            logging: Switch::default(),
            settled: Switch::default(),
            complete: Switch::default(),
            cycle: AtomicU8::new(0),
            bitmap: Bits::new(block, (size.end().0 / MIN_OBJECT) as usize),
            grey: CardSet::new(block, size),
            overflows: Count::default(),
        }
    }

    /// Puts every region wholly under its TAMS at once, by outdating all stamps. Each cycle
    /// stamps every used region again, so the counter never laps one.
    pub fn take_snapshot(&self) {
        // Relaxed: in a pause.
        self.cycle.store(self.cycle.load(Relaxed).wrapping_add(1), Relaxed);
    }

    /// Top at mark start. Objects at or above it are live without a mark.
    #[inline(always)]
    pub fn tams(&self, region: &Region) -> Addr {
        self.snapshot().tams(region)
    }

    #[inline(always)]
    pub fn snapshot(&self) -> Snapshot {
        // Relaxed: it changes only in a pause.
        Snapshot { cycle: self.cycle.load(Relaxed), bitmap: self.bitmap }
    }

    pub fn set_tams(&self, region: &Region, tams: Addr) {
        // Release: pairs with the fence in `load_weak`. Freeing a region turns its objects from
        // white, and the thread that frees need not be the one that cleared their references.
        fence(Release);
        region.tams.set(tams.0);
        // Relaxed: see `tams`.
        region.stamp.store(self.cycle.load(Relaxed), Relaxed);
    }

    #[inline(always)]
    pub fn is_marked(&self, object: Addr) -> bool {
        self.snapshot().is_marked(object)
    }

    /// Whether this call marked it.
    #[inline(always)]
    pub fn mark(&self, object: Addr) -> bool {
        self.snapshot().mark(object)
    }

    pub fn unmark(&self, object: Addr) {
        self.bitmap.remove(object.0 / MIN_OBJECT);
    }

    /// Clears the bits of a span that starts and ends on a multiple of 256 bytes.
    pub fn clear(&self, span: Span) {
        let word = |at: Addr| at.0 / (32 * MIN_OBJECT);
        // Relaxed: nobody marks now, and the next snapshot is a pause.
        (word(span.start)..word(span.end)).for_each(|at| self.bitmap.word(at).store(0, Relaxed));
    }
}

/// The marks of the present cycle, small enough for a loop to keep in registers.
#[derive(Clone, Copy)]
pub struct Snapshot {
    cycle: u8,
    bitmap: Bits,
}

impl Snapshot {
    #[inline(always)]
    pub fn tams(self, region: &Region) -> Addr {
        // Relaxed: stamped before the region holds an object that this thread can know of.
        if region.stamp.load(Relaxed) == self.cycle { Addr(region.tams.get()) } else { Addr::MAX }
    }

    #[inline(always)]
    pub fn is_marked(self, object: Addr) -> bool {
        self.bitmap.contains(object.0 / MIN_OBJECT)
    }

    #[inline(always)]
    pub fn mark(self, object: Addr) -> bool {
        self.bitmap.insert(object.0 / MIN_OBJECT)
    }
}

impl Memory {
    /// Whether the object is from before the snapshot, and marking has not reached it.
    #[inline]
    pub fn is_white(&self, object: Addr) -> bool {
        object < self.marks.tams(&self.regions[self.regions.containing(object)])
            && !self.marks.is_marked(object)
    }

    /// Whether the object is dead and not yet scrubbed, so that its slots may dangle.
    pub fn is_known_dead(&self, object: Addr) -> bool {
        self.marks.complete.is_on() && self.is_white(object)
    }

    /// Leaves a marked object's slots to be found again through its card.
    #[cold]
    pub fn turn_grey(&self, object: Addr) {
        self.marks.grey.insert(object.card());
        self.marks.overflows.add(1);
    }

    /// Counts an object that the caller has just marked, and gives the slots to trace from it.
    /// The caller passes its copy of `regions`, which it has in registers.
    #[inline(always)]
    pub fn count_marked(&self, regions: Regions, object: &Object) -> Span {
        regions[regions.containing(object.at)].marked.add(object.bytes);
        if object.form == Form::Reference {
            self.references.marked.push(self.words, object.at);
            return object.strong_slots();
        }
        object.slots
    }

    /// Marks a white object, and gives the slots to trace from it. Not for hot loops.
    #[inline(never)]
    pub fn shade(&self, object: Addr) -> Option<Span> {
        (self.is_white(object) && self.marks.mark(object)).then(|| {
            self.references.note_progress();
            self.count_marked(self.regions, &self.words.object(object))
        })
    }
}
