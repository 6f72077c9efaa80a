//! Adding chunks to the root table, and giving them up.
//!
//! Making a root cannot collect, so a chunk must come from room that is free already. The table
//! therefore grows while it still has a *reserve* of cells. If it cannot grow, the reserve lasts
//! until the mutator's next chance to collect.

use super::{
    Roots,
    cell::{Chunk, Group},
};
use crate::{
    base::{feature, sync::Relaxed},
    heap::{
        Memory,
        addr::{Span, WORD},
        shape::{ARRAY_PREFIX, Shape},
    },
};
use core::{mem::MaybeUninit, ptr};

static ARRAY: Shape = Shape::bytes::<Chunk>("root cells");

/// Room for one group wherever it starts.
const LEAST_BYTES: u32 = ARRAY_PREFIX + (size_of::<Chunk>() + 2 * size_of::<Group>()) as u32;

/// A larger chunk would seldom find a hole, and a smaller one loses much to its alignment.
const USUAL_BYTES: u32 = 1024;
/// The reserve is one part in this many of the table, and at most [`MOST_RESERVE`] cells: about
/// what a program takes between two allocations.
const RESERVE_PARTS: usize = 6;
const MOST_RESERVE: usize = 64;
/// The cells returned to their chunks in one hold of the lock.
const SORTING_BATCH: usize = 4;

/// A sweep moves nothing and needs no pause, so even making a root may take it further.
pub trait Sweeper: Sync {
    /// Does a step of the sweep, or waits a little for another thread's. `false` if none is under
    /// way.
    fn sweep_on(&self) -> bool;
}

// Relaxed throughout: `capacity` is a hint.
impl Roots {
    #[inline(always)]
    fn may_grow(&self) -> bool {
        // Under loom, cells are not plain memory, so they cannot live in the heap.
        !cfg!(loom) && feature::ROOT_GROWTH.is_set() && self.may_grow
    }

    fn free_cells(&self) -> usize {
        self.capacity.load(Relaxed).saturating_sub(self.lent())
    }

    #[inline(always)]
    pub fn should_grow(&self) -> bool {
        let reserve = (self.capacity.load(Relaxed) / RESERVE_PARTS).min(MOST_RESERVE);
        self.may_grow() && self.free_cells() < reserve
    }

    #[inline(always)]
    pub fn has_grown(&self) -> bool {
        self.may_grow() && self.capacity.load(Relaxed) > self.first.capacity as usize
    }

    /// Sends up to about `most` returned cells home. `true` if none is left.
    #[inline(never)]
    pub fn send_home(&self, most: usize) -> bool {
        (0..most.div_ceil(SORTING_BATCH)).any(|_| {
            let supply = &mut *self.supply.lock();
            // Filling the first chunks first lets the others drain.
            supply.current = self.first;
            (0..SORTING_BATCH).any(|_| {
                let Some(cell) = self.pop_returned(supply) else { return true };
                cell.group().chunk().take_back(cell);
                supply.at_home += 1;
                false
            })
        })
    }
}

impl Memory {
    /// Adds a chunk. `false` if there is no room. The caller is a running mutator, and
    /// `commit`s the new array as it would any other.
    #[inline(never)]
    pub fn grow_roots(&self, commit: &dyn Fn(Span)) -> bool {
        let Self { words, regions, roots, .. } = self;
        let Some(room) = self.room_for_chunk() else { return false };
        words.write(room.start + WORD, room.bytes() - ARRAY_PREFIX);
        words.write_own_header(room.start, &ARRAY);
        commit(room);
        if !regions[regions.containing(room.start)].pin() {
            return false;
        }

        let bytes = words.range(Span { start: room.start + ARRAY_PREFIX, ..room });
        // SAFETY: the array is pinned, and is data that no collector reads. Nothing else refers to
        // it.
        let bytes: &'static mut [MaybeUninit<u8>] = unsafe { &mut *(bytes.as_ptr() as *mut _) };
        let (place, rest) = cut::<Chunk>(bytes, 1);
        let (groups, _) = cut::<Group>(rest, usize::MAX);
        let Some(place) = place.first_mut() else { return false };
        let chunk = Chunk::new(place, groups, usize::MAX, roots.first.changed);
        // The chunk owns this cell, so that it never passes for a program's root.
        chunk.take().inspect(|own| own.occupy(chunk, words.reference(room.start)));

        let (mut supply, cells) = (roots.supply.lock(), chunk.capacity as usize - 1);
        chunk.next.set(roots.first.next.replace(Some(chunk)));
        (supply.current, supply.at_home) = (chunk, supply.at_home + cells);
        roots.capacity.fetch_add(cells, Relaxed);
        self.taken.add(room.bytes());
        true
    }

    fn room_for_chunk(&self) -> Option<Span> {
        let Self { regions, pool, .. } = self;
        if self.has_young() {
            // Take a whole region. A chunk is pinned, and in eden that would turn all the garbage
            // around it old.
            return pool.take_humongous(self, 1).map(|id| regions.span(id));
        }
        // A chunk is pinned, so it stays out of the room for large objects.
        let take = |bytes| Some(Span::new(self.space.take_aside(self.words, bytes)?, bytes));
        let most = USUAL_BYTES.max(regions.region_bytes() / 2);
        [most, (most / 4).max(LEAST_BYTES), LEAST_BYTES].into_iter().find_map(take)
    }

    /// Drops up to `most` unused chunks for the collector to free, but keeps a reserve of cells.
    /// Only in a pause, and not while pauses are marking from the roots.
    #[inline(never)]
    pub fn shrink_roots(&self, mut most: usize) {
        let Self { regions, roots, .. } = self;
        if !roots.has_grown() {
            return;
        }
        let mut before = roots.first;
        while let Some(chunk) = before.next.get().filter(|_| most > 0) {
            let cells = chunk.capacity as usize - 1;
            let first_will_do = roots.lent() < roots.first.capacity as usize / 2;
            if !chunk.is_unused() || (roots.free_cells() < cells + MOST_RESERVE && !first_will_do) {
                before = chunk;
                continue;
            }
            most -= 1;
            // A chunk that leads to itself has left the table.
            before.next.set(chunk.next.replace(Some(chunk)));
            regions[regions.containing(chunk.array(self.words))].unpin();
            roots.capacity.fetch_sub(cells, Relaxed);
            let mut supply = roots.supply.lock();
            (supply.current, supply.at_home) = (roots.first, supply.at_home - cells);
        }
        let has_left = |chunk: &Chunk| chunk.next.get().is_some_and(|next| ptr::eq(next, chunk));
        roots.first.changed.visit(&mut |group| Some(has_left(group.chunk())));
    }
}

/// Up to `most` aligned places from the front of `bytes`, and the bytes after them.
fn cut<T>(
    bytes: &'static mut [MaybeUninit<u8>],
    most: usize,
) -> (&'static mut [MaybeUninit<T>], &'static mut [MaybeUninit<u8>]) {
    let skipped = bytes.as_ptr().addr().wrapping_neg() % align_of::<T>();
    let bytes = bytes.get_mut(skipped..).unwrap_or_default();
    let count = most.min(bytes.len() / size_of::<T>());
    let (front, rest) = bytes.split_at_mut(count * size_of::<T>());
    if count == 0 {
        return (&mut [], rest);
    }
    // SAFETY: the bytes are aligned, enough, and ours alone.
    (unsafe { core::slice::from_raw_parts_mut(front.as_mut_ptr().cast(), count) }, rest)
}
