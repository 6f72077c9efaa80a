//! Cutting the user's block into regions and tables.

use super::addr::{Addr, Card};
use crate::base::lock::{Lock, Sharing};
use core::{
    mem::{MaybeUninit, take},
    ops::Index,
};

/// The alignment of the first region.
pub const REGION_ALIGN: usize = 64;
/// That of an owner of root cells.
const TABLE_ALIGN: usize = 2 * size_of::<usize>();

/// The counts from which every table's size follows.
#[derive(Clone, Copy, Debug)]
pub struct Dimensions {
    pub region_shift: u32,
    pub regions: u32,
    pub mutators: usize,
    /// Value stacks beyond each mutator's own.
    pub spare_stacks: usize,
    /// The root cells among the metadata, and whether more may come from the heap.
    pub roots: usize,
    pub roots_grow: bool,
    /// Entries in each mark stack.
    pub mark_stack: usize,
    /// Entries in each copy queue, and in the log of grey objects.
    pub queue: usize,
    /// Whether the plan needs a card table.
    pub has_cards: bool,
}

impl Dimensions {
    pub const fn region_bytes(&self) -> u32 {
        1 << self.region_shift
    }

    /// Entries in a per-region table, which has one for region 0.
    pub const fn region_slots(&self) -> usize {
        self.regions as usize + 1
    }

    pub const fn end(&self) -> Addr {
        Addr((self.regions + 1) << self.region_shift)
    }

    pub const fn cards(&self) -> usize {
        if self.has_cards { (self.end().0 / Card::BYTES) as usize } else { 0 }
    }
}

/// The bytes that [`BumpAllocator::slice`] takes for `len` values.
pub const fn footprint<T>(len: usize) -> usize {
    (size_of::<T>() * len).next_multiple_of(TABLE_ALIGN)
}

const fn gap(threads: usize) -> usize {
    if threads > 1 { 64 } else { 0 }
}

/// The bytes that [`BumpAllocator::apart`] takes, less what its closure does.
pub const fn footprint_apart<T>(threads: usize) -> usize {
    footprint::<&T>(threads) + threads * (gap(threads) + footprint::<T>(1))
}

/// The part of the block that has no owner yet.
pub struct BumpAllocator {
    rest: &'static mut [MaybeUninit<u8>],
    /// Room for the regions, if they are to lie in another memory than the tables.
    apart: Option<&'static mut [MaybeUninit<u8>]>,
    sharing: Sharing,
}

impl BumpAllocator {
    /// `block` is aligned to [`REGION_ALIGN`], and only whole multiples of that are used.
    pub fn new(block: &'static mut [MaybeUninit<u8>], sharing: Sharing) -> Self {
        debug_assert!(block.as_ptr().addr().is_multiple_of(REGION_ALIGN));
        let len = block.len() - block.len() % REGION_ALIGN;
        Self { rest: split(block, len).0, apart: None, sharing }
    }

    /// A lock between the heap's threads.
    pub fn lock<T>(&self, value: T) -> Lock<T> {
        Lock::between(self.sharing, value)
    }

    /// `regions` is aligned like the block, and has room for all of them.
    pub fn with_regions_in(self, regions: &'static mut [MaybeUninit<u8>]) -> Self {
        Self { apart: Some(regions), ..self }
    }

    pub fn has_regions_apart(&self) -> bool {
        self.apart.is_some()
    }

