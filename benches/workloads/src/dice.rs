//! The random numbers and the checksum that all workloads share.

use core::num::NonZeroU32;
use g1gc::{Array, Error, Gc, Mutator, Ref};

pub(crate) type Bytes = Array<u8>;

/// A xorshift generator and a running checksum.
#[derive(Debug)]
pub struct Dice {
    state: u32,
    sum: u32,
}

impl Dice {
    /// Starts from `seed`, with a checksum of 0.
    pub fn new(seed: NonZeroU32) -> Self {
        Self { state: seed.get(), sum: 0 }
    }

    /// The checksum of everything mixed in so far.
    pub fn checksum(&self) -> u32 {
        self.sum
    }

    pub(crate) fn next(&mut self) -> u32 {
        self.state ^= self.state << 13;
        self.state ^= self.state >> 17;
        self.state ^= self.state << 5;
        self.state
    }

    pub(crate) fn below(&mut self, bound: u32) -> u32 {
        ((u64::from(self.next()) * u64::from(bound)) >> 32) as u32
    }

    pub(crate) fn mix(&mut self, value: u32) {
        self.sum = self.sum.wrapping_mul(31).wrapping_add(value);
    }

    pub(crate) fn bytes(&mut self, m: &mut Mutator, len: u32) -> Result<Ref<Bytes>, Error> {
        m.alloc(Array::new(len as usize, self.next() as u8))
    }

    pub(crate) fn read(&mut self, bytes: Gc<'_, Bytes>) {
        let len = bytes.len();
        self.mix(len as u32 + u32::from(bytes.at(0)) + u32::from(bytes.at(len - 1)));
    }
}
