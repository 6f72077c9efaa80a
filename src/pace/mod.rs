//! From samples to decisions. Pure arithmetic: no pointers, no clock, no floating point.
//!
//! [`pacer`] decides when every plan's concurrent work is done. [`young`] and the files that it
//! names size G1's pauses.

#![forbid(unsafe_code)]

pub mod active_workers;
pub mod estimate;
pub mod fence;
pub mod interval;
pub mod model;
pub mod overhead;
pub mod pacer;
pub mod quiet;
pub mod sizing;
pub mod steps;
pub mod tenuring;
#[cfg(test)]
mod tests;
pub mod throughput;
pub mod young;

use crate::base::time::Nanos;

/// The options, checked, and with sizes in regions.
#[derive(Clone, Copy, Debug)]
pub struct Tuning {
    pub goal: Nanos,
    /// Zero if stalls need no spacing.
    pub interval: u64,
    pub region_bytes: u32,
    pub min_regions: u32,
    pub max_regions: u32,
    /// The largest object that the program has announced, or zero.
    pub largest_object: u32,
    /// Zero unless the young generation has a fixed size.
    pub fixed_young: u32,
    pub survivor_ratio: u32,
    pub mixed_count_target: u32,
    pub gc_time_ratio: u32,
    pub new_percent: u8,
    pub max_new_percent: u8,
    pub target_survivor_percent: u8,
    pub max_tenuring: u8,
    pub initiating: Initiating,
    pub reserve_percent: u8,
    pub mixed_live_percent: u8,
    pub waste_percent: u8,
    pub old_cset_percent: u8,
}

/// What the options say of when marking starts. The numbers are percentages of the heap.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Initiating {
    /// The first cycle starts at this occupancy, and the pacer starts the others.
    First(u8),
    Always(u8),
}

/// `percent` of `regions`, rounded up. `regions` is at most 65,535.
pub fn percent(regions: u32, percent: u8) -> u32 {
    (regions * u32::from(percent)).div_ceil(100)
}
