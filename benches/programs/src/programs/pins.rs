//! A driver's pinned DMA buffers, beside ordinary work that now and then needs a large record.

use super::strings::Strings;
use crate::driver::Driver;
use g1gc::{Error, Mutator};

const BUFFERS: u32 = 12;
const BUFFER_LEN: usize = 64;
const BUFFER_ALIGN: usize = 32;
const RECORD_LEN: u32 = 4096;
/// What the buffers and a record take of the live data.
const RESERVED_BYTES: u32 = 6000;
const STEPS_PER_STRING: u32 = 40;
const STEPS_PER_BUFFER: u32 = 97;
const STEPS_PER_RECORD: u32 = 501;
/// One new string in this many is kept.
const SURVIVAL_ODDS: u32 = 4;

pub fn run(m: &mut Mutator, d: &mut Driver, live: u32) -> Result<(), Error> {
    let mut in_flight = [const { None }; BUFFERS as usize];
    let strings = Strings::new(m, d, live - RESERVED_BYTES)?;
    for step in 0..strings.count * STEPS_PER_STRING {
        strings.make(m, d, SURVIVAL_ODDS)?;
        if step % STEPS_PER_BUFFER == 0 {
            let buffer = m.alloc_buffer(BUFFER_LEN, BUFFER_ALIGN)?;
            d.lap();
            if let Some(done) = in_flight[d.index(BUFFERS)].replace(buffer) {
                assert!(done.get(m).len() == BUFFER_LEN, "a buffer is damaged");
            }
        }
        if step % STEPS_PER_RECORD == 0 {
            let record = d.bytes(m, RECORD_LEN)?;
            d.read(record.get(m));
        }
    }
    strings.check(m, d);
    Ok(())
}
