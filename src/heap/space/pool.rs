//! The regions that are free as a whole, and the memory behind each region.

use crate::{
    base::{event::Role, feature, lock::Lock, sync::Relaxed},
    heap::{
        Memory,
        addr::{Addr, RegionId, Span},
        bits::Bits,
        block::{BumpAllocator, Dimensions},
        regions::{Count, Flags},
    },
};

pub struct Pool {
    free: Bits,
    /// The first region of each humongous object.
    pub humongous: Bits,
    /// These two are written under the lock, and read anywhere.
    free_count: Count,
    committed: Count,
    state: Lock<State>,
}

#[derive(Default)]
struct State {
    /// Where the search for a free region starts. Unless `rotates`, none is lower: reusing low
    /// regions keeps the cache warm, and leaves the top for humongous objects and for release.
    cursor: u32,
    /// Stress mode reuses an address as late as it can, to expose stale references.
    rotates: bool,
}

impl Pool {
    pub const fn footprint(size: &Dimensions) -> usize {
        2 * Bits::footprint(size.region_slots())
    }

    pub fn new(block: &mut BumpAllocator, size: &Dimensions) -> Self {
        let pool = Self {
            free: Bits::new(block, size.region_slots()),
            humongous: Bits::new(block, size.region_slots()),
            free_count: Count::default(),
            committed: Count::default(),
            state: block.lock(State::default()),
        };
        (1..size.regions + 1).for_each(|id| _ = pool.free.insert(id));
        pool.free_count.set(size.regions);
        pool
    }

    pub fn free_count(&self) -> u32 {
        self.free_count.get()
    }

    pub fn committed_count(&self) -> u32 {
        self.committed.get()
    }

    pub fn has_humongous(&self) -> bool {
        self.humongous.next(0).is_some()
    }

    pub fn is_free(&self, id: RegionId) -> bool {
        self.free.contains(id.0)
    }

    /// Whether the region is free, and backed by memory.
    fn is_spare(&self, memory: &Memory, id: RegionId) -> bool {
        self.is_free(id) && memory.regions[id].is_committed()
    }

    pub fn rotate(&self) {
        self.state.lock().rotates = true;
    }

    /// `None` if no free region is backed, and the port will not back one.
    #[inline(never)]
    pub fn take(&self, memory: &Memory, role: Role) -> Option<RegionId> {
        let mut state = self.state.lock();
        let mut id = RegionId(self.free.next(state.cursor).or_else(|| self.free.next(0))?);
        if self.commit(memory, id) {
            state.cursor = id.0 + 1;
        } else {
            // Look for a free region that is already committed: humongous objects may have left
            // some near the top. The counts show when there is none.
            let used = memory.regions.count() - self.free_count();
            if self.committed_count() == used {
                return None;
            }
            id = memory.regions.ids().rev().find(|&id| self.is_spare(memory, id))?;
        }
        self.assign(memory, id, role);
        Some(id)
    }

    /// Takes the highest run of `count` free regions or, if the port will not back that, the highest
    /// that is backed. Its first region's top stays at its bottom, which hides the object from walks
    /// until it is initialised.
    #[inline(never)]
    pub fn take_humongous(&self, memory: &Memory, count: u32) -> Option<RegionId> {
        let mut may_commit = true;
        loop {
            // The search is long, so it runs outside the lock and is checked inside.
            let is_usable = |id| may_commit || memory.regions[RegionId(id)].is_committed();
            let first = RegionId(self.free.last_run(count, is_usable)?);
            let ids = (first.0..first.0 + count).map(RegionId);
            let _state = self.state.lock();
            if !ids.clone().all(|id| self.is_free(id)) {
                continue;
            }
            if ids.clone().all(|id| self.commit(memory, id)) {
                self.assign_humongous(memory, first, count);
                return Some(first);
            }
            may_commit = false;
        }
    }

    /// Takes one region for the free space, if it is free and the port will back it.
    pub fn take_whole(&self, memory: &Memory, id: RegionId) -> bool {
        let _state = self.state.lock();
        let is_taken = self.is_free(id) && self.commit(memory, id);
        if is_taken {
            self.assign(memory, id, Role::Old);
            memory.regions[id].set_top(memory.regions.span(id).end);
        }
        is_taken
    }

    /// The caller holds the lock, or has stopped the world.
    #[inline(never)]
    pub fn assign_humongous(&self, memory: &Memory, first: RegionId, count: u32) {
        self.assign(memory, first, Role::StartsHumongous);
        for id in (first.0 + 1..first.0 + count).map(RegionId) {
            memory.regions[id].set_link(first);
            self.assign(memory, id, Role::ContinuesHumongous);
        }
        self.humongous.insert(first.0);
    }

    /// Sets up a committed region, free or not, as an empty one in its new role.
    /// The caller holds the lock, or has stopped the world.
    #[inline(never)]
    pub fn assign(&self, memory: &Memory, id: RegionId, role: Role) {
        let change = match role {
            Role::Free => u32::from(self.free.insert(id.0)),
            _ => u32::from(self.free.remove(id.0)).wrapping_neg(),
        };
        self.free_count.set(self.free_count().wrapping_add(change));

        let region = &memory.regions[id];

        region.set_top(memory.regions.bottom(id));
        region.set_garbage_percent(0);
        memory.marks.set_tams(region, memory.regions.bottom(id));
        let flags = match role {
            Role::Eden => Flags::YOUNG,
            Role::Survivor => Flags::YOUNG | Flags::AGED,
            Role::StartsHumongous => Flags::TRACKED,
            _ => Flags::empty(),
        };
        memory.regions.set_flags(id, flags);
        region.set_role(role);
    }

