//! What every program is handed: random numbers, a checksum, and allocation that is timed.

use crate::watch::{Timing, Watch};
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

pub(crate) struct Driver {
    state: u32,
    checksum: u32,
    watch: Watch,
}

impl Driver {
    pub fn start(seed: NonZeroU32, goal: u32) -> Self {
        Self { state: seed.get(), checksum: 0, watch: Watch::start(goal) }
    }

    /// Gives the checksum and the cost.
    pub fn finish(&mut self) -> (u32, Timing) {
        self.lap();
        (self.checksum, self.watch.timing)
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

    /// Ends a step. A loop that does not allocate must call it, or would pass for a stall.
    #[inline(always)]
    pub fn lap(&mut self) {
        self.watch.lap(0);
    }

    /// Allocates a small object, and ends a step.
    #[inline(always)]
    pub fn alloc<T: Object>(&mut self, m: &mut Mutator, value: T) -> Result<Ref<T>, Error> {
        let object = m.alloc(value)?;
        self.lap();
        Ok(object)
    }

    /// Allocates an array that [`read`](Self::read) can check, and ends a step. Filling it is the
    /// program's work, at one instruction a byte.
    #[inline]
    pub fn bytes(&mut self, m: &mut Mutator, len: u32) -> Result<Ref<Bytes>, Error> {
        let bytes = m.alloc(Array::new(len as usize, len as u8))?;
        self.watch.lap(len);
        Ok(bytes)
    }

    /// Allocates an array of empty slots, and ends a step.
    pub fn table<T: 'static>(&mut self, m: &mut Mutator, len: u32) -> Result<Ref<Table<T>>, Error> {
        let table = m.alloc(Array::new(len as usize, None))?;
        self.watch.lap(len * SLOT_BYTES);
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
