//! The overhead limit: giving up when collections take nearly all the time and free almost nothing.

use super::scale;
use crate::base::time::Moment;

/// The collections in a row that must be over the limit.
const STRIKES: u8 = 5;
/// Times are kept in units of about a microsecond, so that an hour fits in a word.
const UNIT_SHIFT: u32 = 10;

#[derive(Clone, Copy, Debug)]
pub struct Limit {
    pub time_percent: u8,
    pub free_percent: u8,
}

#[derive(Default)]
pub struct Overhead {
    /// The wall clock and the stall clock after the last collection, and the low bits of that
    /// collection's number.
    now: u32,
    stalled: u32,
    collections: u8,
    strikes: u8,
}

impl Overhead {
    pub fn has_seen(&self, collections: u32) -> bool {
        self.collections == collections as u8
    }

    /// A collection has left `free_percent` of the heap free. `stalled` is a clock that runs only
    /// in stalls. `true` if the limit is exceeded, and then the count starts again.
    pub fn add(
        &mut self,
        limit: Limit,
        collections: u32,
        now: Moment,
        stalled: Moment,
        free_percent: u32,
    ) -> bool {
        let since = |last: &mut u32, reading: Moment| {
            let reading = (reading >> UNIT_SHIFT) as u32;
            reading.wrapping_sub(core::mem::replace(last, reading)) as usize
        };
        let percent = scale(since(&mut self.stalled, stalled), 100, since(&mut self.now, now));
        let is_over =
            percent >= limit.time_percent.into() && free_percent < limit.free_percent.into();
        self.collections = collections as u8;
        self.strikes = if is_over { self.strikes % STRIKES + 1 } else { 0 };
        self.strikes == STRIKES
    }
}
