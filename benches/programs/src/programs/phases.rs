//! A data logger whose records change size with its mode: tiny, then 200 bytes, then 2 KiB. The
//! room that one phase leaves is the wrong shape for the next.

use crate::driver::{Bytes, Driver, array_bytes};
use core::iter::successors;
use g1gc::{Error, Mutator, Ref, Trace};

const RECORD_LENS: [u32; 3] = [8, 200, 2048];
const LINK_BYTES: u32 = 12;
/// Records are kept and dropped in batches of about this size.
const BATCH_BYTES: u32 = 2200;
const CYCLES: u32 = 3;
/// How often a phase replaces each batch, on average.
const ROUNDS: u32 = 5;

#[derive(Trace)]
struct Link {
    record: Ref<Bytes>,
    next: Option<Ref<Link>>,
}

pub fn run(m: &mut Mutator, d: &mut Driver, live: u32) -> Result<(), Error> {
    let count = live / BATCH_BYTES;
    let batches = d.table::<Link>(m, count)?;
    for len in (0..CYCLES).flat_map(|_| RECORD_LENS) {
        for _ in 0..count * ROUNDS {
            let at = d.index(count);
            for link in successors(batches.get(m).at(at), |link| link.get(Link::NEXT)) {
                d.read(link.get(Link::RECORD));
                d.lap();
            }
            batches.get(m).set_at(at, None);
            let mut batch = None;
            for _ in 0..BATCH_BYTES / (LINK_BYTES + array_bytes(len)) {
                let record = d.bytes(m, len)?;
                batch = Some(d.alloc(m, Link { record, next: batch })?);
            }
            batches.get(m).set_at(at, batch.as_ref().map(|first| first.get(m)));
        }
    }
    Ok(())
}
