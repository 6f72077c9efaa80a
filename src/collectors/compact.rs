//! Full compaction in place, after marking: everything slides down, and no free region is needed.
//!
//! A one-word header has no room for a new address, so this threads references instead (Jonkers):
//! an object's header heads a chain through the slots that point to it, and the last slot holds the
//! real header. The first pass resolves the references that point up; the second resolves those
//! that point down, and moves.

use crate::{
    base::{
        event::Role,
        sync::{AtomicU32, Relaxed},
    },
    memory::{
        Memory,
        addr::{Addr, RegionId, Span, WORD, Word},
        object::{Header, Object},
        regions::Flags,
        roots::RootIndex,
    },
};

/// Compacts a heap in which every used region is old or humongous, unflagged and under its TAMS,
/// and the live objects are marked. Leaves the bitmap clear.
pub fn compact(memory: &Memory) {
    let regions = &memory.regions;
    // Pins can fall during the pause, so they are read once.
    for id in regions.ids().filter(|&id| regions[id].is_pinned()) {
        for part in id.0..id.0 + regions.needed_for(regions.used(id).bytes()) {
            regions.add_flags(RegionId(part), Flags::KEPT);
        }
    }
    let chains = Chains { memory, first_root: regions.span(RegionId(regions.count())).end };
    memory
        .roots
        .for_each(&mut |index, root| chains.thread(chains.first_root + index.0 * WORD, root));
    for moves in [false, true] {
        let mut pass =
            Pass { memory, chains, moves, fresh: RegionId::FIRST, open: [Span::default(); 2] };
        let mut id = RegionId::FIRST;
        while id.0 <= regions.count() {
            id.0 += pass.visit_region(id);
        }
    }
    for id in regions.ids() {
        regions.remove_flags(id, Flags::KEPT);
        // Every region that still holds something was stamped on the way.
        if regions[id].role() != Role::Free && memory.marks.tams(&regions[id]) == Addr::MAX {
            memory.pool.give(memory, id);
        }
    }
}

// Relaxed throughout: one thread, in a pause.
#[derive(Clone, Copy)]
struct Chains<'a> {
    memory: &'a Memory,
    /// Roots are numbered as if they were slots just above the heap.
    first_root: Addr,
}

impl Chains<'_> {
    fn cell(&self, slot: Addr) -> &AtomicU32 {
        let root = (slot >= self.first_root).then(|| RootIndex((slot - self.first_root) / WORD));
        root.and_then(|index| self.memory.roots.at(index))
            .unwrap_or_else(|| self.memory.words.cell(slot))
    }

    /// A pinned object is left out, since an interrupt handler may be reading its root.
    #[inline(never)]
    fn thread(&self, slot: Addr, cell: &AtomicU32) {
        let Memory { words, regions, .. } = self.memory;
        if let Some(target) = Word(cell.load(Relaxed)).object()
            && !regions.flags_at(target).contains(Flags::KEPT)
        {
            cell.store(words.read(target), Relaxed);
            words.write(target, Header::forwarding(slot).0);
        }
    }

    /// Follows the object's chain to its header. Given its new address, also undoes the chain.
    #[inline(never)]
    fn follow(&self, at: Addr, to: Option<Addr>) -> Header {
        let mut header = self.memory.words.header(at);
        while let Some(slot) = header.forwardee() {
            let cell = self.cell(slot);
            header = Header(cell.load(Relaxed));
            if let Some(to) = to {
                cell.store(to.0, Relaxed);
            }
        }
        header
    }
}

/// One walk over the heap. Both make the same choices, so they arrive at the same addresses.
struct Pass<'a> {
    memory: &'a Memory,
    chains: Chains<'a>,
    moves: bool,
    /// The lowest region that nothing has been put in. It never passes the one being visited.
    fresh: RegionId,
    /// The end of an earlier region, which small objects may still fill, and that of the latest.
    open: [Span; 2],
}

