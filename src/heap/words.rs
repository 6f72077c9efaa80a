//! Raw access to the heap's words. All of the collector's loads and stores come through here.

use super::{
    addr::{Addr, Span, WORD, Word},
    block::{BumpAllocator, Dimensions, footprint},
};
use crate::base::{
    hint,
    sync::{PlainU32, Relaxed, Release, fence, load_dependent},
};
use core::{
    mem::MaybeUninit,
    ptr::NonNull,
    sync::atomic::{AtomicU8, AtomicU16},
};

/// Turns an [`Addr`] into memory.
#[derive(Clone, Copy)]
pub struct Words {
    /// Where address 0 would be: one region before the first.
    origin: usize,
    /// Loom's atomics are not words of memory, so a model keeps them in a table.
    #[cfg(loom)]
    model: &'static [PlainU32],
    #[cfg(loom)]
    debuts: &'static [super::debut::Debut],
}

impl Words {
    /// The metadata bytes that depend on the heap's size, not counting the regions.
    pub const fn footprint(size: &Dimensions) -> usize {
        let words = if cfg!(loom) { Self::modelled(size) } else { 0 };
        // A debut is no larger than a word's stand-in.
        2 * footprint::<PlainU32>(words)
    }

    /// Loom's stand-ins for the words.
    const fn modelled(size: &Dimensions) -> usize {
        (size.end().0 / WORD) as usize + 1
    }

    /// Beyond the regions: the scratch slot.
    pub const FOOTPRINT: usize = footprint::<u32>(1);

    /// Must make the block's first cut, so that regions are whole pages if the block starts on one.
    pub fn new(block: &mut BumpAllocator, size: &Dimensions) -> Self {
        let regions =
            block.regions(((size.regions as usize) << size.region_shift) + Self::FOOTPRINT);
        Self {
            origin: regions
                .as_mut_ptr()
                .expose_provenance()
                .wrapping_sub(size.region_bytes() as usize),
            #[cfg(loom)]
            model: block.defaults(Self::modelled(size)),
            #[cfg(loom)]
            debuts: block.defaults(Self::modelled(size)),
        }
    }

    /// Plain access through this is sound only before an object is published, and in a pause.
    #[inline(always)]
    pub fn ptr(self, at: Addr) -> *mut u8 {
        core::ptr::with_exposed_provenance_mut(self.origin.wrapping_add(at.0 as usize))
    }

    /// What a reference adds to its object's [`Addr`]. Where a pointer fits in a slot, a reference
    /// is one, so that following it takes no arithmetic.
    #[inline(always)]
    pub fn bias(self) -> u32 {
        match usize::BITS {
            32 => self.origin as u32,
            // A bias lets a host's tests notice a reference that is taken for an address, or
            // converted by an `offset` view.
            _ if cfg!(debug_assertions) => (self.origin as u32 % 64).wrapping_sub(64),
            _ => 0,
        }
    }

    /// What a slot holds to refer to `object`.
    #[inline(always)]
    pub fn reference(self, object: Addr) -> Word {
        Word(object.0.wrapping_add(self.bias()))
    }

    /// Undoes [`reference`](Self::reference).
    #[inline(always)]
    pub fn dereference(self, reference: Word) -> Addr {
        debug_assert!(reference.is_object());
        Addr(reference.0.wrapping_sub(self.bias()))
    }

    /// The object that `value` refers to, if any.
    #[inline(always)]
    pub fn referent(self, value: Word) -> Option<Addr> {
        value.is_object().then(|| self.dereference(value))
    }

    /// The same, but it may give null for null, where that saves a test. Null lies in region 0,
    /// whose flags are empty, so a caller that goes on to test flags needs no other.
    #[inline(always)]
    pub fn referent_or_null(self, value: Word) -> Option<Addr> {
        if usize::BITS == 32 || self.bias() != 0 {
            return self.referent(value);
        }
        value.is_untagged().then_some(Addr(value.0))
    }

    /// The object that a slot refers to, if any.
    #[inline(always)]
    pub fn follow(self, slot: Addr) -> Option<Addr> {
        self.referent(self.load(slot))
    }

    /// Undoes [`ptr`](Self::ptr).
    pub fn address_of<T>(self, place: &T) -> Addr {
        Addr(core::ptr::from_ref(place).addr().wrapping_sub(self.origin) as u32)
    }

