//! A table in the heap whose entries are replaced at random, and a copy outside to check it by.

use fastrand::Rng;
use g1gc::{Array, Error, Gc, Mutator, Ref, Root, Trace};

const ENTRIES: usize = 192;

/// An array of bytes.
pub type Bytes = Array<u8>;

/// An entry. Its bytes count up from its serial number, which also sets their length.
#[derive(Debug, Trace)]
pub struct Record {
    serial: u32,
    bytes: Ref<Bytes>,
}

fn length_for(serial: u32) -> usize {
    8 + serial as usize % 96
}

pub(crate) fn is_run(bytes: Gc<'_, Bytes>, first: u32, length: usize) -> bool {
    bytes.iter().eq((first..).take(length).map(|number| number as u8))
}

/// The table, which holds only an owned root and so can wait anywhere.
pub struct Store {
    table: Root<Array<Option<Ref<Record>>>>,
    serials: [u32; ENTRIES],
    dice: Rng,
}

impl Store {
    /// A full table.
    pub fn new(m: &mut Mutator, seed: u32) -> Result<Self, Error> {
        let table = m.alloc(Array::new(ENTRIES, None))?.get(m).root()?;
        let mut store = Self { table, serials: [0; _], dice: Rng::with_seed(seed.into()) };
        for index in 0..ENTRIES {
            let record = store.make(m)?;
            store.put(m, index, record.get(m));
        }
        Ok(store)
    }

    /// A new record, not yet in the table.
    pub fn make(&mut self, m: &mut Mutator) -> Result<Ref<Record>, Error> {
        let serial = self.dice.u32(..1 << 24);
        let bytes = m.alloc(Array::new(length_for(serial), 0))?;
        let view = bytes.get(m);
        (0..view.len()).for_each(|index| view.set_at(index, (serial as usize + index) as u8));
        m.alloc(Record { serial, bytes })
    }

    /// Checks a random entry, and puts `record` in its place.
    pub fn replace(&mut self, m: &Mutator, record: Gc<'_, Record>) {
        let index = self.dice.usize(..ENTRIES);
        self.check_entry(m, index);
        self.put(m, index, record);
    }

    /// Replaces `count` entries with new ones.
    pub fn update(&mut self, m: &mut Mutator, count: usize) -> Result<(), Error> {
        for _ in 0..count {
            let record = self.make(m)?;
            self.replace(m, record.get(m));
        }
        Ok(())
    }

    /// Panics unless every entry is what was put there.
    pub fn check(&self, m: &Mutator) {
        (0..ENTRIES).for_each(|index| self.check_entry(m, index));
    }

    fn put(&mut self, m: &Mutator, index: usize, record: Gc<'_, Record>) {
        self.serials[index] = record.get(Record::SERIAL);
        self.table.get(m).set_at(index, Some(record));
    }

    fn check_entry(&self, m: &Mutator, index: usize) {
        let (serial, record) = (self.serials[index], self.table.get(m).at(index));
        let is_right = record.is_some_and(|record| {
            record.get(Record::SERIAL) == serial
                && is_run(record.get(Record::BYTES), serial, length_for(serial))
        });
        assert!(is_right, "entry {index} is wrong");
    }
}
