//! The ephemerons that wait for their keys to be marked, indexed by key.
//!
//! Marking a key wakes just its own ephemerons, so a chain of them costs the same in any order.
//! The index is a hash table whose lists are linked through the ephemerons themselves. One thread
//! adds to it, and any may search it.

use super::{
    Memory,
    addr::Addr,
    block::{BumpAllocator, Dimensions, Table, footprint},
    reference::{LINK, TARGET},
};
use crate::base::sync::{Acquire, AtomicU32, Relaxed, Release};

/// There is a bucket for about this many bytes of heap, which keeps even the lists of a heap that
/// is all ephemerons short enough for a barrier to search.
const BYTES_PER_BUCKET: u32 = 8192;

pub struct Waiting {
    buckets: Table<AtomicU32>,
}

impl Waiting {
    const fn bucket_count(size: &Dimensions) -> usize {
        size.end().0.div_ceil(BYTES_PER_BUCKET) as usize
    }

    pub const fn footprint(size: &Dimensions) -> usize {
        footprint::<AtomicU32>(Self::bucket_count(size))
    }

    pub fn new(block: &mut BumpAllocator, size: &Dimensions) -> Self {
        Self { buckets: block.table(Self::bucket_count(size)) }
    }

    #[inline(always)]
    fn bucket(&self, key: Addr) -> &AtomicU32 {
        let hash = key.0.wrapping_mul(0x9E37_79B9);
        &self.buckets[((u64::from(hash) * self.buckets.all().len() as u64) >> u32::BITS) as u32]
    }

    /// Indexes `ephemeron` under its key. `true` if the key is marked by now: the thread that
    /// marked it may then have missed this ephemeron.
    #[inline]
    pub fn add(&self, memory: &Memory, ephemeron: Addr) -> bool {
        let words = memory.words;
        let key = words.dereference(words.load(ephemeron + TARGET));
        let bucket = self.bucket(key);
        // Relaxed: only this thread writes it. Release: pairs with `wake`.
        words.write(ephemeron + LINK, bucket.load(Relaxed));
        bucket.store(ephemeron.0, Release);
        if !words.header(key).is_awaited() {
            memory.update_header(key, |header| header.with_age(1));
        }
        memory.marks.bitmap.is_marked_by_now(key)
    }

    /// Turns grey the ephemerons that wait for `key`, which has just been marked.
    #[cold]
    #[inline(never)]
    pub fn wake(&self, memory: &Memory, key: Addr) {
        let words = memory.words;
        // Acquire: pairs with `add`.
        let mut next = Addr(self.bucket(key).load(Acquire));
        while let Some(ephemeron) = next.non_null() {
            if words.read(ephemeron + TARGET) == words.reference(key).0 {
                memory.turn_grey(ephemeron);
            }
            next = Addr(words.read(ephemeron + LINK));
        }
        memory.update_header(key, |header| header.with_age(0));
    }

    /// Empties a bucket, and gives its list; or `None` if there is no such bucket. Nothing may be
    /// marked meanwhile.
    pub fn take(&self, bucket: usize) -> Option<Addr> {
        // Relaxed: nobody searches now.
        self.buckets.all().get(bucket).map(|bucket| Addr(bucket.swap(Addr::NULL.0, Relaxed)))
    }

    /// Only in a pause.
    pub fn clear(&self) {
        (0..).map_while(|bucket| self.take(bucket)).for_each(drop);
    }
}