    pub fn regions(&mut self, len: usize) -> &'static mut [MaybeUninit<u8>] {
        self.apart.take().map_or_else(|| self.bytes(len), |apart| split(apart, len).0)
    }

    #[inline(never)]
    pub fn bytes(&mut self, len: usize) -> &'static mut [MaybeUninit<u8>] {
        let front;
        (front, self.rest) = split(take(&mut self.rest), len);
        front
    }

    pub fn rest(&mut self) -> &'static mut [MaybeUninit<u8>] {
        take(&mut self.rest)
    }

    #[inline(always)]
    pub fn uninit<T>(&mut self, len: usize) -> &'static mut [MaybeUninit<T>] {
        let bytes = self.bytes(footprint::<T>(len));
        const { assert!(align_of::<T>() <= TABLE_ALIGN) };
        // SAFETY: the bytes are ours and enough, and every cut so far kept `TABLE_ALIGN`.
        unsafe { core::slice::from_raw_parts_mut(bytes.as_mut_ptr().cast(), len) }
    }

    /// [`uninit`](Self::uninit) for a type that is as long and as aligned as [`REGION_ALIGN`].
    /// These come off the block's end, which needs no padding.
    pub fn uninit_aligned<T>(&mut self, len: usize) -> &'static mut [MaybeUninit<T>] {
        const { assert!(size_of::<T>() == REGION_ALIGN && align_of::<T>() == REGION_ALIGN) };
        let front = self.bytes(self.rest.len().wrapping_sub(footprint::<T>(len)));
        let bytes = core::mem::replace(&mut self.rest, front);
        // SAFETY: the bytes are ours and enough, and every cut off the end kept the alignment.
        unsafe { core::slice::from_raw_parts_mut(bytes.as_mut_ptr().cast(), len) }
    }

    #[inline(always)]
    pub fn slice<T>(
        &mut self,
        len: usize,
        mut make: impl FnMut(&mut Self, usize) -> T,
    ) -> &'static mut [T] {
        let slots = self.uninit::<T>(len);
        for (index, slot) in slots.iter_mut().enumerate() {
            slot.write(make(self, index));
        }
        // SAFETY: the loop wrote every element.
        unsafe { core::slice::from_raw_parts_mut(slots.as_mut_ptr().cast(), len) }
    }

    #[inline(always)]
    pub fn collect<T>(&mut self, values: impl ExactSizeIterator<Item = T>) -> &'static mut [T] {
        let slots = self.uninit::<T>(values.len());
        let mut len = 0;
        for (slot, value) in slots.iter_mut().zip(values) {
            slot.write(value);
            len += 1;
        }
        // SAFETY: that many elements were written.
        unsafe { core::slice::from_raw_parts_mut(slots.as_mut_ptr().cast(), len) }
    }

    pub fn defaults<T: Default>(&mut self, len: usize) -> &'static mut [T] {
        self.slice(len, |_, _| T::default())
    }

    pub fn table<T: Default>(&mut self, len: usize) -> Table<T> {
        Table(self.defaults(len))
    }

    /// One value for each of `threads`, a few cache lines apart if there are several.
    #[inline(always)]
    pub fn apart<T>(
        &mut self,
        threads: usize,
        mut make: impl FnMut(&mut Self) -> T,
    ) -> &'static [&'static T] {
        self.slice(threads, |block, _| {
            if threads > 1 {
                block.bytes(gap(threads));
            }
            let value = make(block);
            &*block.place(value)
        })
    }

    #[inline(always)]
    pub fn place<T>(&mut self, value: T) -> &'static mut T {
        self.uninit::<T>(1)[0].write(value)
    }
}

/// A side table with an entry for every place in the heap, so that indexing needs no check.
pub struct Table<T: 'static>(&'static [T]);

impl<T> Table<T> {
    pub fn all(&self) -> &'static [T] {
        self.0
    }
}

impl<T> Clone for Table<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Table<T> {}

impl<T> Index<u32> for Table<T> {
    type Output = T;

    #[inline(always)]
    fn index(&self, index: u32) -> &T {
        debug_assert!((index as usize) < self.0.len(), "index {index} is outside the heap");
        // SAFETY: indices derive from an `Addr`, `Card` or `RegionId` inside the heap, and each
        // table is sized for the whole heap.
        unsafe { self.0.get_unchecked(index as usize) }
    }
}

/// Panics with a plain message: a failed index would link the code that formats numbers.
fn split<T>(bytes: &mut [T], len: usize) -> (&mut [T], &mut [T]) {
    let Some(parts) = bytes.split_at_mut_checked(len) else {
        panic!("a table outgrew its footprint");
    };
    parts
}
