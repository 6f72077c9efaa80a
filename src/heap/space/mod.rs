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
use crate::base::{lock::Lock, scale::scale};
use holes::{CLASSES, Holes, MIN_HOLE};
use stock::{HoleStock, STOCKED, STOCKED_BYTES};

/// The holes that a search looks at under one hold of the lock, if it is not the last try.
const TRIES: u32 = 4;
/// The most holes that one hold of the lock goes over, to stock a class or to keep them.
const BATCH: u32 = 32;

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

/// What the program can still allocate, if it goes on with the sizes that it has used of late.
#[derive(Clone, Copy)]
pub struct Reach {
    pub bytes: usize,
    /// The side that will run out first.
    pub limit: Side,
}

pub struct FreeSpace {
    state: Lock<State>,
    /// The bytes of all listed holes. It is written under the lock, and read anywhere.
    room: Count,
    /// An object of this size or more is *large*.
    pub large_bytes: u32,
}

struct State {
    sides: [Holes; 2],
    /// The bytes lately taken for objects of each side and class.
    demand: [[u32; CLASSES]; 2],
    /// Without a fence, all holes are on the small side.
    is_fenced: bool,
    /// The largest object since the last sweep began.
    largest: Span,
}

impl FreeSpace {
    pub fn new(block: &BumpAllocator, size: &Dimensions) -> Self {
        // Where holes are long, objects of some kilobytes are no harder to place than small ones.
        let large_bytes = (size.end().0 >> 12).next_power_of_two().max(STOCKED_BYTES);
        let state = State {
            sides: [Holes::new(MIN_HOLE), Holes::new(large_bytes)],
            demand: [[0; CLASSES]; 2],
            is_fenced: false,
            largest: Span::default(),
        };
        Self { state: block.lock(state), room: Count::default(), large_bytes }
    }

    /// The bytes of all listed holes.
    pub fn room(&self) -> u32 {
        self.room.get()
    }

    pub fn side_for(&self, bytes: u32) -> Side {
        if bytes < self.large_bytes { Side::Small } else { Side::Large }
    }

    /// Empty lists, for a sweep to fill and [deliver](Self::deliver). Those for no side take no hole.
    pub fn lists_for(&self, side: Option<Side>) -> Holes {
        Holes::new(match side {
            Some(Side::Small) => MIN_HOLE,
            Some(Side::Large) => self.large_bytes,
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
        state.add_demand(usize::from(is_large), bytes, bytes);
        if is_large && bytes >= state.largest.bytes() {
            state.largest = object;
        }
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
        state.add_demand(Side::Small as usize, bytes, buffer.bytes());

        // Smaller holes go along, or small objects would use up the large ones that a few need.
        let (holes, demand) = (&mut state.sides[0], &mut state.demand[0]);
        let (needed, found) = (holes.class(bytes), holes.class(buffer.bytes()));
        let mut stocked = 0;
        let own = (holes.least(found) < most / 2).then_some(found);
        for class in (0..needed.min(STOCKED - 1)).chain(own) {
            let (chain, share) =
                (&stock.0[class.min(STOCKED - 1)], most.min(BATCH * holes.least(class + 1)));
            if chain.get() == Addr::NULL
                && let Some((first, cut)) = holes.cut(words, class, share)
            {
                chain.set(first);
                demand[class.min(needed)] = demand[class.min(needed)].saturating_add(cut);
                stocked += cut;
            }
        }
        self.room.set(before + listed - stocked);
        Some((buffer, buffer.bytes() + stocked))
    }

    /// An object can use only the holes of its own class and above. So for each class, the bytes
    /// from there up last for `those bytes / the share of allocation that needs them`, and the
    /// least of these is how far the program gets.
    #[inline(never)]
    pub fn reach(&self) -> Reach {
        let state = self.state.lock();
        let mut reach = Reach { bytes: self.room() as usize, limit: Side::Small };

        let all = state.demand.as_flattened().iter().map(|&bytes| bytes as usize).sum();
        let sides = [Side::Small, Side::Large].into_iter().take(1 + usize::from(state.is_fenced));
        for side in sides {
            let (holes, demand) = (&state.sides[side as usize], &state.demand[side as usize]);
            let (mut above, mut needed) = (0, 0);
            for (class, (own, &asked)) in holes.sizes().zip(demand).enumerate().rev() {
                (above, needed) = (above + own, needed + asked as usize);
                if asked == 0 {
                    continue;
                }
                // A large object may fit none of its own class, and the last hole may be left just
                // too short for it.
                let size = holes.least(class);
                let usable = match side == Side::Small && class < STOCKED {
                    true => above,
                    false => (above - own / 2).saturating_sub(size).max(size / 2),
                };
                let bytes = scale(usable as usize, all, needed);
                if bytes < reach.bytes {
                    reach = Reach { bytes, limit: side };
                }
            }
        }
        reach
    }

    /// Drops the lists, since the sweep is about to find all holes again, joined to their dead
    /// neighbours. Up to `kept` bytes stay listed for the program to use meanwhile, and are marked
    /// so that the sweep passes them over. Only in a pause.
    #[inline(never)]
    pub fn restart(&self, words: Words, bitmap: Bitmap, mut kept: u32) -> Demand {
        let state = &mut *self.state.lock();
        let mut old = core::mem::replace(&mut state.sides[0], Holes::new(MIN_HOLE));
        (state.sides[1], state.is_fenced) = (Holes::new(self.large_bytes), false);
        let largest = core::mem::take(&mut state.largest);
        let has_died = !largest.is_empty() && !bitmap.is_marked(largest.start);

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

        // Halving makes the demand follow a program that changes its habits.
        let bytes = state.demand.each_mut().map(|side| {
            side.iter_mut().map(|bytes| core::mem::replace(bytes, *bytes / 2) as usize).sum()
        });
        Demand { bytes, largest: largest.bytes(), has_died }
    }

    /// About the longest hole that is kept for large objects.
    pub fn longest(&self, words: Words) -> u32 {
        let state = self.state.lock();
        state.sides[usize::from(state.is_fenced)].longest(words, BATCH)
    }

    /// Forgets what large objects have taken.
    pub fn forget_large_demand(&self) {
        self.state.lock().demand[Side::Large as usize] = [0; CLASSES];
    }

    /// For the verifier.
    pub fn for_each(&self, words: Words, visit: &mut dyn FnMut(Span)) {
        self.state.lock().sides.iter().for_each(|holes| holes.for_each(words, visit));
    }
}

/// What the program has been allocating.
pub struct Demand {
    /// The bytes lately taken for each [`Side`]'s objects.
    pub bytes: [usize; 2],
    /// The largest object since the last sweep began, and whether it is dead already.
    pub largest: u32,
    pub has_died: bool,
}

impl State {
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

    #[inline(always)]
    fn add_demand(&mut self, side: usize, object: u32, taken: u32) {
        let demand = &mut self.demand[side][self.sides[side].class(object)];
        *demand = demand.saturating_add(taken);
    }
}
