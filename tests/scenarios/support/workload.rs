//! The four workloads, with the checksums that independent programs gave.

use g1gc::{Error, Mutator};
use g1gc_workloads::{Dice, cache, ring, shuffle, trees};
use std::num::NonZeroU32;

#[derive(Clone, Copy)]
pub struct Workload {
    pub name: &'static str,
    body: fn(&mut Mutator, &mut Dice) -> Result<(), Error>,
    checksum: u32,
}

/// For 128 KiB.
pub const BOARD: [Workload; 4] = [
    Workload { name: "trees", body: |m, d| trees(m, d, 10), checksum: 0x44c3_42e0 },
    Workload { name: "ring", body: |m, d| ring(m, d, 400, 20_000, 100), checksum: 0x9823_cfb2 },
    Workload { name: "cache", body: |m, d| cache(m, d, 512, 50_000), checksum: 0x073f_3596 },
    Workload { name: "shuffle", body: |m, d| shuffle(m, d, 24, 5000), checksum: 0xbc30_f9db },
];

/// For 8 KiB.
pub const TINY: [Workload; 4] = [
    Workload { name: "trees", body: |m, d| trees(m, d, 5), checksum: 0xf852_0da0 },
    Workload { name: "ring", body: |m, d| ring(m, d, 32, 2000, 48), checksum: 0xb587_0e16 },
    Workload { name: "cache", body: |m, d| cache(m, d, 16, 2000), checksum: 0x88b1_0fe7 },
    Workload { name: "shuffle", body: |m, d| shuffle(m, d, 1, 500), checksum: 0x374c_aa2f },
];

impl Workload {
    /// Panics if it completes with the wrong checksum.
    pub fn run(self, m: &mut Mutator) -> Result<(), Error> {
        let mut dice = Dice::new(NonZeroU32::MIN);
        (self.body)(m, &mut dice)?;
        assert_eq!(dice.checksum(), self.checksum, "the checksum of {}", self.name);
        Ok(())
    }
}