    /// Whether memory backs the region now. The caller holds the lock, or has stopped the world.
    #[inline(never)]
    pub fn commit(&self, memory: &Memory, id: RegionId) -> bool {
        if !memory.regions[id].is_committed() {
            if !memory.port.commit(memory.words.range(memory.regions.span(id))) {
                return false;
            }
            memory.regions[id].set_committed(true);
            self.committed.set(self.committed_count() + 1);
        }
        true
    }

    /// Makes the whole block usable again, for a heap that nobody else uses any more.
    pub fn recommit(&self, memory: &Memory) -> bool {
        memory.regions.ids().all(|id| self.commit(memory, id))
    }

    #[inline(never)]
    pub fn give(&self, memory: &Memory, id: RegionId) {
        let mut state = self.state.lock();
        if feature::CHECKING.is_set() && state.rotates {
            // Poison the region, so that a stale reference finds no object.
            let region = memory.regions.span(id);
            memory.words.fill(region, POISON);
        } else {
            state.cursor = state.cursor.min(id.0);
        }
        // Relaxed: read only through objects of the region's next life.
        let salt = &memory.regions[id].salt;
        salt.store(salt.load(Relaxed).wrapping_add(1), Relaxed);
        self.assign(memory, id, Role::Free);
    }

    /// Makes the regions of a humongous object ordinary old ones. Only in a pause.
    pub fn dissolve(&self, memory: &Memory, first: RegionId) {
        let regions = &memory.regions;
        self.humongous.remove(first.0);
        let end = regions[first].top();
        for id in (first.0..regions.needed_for(end.0)).map(RegionId) {
            regions[id].set_role(Role::Old);
            regions[id].set_top(end.min(regions.span(id).end));
        }
    }

    /// Frees all the regions of a humongous object, and counts them.
    pub fn give_humongous(&self, memory: &Memory, first: RegionId) -> u32 {
        let count = memory.regions.needed_for(memory.regions.used(first).bytes());
        self.humongous.remove(first.0);
        (first.0..first.0 + count).for_each(|id| self.give(memory, RegionId(id)));
        count
    }

    /// Returns one free region's memory to the port, searching down from `below`.
    pub fn release_one(&self, memory: &Memory, below: RegionId) -> Option<RegionId> {
        let Memory { regions, words, port, .. } = memory;
        let id = (1..below.0).rev().map(RegionId).find(|&id| self.is_spare(memory, id))?;
        let page = port.page_size();
        // The call is slow, so the regions are hidden meanwhile instead of the lock being held.
        let state = self.state.lock();
        if !self.is_spare(memory, id) {
            return Some(id);
        }
        let [first, last] = self.sharing_pages(memory, id, page);
        let hidden = (first.0..last.0 + 1).map(RegionId);
        for id in hidden.clone() {
            self.free.remove(id.0);
            regions.set_flags(id, Flags::OPEN);
        }
        drop(state);
        let span = Span { start: regions.bottom(first), end: regions.span(last).end };
        // SAFETY: the regions are free and hidden, and `commit` runs before the next use of each.
        unsafe { port.release(words.range(span)) };
        let mut state = self.state.lock();
        regions[id].set_committed(false);
        self.committed.set(self.committed_count() - 1);
        for id in hidden {
            regions.set_flags(id, Flags::empty());
            self.free.insert(id.0);
        }
        state.cursor = state.cursor.min(first.0);
        Some(id)
    }

    /// The first and the last of a run of regions: `id`, and its neighbours that share a page with
    /// it and are not committed. A port can only release whole pages, so each page goes with the
    /// last of its regions. The caller holds the lock.
    fn sharing_pages(&self, memory: &Memory, id: RegionId, page: usize) -> [RegionId; 2] {
        let page_of = |at| memory.words.ptr(at).addr() & page.wrapping_neg();
        let pages = |id| {
            let span = memory.regions.span(id);
            [page_of(span.start), page_of(Addr(span.end.0 - 1))]
        };
        let is_released = |&id: &RegionId| self.is_free(id) && !memory.regions[id].is_committed();
        let lower = (1..id.0).rev().map(RegionId).take_while(is_released);
        let upper = (id.0 + 1..memory.regions.count() + 1).map(RegionId).take_while(is_released);
        [
            lower.take_while(|&other| pages(other)[1] == pages(id)[0]).last().unwrap_or(id),
            upper.take_while(|&other| pages(other)[0] == pages(id)[1]).last().unwrap_or(id),
        ]
    }

    /// Frees the regions of a new humongous object's `room` that lie wholly below `object`, which
    /// had to be aligned, and gives what is left. The header must lie in the first region.
    pub fn trim_humongous(&self, memory: &Memory, room: Span, object: Addr) -> Span {
        let regions = &memory.regions;
        let (old, new) = (regions.containing(room.start), regions.containing(object));
        if old == new || regions[old].role() != Role::StartsHumongous {
            return room;
        }
        let room = Span { start: regions.bottom(new), ..room };
        let state = self.state.lock();
        self.humongous.remove(old.0);
        self.assign_humongous(memory, new, regions.needed_for(room.bytes()));
        drop(state);
        (old.0..new.0).for_each(|id| self.give(memory, RegionId(id)));
        room
    }
}

/// Reads as a forwarded header, which no object has outside a pause, and as an integer in a slot.
pub const POISON: u32 = 0xDEAD_DEAD;
