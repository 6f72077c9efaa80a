//! The cost of a full collection, on heaps of small objects in which live and dead ones alternate
//! at random.

use crate::{
    driver::{Driver, SLOT_BYTES, Table},
    timeline::instructions,
};
use core::iter::successors;
use g1gc::{Collection, Error, Gc, Mutator, Ref, Trace};

/// A way to lay out a heap: as chains that hang from one table.
#[derive(Debug)]
pub struct Fragmented {
    /// What the command line calls it.
    pub name: &'static str,
    /// The links of a chain on average, before half of them die.
    chain_len: u32,
    /// Whether each survivor also points to one in another chain.
    is_crossed: bool,
}

/// The heaps on which a full collection is timed.
pub static FRAGMENTED: [Fragmented; 3] = [
    Fragmented { name: "lists", chain_len: 1000, is_crossed: false },
    Fragmented { name: "buckets", chain_len: 2, is_crossed: false },
    Fragmented { name: "web", chain_len: 16, is_crossed: true },
];

#[derive(Trace)]
struct Link {
    number: u32,
    next: Option<Ref<Link>>,
    across: Option<Ref<Link>>,
}

const LINK_BYTES: u32 = 16;

impl Fragmented {
    /// Builds twice `live` bytes, drops half, and collects. Gives the number of live objects, and
    /// the instructions of the collection.
    pub(crate) fn collect(
        &self,
        m: &mut Mutator,
        d: &mut Driver,
        live: u32,
    ) -> Result<(u32, u32), Error> {
        let chains = (2 * live / (self.chain_len * LINK_BYTES + SLOT_BYTES)).max(1);
        let table = d.table::<Link>(m, chains)?;
        for number in 0..chains * self.chain_len {
            let at = d.index(chains);
            let next = table.get(m).at(at).map(Gc::hold).transpose()?;
            let link = d.alloc(m, Link { number, next, across: None })?;
            table.get(m).set_at(at, Some(link.get(m)));
        }
        // From here on nothing is allocated, so no collector can tidy up before it is timed.
        m.collect(Collection::Full);
        thin(d, table.get(m));
        if self.is_crossed {
            links(table.get(m))
                .for_each(|link| link.set(Link::ACROSS, table.get(m).at(d.index(chains))));
        }

        let before = survey(table.get(m));
        let start = instructions();
        m.collect(Collection::Full);
        let cost = instructions().wrapping_sub(start);
        assert!(survey(table.get(m)) == before, "the collection changed the heap");
        Ok((before.0 + 1, cost))
    }
}

/// Takes each link out of its chain on the toss of a coin.
fn thin(d: &mut Driver, table: Gc<'_, Table<Link>>) {
    for at in 0..table.len() {
        let (mut rest, mut kept) = (table.at(at), None);
        while let Some(link) = rest {
            rest = link.get(Link::NEXT);
            if d.below(2) == 0 {
                link.set(Link::NEXT, kept);
                kept = Some(link);
            }
        }
        table.set_at(at, kept);
    }
}

fn links(table: Gc<'_, Table<Link>>) -> impl Iterator<Item = Gc<'_, Link>> {
    (0..table.len()).flat_map(move |at| successors(table.at(at), |link| link.get(Link::NEXT)))
}

/// The number of links, and a hash of all that they hold.
fn survey(table: Gc<'_, Table<Link>>) -> (u32, u32) {
    links(table).fold((0, 0), |(count, hash): (u32, u32), link| {
        let across = link.get(Link::ACROSS).map_or(0, |other| other.get(Link::NUMBER));
        (count + 1, hash.wrapping_mul(31).wrapping_add(link.get(Link::NUMBER) + across))
    })
}
