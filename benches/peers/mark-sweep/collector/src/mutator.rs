//! The heap: allocation bumps a pointer through one hole after another, and collects when no hole
//! will do.

use crate::{
    Array, Collection, Error, Gc, Object, Ref, ValueStack,
    holes::Holes,
    mark::{Bitmap, CHUNK_BYTES, Marker},
    memory::{LEAST_OBJECT, WORD, address, load, pointer, store},
    roots::{ROOTS, Roots},
    sweep::sweep,
};
use core::{mem::MaybeUninit, ops::Range};

/// How many holes of a class that are too small an allocation passes over, while it could still
/// collect instead.
const PATIENCE: u32 = 4;

/// A request this large gives the rest of its hole back. Otherwise the small objects that follow
/// it would settle in the few large holes, and break them up.
const LARGE_BYTES: u32 = 2048;

/// What the collector has done so far.
#[derive(Clone, Copy, Debug, Default)]
pub struct Stats {
    /// The number of collections.
    pub collections: u64,
    /// What each of them found alive, added up.
    pub live_bytes_sum: u64,
    /// The part of the block that objects can use.
    pub capacity_bytes: u32,
}

/// The heap, and its one user.
pub struct Mutator {
    /// What is left of the current hole.
    cursor: u32,
    limit: u32,
    holes: Holes,
    heap: Range<u32>,
    bitmap: Bitmap,
    mark_stack: u32,
    stack: ValueStack,
    stats: Stats,
}

impl Mutator {
    /// Makes a heap whose objects, bitmap, roots and lists take `block_bytes` of `ram`. The value
    /// stack lies outside that, as g1gc's does. So does the mark stack, in this collector's favour.
    ///
    /// # Safety
    ///
    /// It must be called only once, and only this thread may use the crate.
    pub unsafe fn new(
        ram: &'static mut [MaybeUninit<u8>],
        block_bytes: u32,
        stack_slots: usize,
    ) -> Self {
        let fixed_bytes = (size_of::<Self>() + size_of::<Roots>()) as u32;
        let chunks = block_bytes.saturating_sub(fixed_bytes) / (CHUNK_BYTES + WORD);
        let capacity_bytes = chunks * CHUNK_BYTES;
        let mark_stack_bytes = capacity_bytes / LEAST_OBJECT * WORD;
        let needed = u64::from(block_bytes) + u64::from(mark_stack_bytes + CHUNK_BYTES);
        assert!(
            needed + stack_slots as u64 * u64::from(WORD) <= ram.len() as u64,
            "too little RAM"
        );

        let start = address(ram.as_mut_ptr()).next_multiple_of(CHUNK_BYTES);
        let end = start + capacity_bytes;
        let mark_stack = end + chunks * WORD;
        // SAFETY: the bitmap and the value stack lie in `ram`, and overlap nothing.
        let stack = unsafe {
            pointer::<u32>(end).write_bytes(0, chunks as usize);
            ValueStack::new(mark_stack + mark_stack_bytes, stack_slots)
        };
        ROOTS.cells.iter().for_each(|cell| ROOTS.release(cell));
        Self {
            cursor: start,
            limit: end,
            holes: Holes::default(),
            heap: start..end,
            bitmap: Bitmap::new(end, start),
            mark_stack,
            stack,
            stats: Stats { capacity_bytes, ..Stats::default() },
        }
    }

    /// Moves `value` into the heap.
    #[inline(always)]
    pub fn alloc<T: Object>(&mut self, value: T) -> Result<Ref<T>, Error> {
        let bytes = value.bytes();
        if self.limit - self.cursor < bytes && !self.refill(bytes) {
            return Err(Error::OutOfMemory);
        }
        let at = self.cursor;
        self.cursor += bytes;
        // SAFETY: the room has just been cut from a hole.
        let object = unsafe {
            store(at, address(T::SHAPE));
            value.initialise(at);
            Gc::new(at)
        };
        object.hold()
    }

    /// A buffer for DMA. Nothing moves, so a root is as good as a pin.
    pub fn alloc_buffer(&mut self, len: usize, align: usize) -> Result<Ref<Array<u8>>, Error> {
        let (array, align) = (Array::new(len.next_multiple_of(align), 0), WORD.max(align as u32));
        let room = array.bytes() + align - WORD;
        if self.limit - self.cursor < room && !self.refill(room) {
            return Err(Error::OutOfMemory);
        }
        // The next sweep finds what is skipped here.
        let prefix = Array::<u8>::SHAPE.fixed;
        self.cursor = (self.cursor + prefix).next_multiple_of(align) - prefix;
        self.alloc(array)
    }

    /// Moves on to a hole of at least `bytes`, if there is one or a collection makes one.
    #[inline(never)]
    fn refill(&mut self, bytes: u32) -> bool {
        // SAFETY: nothing was allocated there, and the cursor is about to leave.
        unsafe { self.holes.add(self.cursor, self.limit) };
        let Some(hole) = self.holes.take(bytes, PATIENCE) else {
            return self.collect_and_refill(bytes);
        };
        self.enter(hole, bytes);
        true
    }

    #[cold]
    #[inline(never)]
    fn collect_and_refill(&mut self, bytes: u32) -> bool {
        self.collect(Collection::Full);
        let hole = self.holes.take(bytes, u32::MAX);
        hole.map(|hole| self.enter(hole, bytes)).is_some()
    }

    #[inline(always)]
    fn enter(&mut self, (start, end): (u32, u32), bytes: u32) {
        (self.cursor, self.limit) = (start, end);
        if bytes >= LARGE_BYTES {
            self.limit = start + bytes;
            // SAFETY: it is the rest of a hole, beyond the cursor's reach.
            unsafe { self.holes.add(self.limit, end) };
        }
    }

    /// Marks and sweeps the whole heap.
    #[inline(never)]
    pub fn collect(&mut self, _: Collection) {
        // SAFETY: `new` laid out the bitmap and the mark stack, and each sweep clears the bitmap.
        // A root cell that points into the heap is in use, and every root is visited.
        let live_bytes = unsafe {
            let mut marker = Marker::new(self.bitmap, self.mark_stack);
            for cell in ROOTS.cells.iter().filter(|cell| self.heap.contains(&cell.get())) {
                marker.visit(cell.get());
            }
            for slot in self.stack.used().step_by(WORD as usize) {
                marker.visit(load(slot));
            }
            marker.finish();
            sweep(self.heap.clone(), self.bitmap, &mut self.holes)
        };
        (self.cursor, self.limit) = (0, 0);
        self.stats.collections += 1;
        self.stats.live_bytes_sum += u64::from(live_bytes);
    }

    /// The value stack.
    #[inline(always)]
    pub fn stack(&self) -> &ValueStack {
        &self.stack
    }

    /// What the collector has done so far.
    pub fn stats(&self) -> Stats {
        self.stats
    }
}
