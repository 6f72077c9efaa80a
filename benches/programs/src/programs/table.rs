//! One large array of boxed numbers, which are overwritten at random.

use crate::driver::Driver;
use g1gc::{Error, Mutator, Trace};

/// A reading and its slot.
const READING_BYTES: u32 = 16;
const ROUNDS: u32 = 15;

#[derive(Trace)]
struct Reading {
    /// Its bits are its place in the table, and the step that made it.
    value: f64,
}

pub fn run(m: &mut Mutator, d: &mut Driver, live: u32) -> Result<(), Error> {
    let count = live / READING_BYTES;
    let readings = d.table::<Reading>(m, count)?;
    for step in 0..count * ROUNDS {
        let at = d.index(count);
        let value = f64::from_bits((at as u64) << 32 | u64::from(step));
        let reading = d.alloc(m, Reading { value })?;
        if let Some(replaced) = readings.get(m).at(at) {
            let bits = replaced.get(Reading::VALUE).to_bits();
            assert!(bits >> 32 == at as u64, "a reading is out of place");
            d.mix(bits as u32);
        }
        readings.get(m).set_at(at, Some(reading.get(m)));
    }
    Ok(())
}
