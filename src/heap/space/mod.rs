//! Free memory, and who may use it.
//!
//! Beside a young generation, all free memory is whole regions in the [pool]. Otherwise it is all
//! [holes] in the [`FreeSpace`], and the pool keeps only the regions that the heap has not grown
//! into.
//!
//! The free space has two *sides*. The sweep lists the holes above a *fence* for large objects, and
//! those below it for small ones. Small objects that live long would otherwise be left all over the
//! heap, with no room for a large one between them.
//!
//! ```text
//! ├─ small objects, from a hole's start ─┼─ large objects, from a hole's end ─┤
//!                                      fence
//! ```

pub mod demand;
pub mod holes;
pub mod pool;
pub mod stock;

use super::{
    addr::{Addr, Span},
    bitmap::Bitmap,
    block::{BumpAllocator, Dimensions},
    regions::Count,
    words::Words,
};
use crate::base::lock::Lock;
use demand::{Demand, Reach, Supply};
use holes::{CLASSES, Holes, MIN_HOLE, class_of};
use stock::{HoleStock, STOCKED, STOCKED_BYTES};

/// Shorter objects find holes among the small ones, even in a small heap.
const MIDDLING_BYTES: u32 = 2048;
/// The holes that a search looks at under one hold of the lock, if it is not the last try.
const TRIES: u32 = 4;
/// The most holes that one hold of the lock goes over, to stock a class or to keep them.
const BATCH: u32 = 32;
/// The same for a look at the longest holes.
const FEW: u32 = 8;

/// A side of the fence.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Side {
    Small,
    Large,
}

/// How far a search for a hole goes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Search {
    /// A sweep is about to bring more holes, so a small object stays below the fence.
    OwnSide,
    BothSides,
    /// Every hole is tried, which takes too long for anywhere but a pause.
    Exhaustive,
}

pub struct FreeSpace {
    state: Lock<State>,
    /// The bytes of all listed holes. It is written under the lock, and read anywhere.
    room: Count,
    /// The room that [`reach`](Self::reach) found to be of no use, which holds until the room falls
    /// to `stale_at`.
    useless: Count,
    stale_at: Count,
    /// The least hole that is listed above the fence.
    place_bytes: u32,
    /// An object of this size or more is *large*.
    pub large_bytes: u32,
}

#[derive(Default)]
struct State {
    sides: [Holes; 2],
    demand: Demand,
    /// Without a fence, all holes are on the small side.
    is_fenced: bool,
}

impl FreeSpace {
    pub fn new(block: &BumpAllocator, size: &Dimensions) -> Self {
        // The place that the fence always keeps is a 64th of the heap, and must be long enough to list.
        let place_bytes = 1 << (size.end().0 / 80).max(STOCKED_BYTES).ilog2();
        let large_bytes = (2 * place_bytes).max(MIDDLING_BYTES.min(size.end().0 / 8));
        Self {
            state: block.lock(State::default()),
            room: Count::default(),
            useless: Count::default(),
            stale_at: Count::default(),
            place_bytes,
            large_bytes,
        }
    }

    /// Makes a new free space usable. It is apart from `new` so that no lists pass over the stack.
    #[inline(never)]
    pub fn open(&self) {
        self.state.lock().clear(self.place_bytes);
    }

    /// The bytes of all listed holes.
    pub fn room(&self) -> u32 {
        self.room.get()
    }

    /// The part of that which lies below the fence.
    pub fn small_room(&self) -> u32 {
        self.state.lock().sides[Side::Small as usize].sizes().iter().sum()
    }

    pub fn side_for(&self, bytes: u32) -> Side {
        if bytes < self.large_bytes { Side::Small } else { Side::Large }
    }

    /// Empty lists, for a sweep to fill and [deliver](Self::deliver). Those for no side take no hole.
    pub fn lists_for(&self, side: Option<Side>) -> Holes {
        Holes::new(match side {
            Some(Side::Small) => MIN_HOLE,
            Some(Side::Large) => self.place_bytes,
            None => 1 << 31,
        })
    }

    pub fn deliver(&self, words: Words, side: Option<Side>, found: &mut Holes) {
        let Some(side) = side else { return };
        let mut state = self.state.lock();
        state.is_fenced |= side == Side::Large;
        self.room.set(self.room() + state.sides[side as usize].absorb(words, found));
    }

    /// Lists a run that nobody uses. It may be empty.
    pub fn add(&self, words: Words, run: Span) {
        let mut state = self.state.lock();
        self.room.set(self.room() + state.sides[Side::Small as usize].put_back(words, run));
    }

    /// Room for exactly `bytes`.
    #[inline(never)]
    pub fn take(&self, words: Words, bytes: u32, side: Side, search: Search) -> Option<Addr> {
        let state = &mut *self.state.lock();
        let is_large = side == Side::Large;
        let side = usize::from(is_large && state.is_fenced);
        let (from, mut rest) = state.find(words, side, bytes, search)?;
        let before = self.room() - rest.bytes();
        let object = if is_large { rest.take_back(bytes) } else { rest.take_front(bytes) };
        self.room.set(before + state.sides[from].put_back(words, rest));
        if is_large {
            state.demand.add_large(object);
            self.stale_at.set(u32::MAX);
        } else {
            state.demand.add_small(class_of(bytes / MIN_HOLE), bytes);
        }
        Some(object.start)
    }

