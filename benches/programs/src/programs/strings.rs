//! Short strings that stay a long time: the background of the programs that need large objects.

use crate::driver::{Bytes, Driver, Table, check};
use g1gc::{Error, Mutator, Ref};

const SHORTEST: u32 = 8;
const LEN_SPREAD: u32 = 64;
/// A string and its slot, on average.
const STRING_BYTES: u32 = 52;

pub struct Strings {
    table: Ref<Table<Bytes>>,
    pub count: u32,
}

impl Strings {
    /// Makes room for as many as will take about `bytes`.
    pub fn new(m: &mut Mutator, d: &mut Driver, bytes: u32) -> Result<Self, Error> {
        let count = bytes / STRING_BYTES;
        Ok(Self { table: d.table(m, count)?, count })
    }

    /// Makes a string. One in `odds` replaces an older one, and the others are dropped.
    #[inline]
    pub fn make(&self, m: &mut Mutator, d: &mut Driver, odds: u32) -> Result<(), Error> {
        let len = SHORTEST + d.below(LEN_SPREAD);
        let at = d.below(self.count * odds);
        let string = d.bytes(m, len)?;
        if at < self.count {
            self.table.get(m).set_at(at as usize, Some(string.get(m)));
        }
        Ok(())
    }

    pub fn check(&self, m: &Mutator, d: &mut Driver) {
        for at in 0..self.count as usize {
            self.table.get(m).at(at).into_iter().for_each(check);
            d.lap();
        }
    }
}
