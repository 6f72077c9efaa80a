//! The overhead limit: giving up when collections take nearly all the time and free almost nothing.

/// The collections in a row that must be over the limit.
const STRIKES: u8 = 5;

#[derive(Clone, Copy, Debug)]
pub struct Limit {
    pub time_percent: u8,
    pub free_percent: u8,
}

#[derive(Default)]
pub struct Overhead {
    strikes: u8,
}

impl Overhead {
    /// A collection has left `free_percent` of the heap free, and stalls have taken `time_percent` of
    /// the time since the one before. `true` if the limit is exceeded; the count then starts again.
    pub fn add(&mut self, limit: Limit, time_percent: usize, free_percent: usize) -> bool {
        let is_over =
            time_percent >= limit.time_percent.into() && free_percent < limit.free_percent.into();
        self.strikes = if is_over { self.strikes % STRIKES + 1 } else { 0 };
        self.strikes == STRIKES
    }
}