    /// Room at the end of a hole, for something small that is pinned. Small objects fill a hole from
    /// its start, so such things gather in one place, and do not split what a compaction frees.
    pub fn take_aside(&self, words: Words, bytes: u32) -> Option<Addr> {
        let state = &mut *self.state.lock();
        let (from, mut rest) = state.find(words, Side::Small as usize, bytes, Search::BothSides)?;
        let (before, object) = (self.room() - rest.bytes(), rest.take_back(bytes));
        self.room.set(before + state.sides[from].put_back(words, rest));
        Some(object.start)
    }

    /// A buffer for a small object of `bytes` and those after it, of up to `most` bytes. `stock`
    /// gets about as much again in smaller holes. Also counts all the bytes that it hands out.
    #[inline(never)]
    pub fn take_buffer(
        &self,
        words: Words,
        stock: &HoleStock,
        (bytes, most): (u32, u32),
        search: Search,
    ) -> Option<(Span, u32)> {
        let state = &mut *self.state.lock();
        let (from, mut rest) = state.find(words, Side::Small as usize, bytes, search)?;
        let before = self.room() - rest.bytes();
        let buffer = rest.take_front(most.max(bytes));
        let listed = state.sides[from].put_back(words, rest);

        // Smaller holes go along, or small objects would use up the large ones that a few need.
        let (holes, demand) = (&mut state.sides[0], &mut state.demand);
        let (needed, found) = (class_of(bytes / MIN_HOLE), class_of(buffer.bytes() / MIN_HOLE));
        demand.add_small(needed, buffer.bytes());
        let mut stocked = 0;
        // The last class has no upper bound, and one of its holes may be all of the free space.
        let own = (holes.least(found) < most / 2 && found < CLASSES - 1).then_some(found);
        for class in (0..needed.min(STOCKED - 1)).chain(own) {
            let (chain, share) =
                (&stock.0[class.min(STOCKED - 1)], most.min(BATCH * holes.least(class + 1)));
            if chain.get() == Addr::NULL
                && let Some((first, cut)) = holes.cut(words, class, share)
            {
                chain.set(first);
                demand.add_small(class.min(needed), cut);
                stocked += cut;
            }
        }
        self.room.set(before + listed - stocked);
        Some((buffer, buffer.bytes() + stocked))
    }

    /// See [`Demand::reach`].
    #[inline(never)]
    pub fn reach(&self, words: Words, most: usize) -> Reach {
        let state = self.state.lock();
        let (demand, [small, large], room) = (state.demand, &state.sides, self.room());
        let count = |holes: &Holes| holes.places(words, demand.place, FEW);
        let places = if demand.large == 0 { 0 } else { count(large) + count(small) };
        let small = small.sizes();
        drop(state);
        let supply = Supply { small, large: room - small.iter().sum::<u32>(), places };
        let reach = demand.reach(&supply, most);
        self.useless.set(room - reach.bytes as u32);
        self.stale_at.set(room - (reach.bytes as u32 / 3).max(room / 16));
        reach
    }

    /// The bytes of [`reach`](Self::reach), if it was worked out a short while ago.
    #[inline]
    pub fn recent_reach(&self) -> Option<usize> {
        let room = self.room();
        (room > self.stale_at.get()).then(|| room.saturating_sub(self.useless.get()) as usize)
    }

    /// Drops the lists, since the sweep is about to find all holes again, joined to their dead
    /// neighbours. Up to `kept` bytes stay listed for the program to use meanwhile, and are marked
    /// so that the sweep passes them over. Only in a pause.
    #[inline(never)]
    pub fn restart(&self, words: Words, bitmap: Bitmap, mut kept: u32) {
        let state = &mut *self.state.lock();
        let mut old = state.sides[0].clone();
        state.clear(self.place_bytes);
        state.demand.fade();
        let mut room = 0;
        for _ in 0..BATCH {
            let Some(mut hole) = old.take_largest(words).filter(|_| kept >= MIN_HOLE) else {
                break;
            };
            let part = hole.take_front(kept);
            bitmap.set(part);
            room += state.sides[0].put_back(words, part);
            kept -= part.bytes();
        }
        self.room.set(room);
    }

    /// About the longest hole that is kept for large objects.
    pub fn longest(&self, words: Words) -> u32 {
        let state = self.state.lock();
        state.sides[usize::from(state.is_fenced)].longest(words, FEW)
    }

    pub fn demand(&self) -> Demand {
        self.state.lock().demand
    }

    /// Forgets what large objects have taken.
    pub fn forget_large_demand(&self) {
        let demand = &mut self.state.lock().demand;
        (demand.large, demand.place) = (0, 0);
    }

    /// For the verifier.
    pub fn for_each(&self, words: Words, visit: &mut dyn FnMut(Span)) {
        self.state.lock().sides.iter().for_each(|holes| holes.for_each(words, visit));
    }
}

impl State {
    fn clear(&mut self, large_bytes: u32) {
        self.sides[Side::Small as usize].clear(MIN_HOLE);
        self.sides[Side::Large as usize].clear(large_bytes);
        self.is_fenced = false;
    }

    /// A hole, and the side that it was on.
    #[inline(always)]
    fn find(
        &mut self,
        words: Words,
        side: usize,
        bytes: u32,
        how: Search,
    ) -> Option<(usize, Span)> {
        let tries = if how == Search::Exhaustive { u32::MAX } else { TRIES };
        // A large object does no harm among small ones.
        let may_cross = how != Search::OwnSide || side == Side::Large as usize;
        let mut from = side & 1;
        loop {
            if let Some(hole) = self.sides[from].take(words, bytes, tries) {
                return Some((from, hole));
            } else if from != side || !may_cross {
                return None;
            }
            from ^= 1;
        }
    }
}
