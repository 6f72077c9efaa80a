//! Two chained hash maps, one of which grows while the other shrinks. Each resizing needs a new
//! array of buckets, and relinks every entry.

use crate::driver::{Bytes, Driver, Table};
use core::ops::Range;
use g1gc::{Error, Gc, Mutator, Ref, Trace};

const SHORTEST_VALUE: u32 = 4;
const VALUE_SPREAD: u32 = 24;
/// An entry, its value and its share of the buckets, on average.
const ENTRY_BYTES: u32 = 48;
const FEWEST_BUCKETS: u32 = 8;
/// How often all the entries are in one map.
const TIDES: u32 = 12;

#[derive(Trace)]
struct Entry {
    key: u32,
    value: Ref<Bytes>,
    next: Option<Ref<Entry>>,
}

pub fn run(m: &mut Mutator, d: &mut Driver, live: u32) -> Result<(), Error> {
    let count = live / ENTRY_BYTES;
    let (mut rising, mut falling) = (Map::new(m, d)?, Map::new(m, d)?);
    for _ in 0..TIDES {
        for _ in 0..count {
            falling.remove_oldest(m, d)?;
            rising.insert_next(m, d)?;
        }
        (rising, falling) = (falling, rising);
    }
    Ok(())
}

struct Map {
    buckets: Ref<Table<Entry>>,
    keys: Range<u32>,
}

impl Map {
    fn new(m: &mut Mutator, d: &mut Driver) -> Result<Self, Error> {
        let first = d.below(u32::MAX / 2);
        Ok(Self { buckets: d.table(m, FEWEST_BUCKETS)?, keys: first..first })
    }

    fn insert_next(&mut self, m: &mut Mutator, d: &mut Driver) -> Result<(), Error> {
        let buckets = self.buckets.get(m).len();
        if self.keys.len() == buckets {
            self.resize(m, d, 2 * buckets as u32)?;
        }
        let len = SHORTEST_VALUE + d.below(VALUE_SPREAD);
        let value = d.bytes(m, len)?;
        let entry = d.alloc(m, Entry { key: self.keys.end, value, next: None })?;
        link(self.buckets.get(m), entry.get(m));
        self.keys.end += 1;
        Ok(())
    }

    fn remove_oldest(&mut self, m: &mut Mutator, d: &mut Driver) -> Result<(), Error> {
        let Some(key) = self.keys.next() else { return Ok(()) };
        let buckets = self.buckets.get(m);
        let at = bucket(buckets, key);
        let (mut before, mut entry) = (None, buckets.at(at).expect("a key is lost"));
        while entry.get(Entry::KEY) != key {
            (before, entry) = (Some(entry), entry.get(Entry::NEXT).expect("a key is lost"));
        }
        match before {
            Some(before) => before.set(Entry::NEXT, entry.get(Entry::NEXT)),
            None => buckets.set_at(at, entry.get(Entry::NEXT)),
        }
        d.mix(key);
        d.read(entry.get(Entry::VALUE));

        let half = buckets.len() as u32 / 2;
        if half >= FEWEST_BUCKETS && (self.keys.len() as u32) < half / 2 {
            self.resize(m, d, half)?;
        }
        Ok(())
    }

    fn resize(&mut self, m: &mut Mutator, d: &mut Driver, len: u32) -> Result<(), Error> {
        let resized = d.table(m, len)?;
        let buckets = self.buckets.get(m);
        for at in 0..buckets.len() {
            let mut rest = buckets.at(at);
            while let Some(entry) = rest {
                rest = entry.get(Entry::NEXT);
                link(resized.get(m), entry);
            }
            d.lap();
        }
        self.buckets = resized;
        Ok(())
    }
}

#[inline]
fn link(buckets: Gc<'_, Table<Entry>>, entry: Gc<'_, Entry>) {
    let at = bucket(buckets, entry.get(Entry::KEY));
    entry.set(Entry::NEXT, buckets.at(at));
    buckets.set_at(at, Some(entry));
}

/// Fibonacci hashing.
#[inline]
fn bucket(buckets: Gc<'_, Table<Entry>>, key: u32) -> usize {
    const GOLDEN: u32 = 0x9E37_79B9;
    ((u64::from(key.wrapping_mul(GOLDEN)) * buckets.len() as u64) >> 32) as usize
}
