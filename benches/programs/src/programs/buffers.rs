//! Two programs that keep each of their buffers for a random time.

use crate::driver::{Bytes, Driver, SLOT_BYTES, array_bytes};
use g1gc::{Error, Mutator};

/// Ethernet frames: of twelve, seven are short, four are middling and one is as long as can be.
const FRAME_LENS: [u32; 12] = [64, 64, 64, 64, 64, 64, 64, 590, 590, 590, 590, 1514];
/// A frame and its slot, on average.
const FRAME_BYTES: u32 = 372;
const SECTOR_LEN: u32 = 1024;
/// How often each buffer is replaced, on average.
const ROUNDS: u32 = 100;

/// A network stack's frames.
pub fn frames(m: &mut Mutator, d: &mut Driver, live: u32) -> Result<(), Error> {
    churn(m, d, live / FRAME_BYTES, |d| FRAME_LENS[d.index(FRAME_LENS.len() as u32)])
}

/// A disk cache, whose buffers are all the same power of two.
pub fn sectors(m: &mut Mutator, d: &mut Driver, live: u32) -> Result<(), Error> {
    churn(m, d, live / (array_bytes(SECTOR_LEN) + SLOT_BYTES), |_| SECTOR_LEN)
}

fn churn(
    m: &mut Mutator,
    d: &mut Driver,
    count: u32,
    next_len: impl Fn(&mut Driver) -> u32,
) -> Result<(), Error> {
    let buffers = d.table::<Bytes>(m, count)?;
    for _ in 0..count * ROUNDS {
        let at = d.index(count);
        let len = next_len(d);
        if let Some(done) = buffers.get(m).at(at) {
            d.read(done);
        }
        buffers.get(m).set_at(at, None);
        let buffer = d.bytes(m, len)?;
        buffers.get(m).set_at(at, Some(buffer.get(m)));
    }
    Ok(())
}
