//! What every program is handed: random numbers, a checksum, and allocation that is timed.

use crate::timeline::Timeline;
use core::num::NonZeroU32;
use g1gc::{Array, Error, Gc, Mutator, Object, Ref};

pub(crate) type Bytes = Array<u8>;
pub(crate) type Table<T> = Array<Option<Ref<T>>>;

/// The size of a reference in the heap.
pub(crate) const SLOT_BYTES: u32 = 4;

/// The size in the heap of an array whose elements take `bytes`.
pub(crate) const fn array_bytes(bytes: u32) -> u32 {
    8 + bytes.next_multiple_of(4)
}

pub(crate) struct Driver<'a> {
    state: u32,
    checksum: u32,
    timeline: Timeline<'a>,
}

impl<'a> Driver<'a> {
    pub fn start(seed: NonZeroU32, timeline: Timeline<'a>) -> Self {
        Self { state: seed.get(), checksum: 0, timeline }
    }

    /// Gives the checksum, and the number of readings in the timeline.
    pub fn finish(&mut self) -> (u32, usize) {
        self.lap();
        (self.checksum, self.timeline.readings())
    }

    /// A random number below `bound`, from xorshift.
    #[inline]
    pub fn below(&mut self, bound: u32) -> u32 {
        self.state ^= self.state << 13;
        self.state ^= self.state >> 17;
        self.state ^= self.state << 5;
        ((u64::from(self.state) * u64::from(bound)) >> 32) as u32
    }

    /// A random index into `len` elements.
    #[inline]
    pub fn index(&mut self, len: u32) -> usize {
        self.below(len) as usize
    }

    #[inline]
    pub fn mix(&mut self, value: u32) {
        self.checksum = self.checksum.wrapping_mul(31).wrapping_add(value);
    }

    /// Ends a step. A loop that does not allocate must call it too, or what the barriers add
    /// to the whole loop would pass for one stall.
    #[inline(always)]
    pub fn lap(&mut self) {
        self.timeline.lap();
    }

    /// Allocates a small object, and ends a step.
    #[inline(always)]
    pub fn alloc<T: Object>(&mut self, m: &mut Mutator, value: T) -> Result<Ref<T>, Error> {
        let object = m.alloc(value)?;
        self.lap();
        Ok(object)
    }

    /// Allocates an array that [`read`](Self::read) can check, and ends a step.
    #[inline]
    pub fn bytes(&mut self, m: &mut Mutator, len: u32) -> Result<Ref<Bytes>, Error> {
        let bytes = m.alloc(Array::new(len as usize, len as u8))?;
        self.lap();
        Ok(bytes)
    }

    /// Allocates an array of empty slots, and ends a step.
    pub fn table<T: 'static>(&mut self, m: &mut Mutator, len: u32) -> Result<Ref<Table<T>>, Error> {
        let table = m.alloc(Array::new(len as usize, None))?;
        self.lap();
        Ok(table)
    }

    /// Checks an array from [`bytes`](Self::bytes), and mixes its length in.
    #[inline]
    pub fn read(&mut self, bytes: Gc<'_, Bytes>) {
        check(bytes);
        self.mix(bytes.len() as u32);
    }
}

/// Checks both ends of an array from [`Driver::bytes`].
#[inline]
pub(crate) fn check(bytes: Gc<'_, Bytes>) {
    let len = bytes.len();
    assert!(bytes.at(0) == len as u8 && bytes.at(len - 1) == len as u8, "an array is damaged");
}
