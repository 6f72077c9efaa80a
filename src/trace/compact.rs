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
        feature,
        sync::{PlainU32, Relaxed},
    },
    heap::{
        Memory,
        addr::{Addr, RegionId, Span, WORD, Word},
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
    memory.roots.for_each(memory.words, chains.first_root, &mut |slot, root| {
        // Leave the root of a pinned object alone: an interrupt handler may be reading it.
        if let Some(target) = memory.words.referent(Word(root.load(Relaxed)))
            && !regions.flags_at(target).contains(Flags::FIXED)
        {
            chains.thread(slot, root, target);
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
            region.set_top(regions.span(id).end);
        }
        if region.role() != Role::Free && memory.has_young() {
            memory.marks.set_tams(region, Addr::MAX);
        }
    }
}

fn prepare(memory: &Memory, id: RegionId) {
    let Memory { regions, marks, .. } = memory;
    // Read the pin count once and keep the answer in a flag, since a pin can be released during the
    // pause.
    if regions[id].is_pinned() {
        regions.add_flags(id, Flags::FIXED);
        regions[id].note(Span::default());
    } else if is_humongous(memory, id) && !marks.is_marked(memory.humongous_object(id).at) {
        memory.pool.dissolve(memory, id);
    }
}

fn is_humongous(memory: &Memory, id: RegionId) -> bool {
    feature::YOUNG.is_set() && memory.regions[id].role() == Role::StartsHumongous
}

// Relaxed throughout: one thread, in a pause.
#[derive(Clone, Copy)]
struct Chains<'a> {
    memory: &'a Memory,
    words: Words,
    /// Roots outside the heap are numbered as if they were slots just above it.
    first_root: Addr,
}

impl<'a> Chains<'a> {
    #[inline(always)]
    fn cell(self, slot: Addr) -> &'a PlainU32 {
        if slot < self.first_root {
            return self.words.cell(slot);
        }
        root(self.memory, RootIndex((slot - self.first_root) / WORD))
    }

    #[inline(always)]
    fn thread(self, slot: Addr, cell: &PlainU32, target: Addr) {
        cell.store(self.words.read(target), Relaxed);
        self.words.write(target, Header::forwarding(slot).0);
    }

    #[inline(always)]
    fn thread_slots(self, slots: Span) {
        for slot in slots.slots() {
            if let Some(target) = self.words.referent(Word(self.words.read(slot))) {
                self.thread(slot, self.words.cell(slot), target);
            }
        }
    }

    /// The object at `at`, by the header at the end of its chain.
    fn object(self, at: Addr) -> Object {
        let mut header = self.words.header(at);
        while let Some(slot) = header.forwardee() {
            header = Header(self.cell(slot).load(Relaxed));
        }
        self.words.object_with(at, header)
    }

    /// Undoes the chain of the object at `at`, points its slots to `to`, and gives its header.
    #[inline(always)]
    fn resolve(self, at: Addr, to: Addr) -> Header {
        let mut link = self.words.header(at);
        while let Some(slot) = link.forwardee() {
            let cell = self.cell(slot);
            link = Header(cell.load(Relaxed));
            cell.store(self.words.reference(to).0, Relaxed);
        }
        self.words.write(at, link.0);
        link
    }
}

#[cold]
#[inline(never)]
fn root(memory: &Memory, index: RootIndex) -> &PlainU32 {
    let Some(root) = memory.roots.at(index) else { panic!("a chain leads to no root") };
    root
}

/// One of the two passes over the heap. Both make the same choices, so they arrive at the same
/// addresses.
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
        let Memory { words, regions, .. } = *chains.memory;
        let (role, span) = (regions[id].role(), regions.span(id));
        if role == Role::Free || self.at >= span.end {
            return;
        }
        let is_plain = role == Role::Old && !regions.flags(id).contains(Flags::FIXED);
        let first_place = if is_plain { self.slide.reach(id) } else { None };
        let (mut to, mut at) = (first_place.unwrap_or_default(), self.at.max(span.start));
        let has_offsets = moves && chains.memory.has_young();
        let bitmap = chains.memory.marks.bitmap;
        while at < span.end {
            if !bitmap.is_marked(at) {
                at = bitmap.next_marked(Span { start: at, ..span });
                continue;
            } else if first_place.is_none() {
                core::hint::cold_path();
                to = self.place(id, at);
            }
            let object = words.decode(at, chains.resolve(at, to));
            if !moves {
                chains.thread_slots(object.slots);
            } else if to != at {
                words.copy(object.span(), to);
            }
            let mut bytes = object.bytes;
            if object.header.is_hashed() && to != at {
                bytes = object.moved_bytes();
                if moves {
                    chains.memory.move_hash(at, to);
                }
            }
            if has_offsets {
                chains.memory.offsets.record(Span::new(to, bytes));
            }
            (at, to) = (object.end(), to + bytes);
        }
        if first_place.is_some() {
            self.slide.advance(to);
        }
        self.at = at;
    }

    /// The place for an object that is pinned or humongous, or may not fit before a pinned one.
    #[inline(never)]
    fn place(&mut self, id: RegionId, at: Addr) -> Addr {
        let memory = self.chains.memory;
        let (regions, object) = (&memory.regions, self.chains.object(at));
        let is_humongous = is_humongous(memory, id);
        if regions.flags(id).contains(Flags::FIXED) {
            let whole = || regions.whole_regions(regions.used(id));
            self.slide.fix(id, if is_humongous { whole() } else { object.span() });
            return at;
        } else if !is_humongous {
            return self.slide.place(&object);
        }
        if self.moves {
            memory.pool.dissolve(memory, id);
        }
        self.slide.place_humongous(&object)
    }
}
