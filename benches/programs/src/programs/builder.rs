//! Texts that are built in a buffer that doubles, among short strings.

use super::strings::Strings;
use crate::driver::{Bytes, Driver};
use g1gc::{Error, Mutator};

const TEXTS: u32 = 400;
const KEPT_TEXTS: u32 = 2;
const FIRST_CAPACITY: u32 = 16;
const LEAST_LIMIT: u32 = 64;
/// One in this many of the strings is replaced between two doublings.
const TURNOVER: u32 = 128;

pub fn run(m: &mut Mutator, d: &mut Driver, live: u32) -> Result<(), Error> {
    let strings = Strings::new(m, d, live * 3 / 4)?;
    let finished = d.table::<Bytes>(m, KEPT_TEXTS)?;
    for number in 0..TEXTS {
        let limit = LEAST_LIMIT + d.below(live / 8);
        let mut capacity = FIRST_CAPACITY;
        let mut text = d.bytes(m, capacity)?;
        while 2 * capacity <= limit {
            for _ in 0..=strings.count / TURNOVER {
                strings.make(m, d, 1)?;
            }
            capacity *= 2;
            let doubled = d.bytes(m, capacity)?;
            d.read(text.get(m));
            text = doubled;
        }
        finished.get(m).set_at((number % KEPT_TEXTS) as usize, Some(text.get(m)));
    }
    strings.check(m, d);
    Ok(())
}
