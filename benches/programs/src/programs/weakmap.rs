//! A weak map: ephemerons attach properties to owners, which come and go.

use crate::driver::{Driver, check};
use g1gc::{Ephemeron, Error, Mutator, Ref, Trace};

const PROPERTY_LEN: u32 = 24;
/// Roughly an owner, its property, two entries, and their slots.
const OWNER_BYTES: u32 = 100;
const ROUNDS: u32 = 40;

#[derive(Trace)]
struct Owner {
    serial: u32,
    parent: Option<Ref<Owner>>,
}

pub fn run(m: &mut Mutator, d: &mut Driver, live: u32) -> Result<(), Error> {
    let count = live / OWNER_BYTES;
    let capacity = 2 * count;
    let owners = d.table::<Owner>(m, count)?;
    let entries = d.table::<Ephemeron<Owner>>(m, capacity)?;
    for serial in 0..count * ROUNDS {
        let owner = d.alloc(m, Owner { serial, parent: None })?;
        owners.get(m).set_at(d.index(count), Some(owner.get(m)));
        let property = d.bytes(m, PROPERTY_LEN)?;
        let entry = d.alloc(m, Ephemeron::new(owner, property.into()))?;
        entries.get(m).set_at((serial % capacity) as usize, Some(entry.get(m)));

        // When an entry is cleared is up to the collector, so this stays out of the checksum.
        if let Some((_, property)) = entries.get(m).at(d.index(capacity)).and_then(|it| it.entry())
        {
            check(property.downcast().expect("a property is an array"));
        }
    }

    // An owner that is still alive must not have lost its entry, unless a later one took the place.
    for at in 0..count as usize {
        let Some(owner) = owners.get(m).at(at) else { continue };
        let serial = owner.get(Owner::SERIAL);
        d.mix(serial);
        if serial + capacity >= count * ROUNDS {
            let entry = entries.get(m).at((serial % capacity) as usize).and_then(|it| it.entry());
            assert!(entry.is_some_and(|(key, _)| key == owner), "a live owner lost its entry");
        }
        d.lap();
    }
    Ok(())
}