impl Pass<'_> {
    /// Gives the number of regions covered.
    fn visit_region(&mut self, id: RegionId) -> u32 {
        let Memory { words, regions, marks, pool, .. } = self.memory;
        let (role, used) = (regions[id].role(), regions.used(id));
        if role == Role::Free {
            return 1;
        }
        let is_pinned = regions.flags(id).contains(Flags::KEPT);
        let is_humongous = role == Role::StartsHumongous;
        if self.moves && is_humongous && !is_pinned {
            pool.forget_humongous(id);
        }
        let mut at = used.start;
        while at < used.end {
            let object = words.object_with(at, self.chains.follow(at, None));
            at = object.end();
            if marks.is_marked(object.at) && !object.header.shape().is_filler() {
                let to = match (is_pinned, is_humongous) {
                    (true, _) => object.at,
                    (_, true) => self.place_humongous(&object, id),
                    _ => self.place(&object),
                };
                self.visit(&object, to, is_humongous);
                if is_humongous {
                    break;
                }
            } else if self.moves && is_pinned {
                words.bury(object.span());
            }
        }
        let count = regions.needed_for(used.bytes()).max(1);
        if self.moves {
            marks.clear(regions.span(id));
            for part in (id.0..id.0 + count).map(RegionId).filter(|_| is_pinned) {
                regions[part].marked.set(0);
                marks.set_tams(&regions[part], regions.bottom(part));
            }
        }
        count
    }

    fn visit(&mut self, object: &Object, to: Addr, is_humongous: bool) {
        let Memory { words, regions, offsets, .. } = self.memory;
        words.write(object.at, self.chains.follow(object.at, Some(to)).0);
        if !self.moves {
            return object
                .slots
                .slots()
                .for_each(|slot| self.chains.thread(slot, words.cell(slot)));
        }
        let mut placed = object.span();
        if to != object.at {
            placed = Span::new(to, object.moved_bytes());
            words.copy(object.span(), to);
            if object.header.is_hashed() {
                self.memory.move_hash(object.at, to);
            }
        }
        let id = regions.containing(to);
        if is_humongous {
            words.bury(Span { start: regions.bottom(id), end: to });
        } else {
            offsets.record(placed);
        }
        if !regions.flags(id).contains(Flags::KEPT) {
            regions[id].set_top(placed.end);
        }
    }

    fn place(&mut self, object: &Object) -> Addr {
        loop {
            for open in &mut self.open {
                let bytes =
                    if open.start == object.at { object.bytes } else { object.moved_bytes() };
                if open.bytes() >= bytes {
                    return open.take_front(bytes).start;
                }
            }
            while !self.is_usable(self.fresh) {
                self.fresh = self.fresh.next();
            }
            if self.moves {
                self.memory.pool.assign(self.memory, self.fresh, Role::Old);
            }
            let [earlier, latest] = self.open;
            let roomier = if earlier.bytes() > latest.bytes() { earlier } else { latest };
            self.open = [roomier, self.memory.regions.span(self.fresh)];
            self.fresh = self.fresh.next();
        }
    }

    /// Keeps the object's offset in its first region, and so its alignment.
    fn place_humongous(&mut self, object: &Object, source: RegionId) -> Addr {
        let regions = &self.memory.regions;
        let offset = object.at - regions.bottom(source);
        loop {
            let first = self.fresh;
            let bytes = if first == source { object.bytes } else { object.moved_bytes() };
            let count = regions.needed_for(offset + bytes);
            if let Some(blocked) =
                (first.0..first.0 + count).find(|&id| !self.is_usable(RegionId(id)))
            {
                self.fresh = RegionId(blocked + 1);
                continue;
            }
            if self.moves {
                self.memory.pool.assign_humongous(self.memory, first, count);
            }
            self.fresh = RegionId(first.0 + count);
            return regions.bottom(first) + offset;
        }
    }

    /// A region that the port cannot back is flagged like a pinned one, for the second pass.
    fn is_usable(&self, id: RegionId) -> bool {
        let Memory { regions, pool, .. } = self.memory;
        if !regions.flags(id).contains(Flags::KEPT) && !pool.commit(self.memory, id) {
            regions.add_flags(id, Flags::KEPT);
        }
        !regions.flags(id).contains(Flags::KEPT)
    }
}
