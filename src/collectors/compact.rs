//! Full compaction in place, after marking: everything slides down, and no free region is needed.
//!
//! A one-word header has no room for a new address, so this threads references instead (Jonkers):
//! an object's header heads a chain through the slots that point to it, and the last slot holds the
//! real header. The first pass resolves the references that point up; the second resolves those
//! that point down, and moves. Both go by the bitmap, and never see a dead object.

use super::slide::Slide;
use crate::{
    base::{
        event::Role,
        sync::{AtomicU32, Relaxed},
    },
    memory::{
        Memory,
        addr::{Addr, RegionId, Span, WORD, Word},
        gaps,
        object::{Header, Object},
        regions::Flags,
        roots::RootIndex,
        words::Words,
    },
};

/// Compacts a heap in which every used region is old or humongous and unflagged, and the live
/// objects are marked. The marks move with them, and the regions are left for a sweep.
pub fn compact(memory: &Memory) {
    let regions = &memory.regions;
    regions.ids().for_each(|id| prepare(memory, id));
    let chains = Chains { memory, words: memory.words, first_root: regions.scratch_slot() };
    memory.roots.for_each(&mut |index, root| {
        // An interrupt handler may be reading the root of a pinned object.
        if let Some(target) = Word(root.load(Relaxed)).object()
            && !regions.flags_at(target).contains(Flags::KEPT)
        {
            chains.thread(chains.first_root + index.0 * WORD, root, target);
        }
    });
    for moves in [false, true] {
        let mut pass = Pass { chains, moves, slide: Slide::new(memory, moves), at: Addr::NULL };
        regions.ids().for_each(|id| pass.visit_region(id));
        pass.slide.finish();
    }
    for id in regions.ids() {
        let region = &regions[id];
        regions.set_flags(id, Flags::empty());
        if region.role() == Role::Old {
            region.set_start(regions.bottom(id));
            region.set_top(regions.span(id).end);
        }
        if region.role() != Role::Free {
            memory.marks.set_tams(region, Addr::MAX);
        }
    }
}

fn prepare(memory: &Memory, id: RegionId) {
    let Memory { regions, marks, .. } = memory;
    // Pins can fall during the pause, so they are read once.
    if regions[id].is_pinned() {
        regions.add_flags(id, Flags::KEPT);
        regions[id].note(Span::default());
    } else if regions[id].role() == Role::StartsHumongous {
        // Without a young generation, the smaller ones are better packed like any other object.
        let object = memory.humongous_object(id);
        let least = regions.humongous_bytes(memory.has_young.is_on());
        if !marks.is_marked(object.at) || (!memory.has_young.is_on() && object.bytes < least) {
            dissolve(memory, id);
        }
    }
}

/// Makes the regions of a humongous object ordinary old ones.
#[inline(never)]
fn dissolve(memory: &Memory, first: RegionId) {
    memory.pool.forget_humongous(first);
    for (id, _) in gaps::pieces(memory, memory.regions.used(first)) {
        memory.regions[id].set_role(Role::Old);
    }
}

// Relaxed throughout: one thread, in a pause.
#[derive(Clone, Copy)]
struct Chains<'a> {
    memory: &'a Memory,
    words: Words,
    /// Roots are numbered as if they were slots just above the heap.
    first_root: Addr,
}

impl<'a> Chains<'a> {
    #[inline(always)]
    fn cell(self, slot: Addr) -> &'a AtomicU32 {
        if slot < self.first_root {
            return self.words.cell(slot);
        }
        root(self.memory, RootIndex((slot - self.first_root) / WORD))
    }

    #[inline(always)]
    fn thread(self, slot: Addr, cell: &AtomicU32, target: Addr) {
        cell.store(self.words.read(target), Relaxed);
        self.words.write(target, Header::forwarding(slot).0);
    }

    /// The object at `at`, by the header at the end of its chain.
    #[inline(always)]
    fn object(self, at: Addr) -> Object {
        let mut header = self.words.header(at);
        while let Some(slot) = header.forwardee() {
            header = Header(self.cell(slot).load(Relaxed));
        }
        self.words.decode(at, header)
    }

    /// Undoes the object's chain, and points its slots to `to`.
    #[inline(always)]
    fn resolve(self, object: &Object, to: Addr) {
        let mut link = self.words.header(object.at);
        while let Some(slot) = link.forwardee() {
            let cell = self.cell(slot);
            link = Header(cell.load(Relaxed));
            cell.store(to.0, Relaxed);
        }
        self.words.write(object.at, link.0);
    }
}

#[cold]
#[inline(never)]
fn root(memory: &Memory, index: RootIndex) -> &AtomicU32 {
    let Some(root) = memory.roots.at(index) else { panic!("a chain leads to no root") };
    root
}

/// One walk over the heap. Both make the same choices, so they arrive at the same addresses.
struct Pass<'a> {
    chains: Chains<'a>,
    moves: bool,
    slide: Slide<'a>,
    /// The end of the last object visited.
    at: Addr,
}

impl Pass<'_> {
    /// Visits the objects that start in the region.
    #[inline(never)]
    fn visit_region(&mut self, id: RegionId) {
        let (chains, moves) = (self.chains, self.moves);
        let Memory { words, regions, offsets, .. } = *chains.memory;
        let (bitmap, has_offsets) =
            (chains.memory.marks.bitmap, chains.memory.cards.is_active.is_on());
        let role = regions[id].role();
        let is_unusual = role != Role::Old || regions.flags(id).contains(Flags::KEPT);
        let Span { start, end } = regions.span(id);
        let mut at = if role == Role::Free { end } else { self.at.max(start) };
        while at < end {
            if !bitmap.is_marked(at) {
                at = bitmap.next_marked(Span { start: at, end });
                continue;
            }
            let object = chains.object(at);
            let to = if is_unusual {
                self.place_unusual(id, at, object.header)
            } else {
                self.slide.place(&object)
            };
            chains.resolve(&object, to);
            at = object.end();
            if !moves {
                for slot in object.slots.slots() {
                    if let Some(target) = Word(words.read(slot)).object() {
                        chains.thread(slot, words.cell(slot), target);
                    }
                }
                continue;
            }
            let mut bytes = object.bytes;
            if to != object.at {
                words.copy(object.span(), to);
                if object.header.is_hashed() {
                    chains.memory.move_hash(object.at, to);
                    bytes = object.moved_bytes();
                }
            }
            if has_offsets {
                offsets.record(Span::new(to, bytes));
            }
        }
        self.at = at;
    }

    /// The place for a pinned or a humongous object.
    #[inline(never)]
    fn place_unusual(&mut self, id: RegionId, at: Addr, header: Header) -> Addr {
        let memory = self.chains.memory;
        let (regions, object) = (&memory.regions, memory.words.object_with(at, header));
        let is_humongous = regions[id].role() == Role::StartsHumongous;
        if regions.flags(id).contains(Flags::KEPT) {
            let whole = || regions.whole_regions(regions.used(id));
            self.slide.fix(id, if is_humongous { whole() } else { object.span() });
            return at;
        }
        if self.moves {
            dissolve(memory, id);
        }
        self.slide.place_humongous(&object)
    }
}