    /// A view in which every address is `bytes` higher. A constant offset then folds into the
    /// addressing mode, which a wrapping sum of 32-bit addresses cannot. It is only for accesses.
    #[inline(always)]
    pub fn offset(self, bytes: u32) -> Self {
        Self {
            origin: self.origin.wrapping_add(bytes as usize),
            #[cfg(loom)]
            model: &self.model[(bytes / WORD) as usize..],
            #[cfg(loom)]
            debuts: self.debuts,
        }
    }

    pub fn range(self, span: Span) -> NonNull<[u8]> {
        let start = NonNull::new(self.ptr(span.start)).unwrap_or(NonNull::dangling());
        NonNull::slice_from_raw_parts(start, span.bytes() as usize)
    }

    #[inline(always)]
    pub fn cell(self, at: Addr) -> &'static PlainU32 {
        debug_assert!(at != Addr::NULL && at.0.is_multiple_of(WORD));
        #[cfg(loom)]
        return &self.model[(at.0 / WORD) as usize];
        #[cfg(not(loom))]
        // SAFETY: an `Addr` lies in a region and is word-aligned, and the block outlives its users.
        unsafe {
            PlainU32::from_ptr(self.ptr(at).cast())
        }
    }

    /// The words by which this is an [`offset`](Self::offset) view.
    #[cfg(loom)]
    fn offset_words(self) -> usize {
        self.debuts.len() - self.model.len()
    }

    #[cfg(loom)]
    fn debut_of(self, value: Word) -> Option<&'static super::debut::Debut> {
        let origin = self.origin.wrapping_sub(self.offset_words() * WORD as usize);
        self.debuts.get((Self { origin, ..self }.referent(value)?.0 / WORD) as usize)
    }

    /// [`load`](Self::load) for each of `slots`, of which there is at least one.
    #[inline(always)]
    pub fn load_each(self, slots: Span, mut visit: impl FnMut(Word)) {
        if cfg!(loom) {
            return slots.slots().for_each(|slot| visit(self.load(slot)));
        }
        debug_assert!(!slots.is_empty());
        let [mut next, end] = [slots.start, slots.end].map(|at| self.ptr(at).cast::<PlainU32>());
        loop {
            // SAFETY: as in `cell`. The first turn is at `slots.start`, and each later one below
            // `slots.end`.
            visit(Word(load_dependent(unsafe { &*next })));
            next = next.wrapping_add(1);
            if next >= end {
                return;
            }
        }
    }

    /// Reads a word of an object that the caller already sees whole.
    #[inline(always)]
    pub fn read(self, at: Addr) -> u32 {
        // Relaxed: the `load` that found the object, or the safepoint, gave the order.
        self.cell(at).load(Relaxed)
    }

    /// Writes data, or a slot that no running thread can reach.
    #[inline(always)]
    pub fn write(self, at: Addr, value: u32) {
        // Relaxed: the `store` that publishes the object, or the safepoint, gives the order.
        #[cfg(loom)]
        {
            self.debuts[self.offset_words() + (at.0 / WORD) as usize].forget();
            self.debut_of(Word(value)).inspect(|debut| debut.release());
        }
        self.cell(at).store(value, Relaxed);
    }

    // Data narrower than a word. Relaxed: mutators may race on it, and it orders nothing.
    // A model does not see these, since the collector never reads data but to copy it.

    #[inline(always)]
    fn byte(self, at: Addr) -> &'static AtomicU8 {
        // SAFETY: as in `cell`; and outside pauses this place is accessed only at this width.
        unsafe { AtomicU8::from_ptr(self.ptr(at)) }
    }

    #[inline(always)]
    fn half(self, at: Addr) -> &'static AtomicU16 {
        // SAFETY: as in `byte`.
        unsafe { AtomicU16::from_ptr(self.ptr(at).cast()) }
    }

    #[inline(always)]
    pub fn read_byte(self, at: Addr) -> u8 {
        self.byte(at).load(Relaxed)
    }

    #[inline(always)]
    pub fn write_byte(self, at: Addr, value: u8) {
        self.byte(at).store(value, Relaxed);
    }

    #[inline(always)]
    pub fn read_half(self, at: Addr) -> u16 {
        self.half(at).load(Relaxed)
    }

    #[inline(always)]
    pub fn write_half(self, at: Addr, value: u16) {
        self.half(at).store(value, Relaxed);
    }

    /// Reads a slot, to follow it.
    #[inline(always)]
    pub fn load(self, slot: Addr) -> Word {
        // Pairs with `store`, so that the target is seen initialised.
        let value = Word(load_dependent(self.cell(slot)));
        #[cfg(loom)]
        self.debut_of(value).inspect(|debut| debut.acquire());
        value
    }

    /// Writes a slot, with no barrier.
    #[inline(always)]
    pub fn store(self, slot: Addr, value: Word) {
        #[cfg(loom)]
        self.debut_of(value).inspect(|debut| debut.release());
        // Release: pairs with `load`.
        self.cell(slot).store(value.0, Release);
    }

    /// [`store`](Self::store) for each of `slots`.
    #[inline(always)]
    pub fn store_each(self, slots: Span, value: Word) {
        // Release: as in `store`, and one fence serves all the writes.
        fence(Release);
        slots.slots().for_each(|slot| self.write(slot, value.0));
    }

    /// [`load`](Self::load) and [`store`](Self::store) for each of `from`, which may overlap the
    /// slots from `to` on.
    #[inline(always)]
    pub fn move_slots(self, from: Span, to: Addr) {
        let (distance, mut source) = (to - from.start, from);
        if to > from.start {
            while !source.is_empty() {
                source.end = Addr(source.end.0 - WORD);
                self.store(source.end + distance, self.load(source.end));
            }
        } else {
            source.slots().for_each(|slot| self.store(slot + distance, self.load(slot)));
        }
    }

    #[inline(always)]
    pub fn prefetch(self, at: Addr) {
        hint::prefetch(self.ptr(at));
    }

    /// Fills words that no other thread can reach.
    #[inline(always)]
    pub fn fill(self, span: Span, value: u32) {
        if cfg!(loom) {
            return span.slots().for_each(|at| self.write(at, value));
        }
        let (start, count) = (self.ptr(span.start), span.words() as usize);
        // SAFETY: the span lies in a region, is word-aligned, and is the caller's alone.
        unsafe {
            if hint::PREFETCHES {
                core::slice::from_raw_parts_mut(start.cast(), count).fill(MaybeUninit::new(value));
            } else {
                fill_unrolled(start.cast(), count, value);
            }
        }
    }

    /// Copies words, in a pause, to a lower address or to words that do not overlap them.
    #[inline]
    pub fn copy(self, from: Span, to: Addr) {
        if cfg!(loom) {
            return from.slots().for_each(|at| self.write(to + (at - from.start), self.read(at)));
        }
        let mut source = self.ptr(from.start).cast::<MaybeUninit<u32>>();
        let mut target = self.ptr(to).cast::<MaybeUninit<u32>>();
        let mut words = from.words();
        // SAFETY: both ranges lie in regions and are word-aligned, and the caller alone writes
        // either. Going upwards, each word is read before anything overwrites it.
        unsafe {
            // Most objects are too small to repay a call, and a small core's memmove is slow and
            // large. Volatile keeps the compiler from turning the loops back into one.
            if hint::PREFETCHES && words > 8 {
                return source.copy_to(target, words as usize);
            }
            while words >= 4 {
                for index in 0..4 {
                    target.add(index).write_volatile(source.add(index).read());
                }
                (source, target, words) = (source.add(4), target.add(4), words - 4);
            }
            for index in 0..3 {
                if words as usize > index {
                    target.add(index).write_volatile(source.add(index).read());
                }
            }
        }
    }
}

/// A small core's compiler does not unroll by itself, and the loop costs more than the stores. Most
/// arrays are short, so each length takes blocks of stores that overlap, and no loop for the rest.
///
/// # Safety
///
/// The `count` words from `first` on are the caller's to write.
#[inline]
unsafe fn fill_unrolled(first: *mut u32, count: usize, word: u32) {
    // SAFETY: each store lies between the first word and the last.
    unsafe {
        // Volatile keeps a build for size from turning the stores back into a loop or a call.
        macro_rules! store {
            ($at:expr; $($index:literal)*) => { $($at.offset($index).write_volatile(word);)* };
        }
        let end = first.add(count);
        if count >= 4 {
            let mut next = first;
            if count > 8 {
                let last_block = end.sub(8);
                while next < last_block {
                    store!(next; 0 1 2 3 4 5 6 7);
                    next = next.add(8);
                }
                next = last_block;
            }
            store!(next; 0 1 2 3);
            store!(end; -4 -3 -2 -1);
        } else if count > 0 {
            store!(first; 0);
            store!(first.add(count / 2); 0);
            store!(end; -1);
        }
    }
}
