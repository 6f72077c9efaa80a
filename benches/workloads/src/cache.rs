use crate::dice::{Bytes, Dice};
use g1gc::{Array, Error, Gc, Mutator, Ref, Trace};

#[derive(Trace)]
struct Entry {
    key: u32,
    next: Option<Ref<Entry>>,
    value: Ref<Bytes>,
}

type Link<'m> = Option<Gc<'m, Entry>>;

/// A hash table with values of mixed sizes, replaced at random.
pub fn cache(m: &mut Mutator, dice: &mut Dice, keys: u32, operations: u32) -> Result<(), Error> {
    let chains = keys / 4;
    let table = m.alloc(Array::new(chains as usize, None::<Ref<Entry>>))?;
    for _ in 0..operations {
        let bound = dice.below(keys) + 1;
        let key = dice.below(bound);
        let chain = (key % chains) as usize;
        let first = table.get(m).at(chain);
        let (before, entry) = find(first, key);
        match (entry, dice.below(8)) {
            (None, _) => {
                let next = first.map(Gc::hold).transpose()?;
                let value = value(m, dice)?;
                let entry = m.alloc(Entry { key, next, value })?;
                table.get(m).set_at(chain, Some(entry.get(m)));
            }
            (Some(entry), 0) => match before {
                Some(before) => before.set(Entry::NEXT, entry.get(Entry::NEXT)),
                None => table.get(m).set_at(chain, entry.get(Entry::NEXT)),
            },
            (Some(entry), 1..=3) => {
                let entry = entry.hold()?;
                let value = value(m, dice)?;
                entry.get(m).set(Entry::VALUE, value.get(m));
            }
            (Some(entry), _) => dice.read(entry.get(Entry::VALUE)),
        }
    }
    Ok(())
}

/// The entry before the one for `key`, and that one.
fn find(first: Link<'_>, key: u32) -> (Link<'_>, Link<'_>) {
    let (mut before, mut link) = (None, first);
    while let Some(entry) = link.filter(|entry| entry.get(Entry::KEY) != key) {
        (before, link) = (link, entry.get(Entry::NEXT));
    }
    (before, link)
}

fn value(m: &mut Mutator, dice: &mut Dice) -> Result<Ref<Bytes>, Error> {
    let spread = 8 << dice.below(7);
    let len = 8 + dice.below(spread);
    dice.bytes(m, len)
}
