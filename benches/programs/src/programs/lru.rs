//! A cache that evicts what was least recently used. Every look-up relinks old entries.

use crate::driver::{Bytes, Driver};
use g1gc::{Error, Gc, Mutator, Ref, Trace};

const DATA_LEN: u32 = 32;
/// An entry, its data, and two slots of the index.
const ENTRY_BYTES: u32 = 68;
const LOOKUPS_PER_ENTRY: u32 = 50;

/// The entries form a ring with one that has no data. The newest follows that one.
#[derive(Trace)]
struct Entry {
    key: u32,
    newer: Option<Ref<Entry>>,
    older: Option<Ref<Entry>>,
    data: Option<Ref<Bytes>>,
}

pub fn run(m: &mut Mutator, d: &mut Driver, live: u32) -> Result<(), Error> {
    let capacity = live / ENTRY_BYTES;
    // So that half of the look-ups hit.
    let keys = 2 * capacity;
    let index = d.table::<Entry>(m, keys)?;
    let anchor = d.alloc(m, Entry { key: 0, newer: None, older: None, data: None })?;
    join(anchor.get(m), anchor.get(m));

    let mut vacancies = capacity;
    for _ in 0..capacity * LOOKUPS_PER_ENTRY {
        let key = d.below(keys);
        if let Some(entry) = index.get(m).at(key as usize) {
            assert!(entry.get(Entry::KEY) == key, "the index is damaged");
            d.read(entry.get(Entry::DATA).expect("an entry has data"));
            unlink(entry);
            make_newest(anchor.get(m), entry);
        } else {
            if vacancies == 0 {
                let oldest = anchor.get(m).get(Entry::NEWER).expect("the ring is closed");
                unlink(oldest);
                index.get(m).set_at(oldest.get(Entry::KEY) as usize, None);
            } else {
                vacancies -= 1;
            }
            let data = Some(d.bytes(m, DATA_LEN)?);
            let entry = m.alloc(Entry { key, newer: None, older: None, data })?;
            index.get(m).set_at(key as usize, Some(entry.get(m)));
            make_newest(anchor.get(m), entry.get(m));
        }
        d.lap();
    }
    Ok(())
}

#[inline]
fn join(newer: Gc<'_, Entry>, older: Gc<'_, Entry>) {
    newer.set(Entry::OLDER, Some(older));
    older.set(Entry::NEWER, Some(newer));
}

#[inline]
fn unlink(entry: Gc<'_, Entry>) {
    let neighbours = entry.get(Entry::NEWER).zip(entry.get(Entry::OLDER));
    let (newer, older) = neighbours.expect("the ring is closed");
    join(newer, older);
}

#[inline]
fn make_newest(anchor: Gc<'_, Entry>, entry: Gc<'_, Entry>) {
    join(entry, anchor.get(Entry::OLDER).expect("the ring is closed"));
    join(anchor, entry);
}
