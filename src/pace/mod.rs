//! From samples to decisions. Pure arithmetic: no pointers, no clock, no floating point.

#![forbid(unsafe_code)]

pub mod active_workers;
pub mod backoff;
pub mod estimate;
pub mod generations;
pub mod ihop;
pub mod mmu;
pub mod model;
pub mod optimism;
pub mod overhead;
pub mod pacing;
pub mod plan;
pub mod quiet;
pub mod sizing;
pub mod tenuring;
#[cfg(test)]
mod tests;
pub mod throughput;

use crate::base::time::{LONGEST, Nanos};

/// The options, checked, and with sizes in regions.
#[derive(Clone, Copy, Debug)]
pub struct Tuning {
    pub goal: Nanos,
    /// Zero if pauses need no spacing.
    pub interval: u64,
    pub region_bytes: u32,
    pub min_regions: u32,
    pub max_regions: u32,
    /// Zero unless the young generation has a fixed size.
    pub fixed_young: u32,
    pub survivor_ratio: u32,
    pub mixed_count_target: u32,
    pub gc_time_ratio: u32,
    pub new_percent: u8,
    pub max_new_percent: u8,
    pub target_survivor_percent: u8,
    pub max_tenuring: u8,
    pub initiating_percent: u8,
    /// Whether the options set `initiating_percent`, as opposed to leaving it at its default.
    pub sets_initiating: bool,
    pub reserve_percent: u8,
    pub mixed_live_percent: u8,
    pub waste_percent: u8,
    pub old_cset_percent: u8,
    pub adaptive_threshold: bool,
    pub young: Young,
    /// G1 as published, and nothing else.
    pub is_classic: bool,
}

/// What the options say of a young generation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Young {
    Always,
    Never,
    WhileItPays,
}

/// The collector's measurements, and the decisions that follow from them.
pub struct Policy {
    pub tuning: Tuning,
    pub model: model::Model,
    pub generations: generations::Generations,
    pub optimism: optimism::Optimism,
    pub backoff: backoff::Backoff,
    /// Since the last compaction, the sixteenths of a cycle that unused holes have cost.
    wasted: usize,
    /// The cycles in a row that unusable holes have left with less room than a cycle needs.
    starved_cycles: u8,
    /// The runway that leaves mutators their share of the time during marking. `None` until a cycle
    /// has measured it.
    mmu_runway: Option<usize>,
    pub eden_limit: throughput::EdenLimit,
    pub active_workers: active_workers::ActiveWorkers,
    pub size: sizing::HeapSize,
    pub tenuring: tenuring::Tenuring,
    pub ihop: ihop::Ihop,
    pub mmu: mmu::MmuTracker,
}

impl Policy {
    #[inline(always)]
    pub fn new(tuning: Tuning) -> Self {
        Self {
            tuning,
            model: model::Model::new(),
            generations: generations::Generations::new(&tuning),
            optimism: optimism::Optimism::new(),
            backoff: backoff::Backoff::default(),
            wasted: 0,
            starved_cycles: 0,
            mmu_runway: None,
            eden_limit: throughput::EdenLimit::FIRST,
            active_workers: active_workers::ActiveWorkers::default(),
            size: sizing::HeapSize::new(&tuning),
            tenuring: tenuring::Tenuring::new(&tuning),
            ihop: ihop::Ihop::new(),
            mmu: mmu::MmuTracker::default(),
        }
    }

    /// Regions kept free to copy into.
    pub fn reserve(&self) -> u32 {
        percent(self.size.regions(), self.tuning.reserve_percent)
    }

    /// The heap's size in bytes.
    pub fn size_bytes(&self) -> usize {
        self.size.regions() as usize * self.tuning.region_bytes as usize
    }

    /// The old regions at which marking starts.
    pub fn marking_threshold(&self) -> u32 {
        self.ihop.regions(&self.tuning, self.size.regions(), self.reserve(), self.model.promotion())
    }
}

/// `percent` of `regions`, rounded up. `regions` is at most 65,535.
pub fn percent(regions: u32, percent: u8) -> u32 {
    (regions * u32::from(percent)).div_ceil(100)
}

/// `value * numerator / denominator`, at most [`LONGEST`], without a 64-bit division on a small
/// core. A zero denominator counts as one.
#[inline(never)]
pub fn scale(mut value: usize, mut numerator: usize, denominator: usize) -> usize {
    let mut lost_bits = 0;
    loop {
        // Skip the overflow check for small operands: on a Cortex-M0 it is a library call.
        let is_small = (value | numerator) >> (usize::BITS / 2) == 0;
        let product = if is_small { Some(value * numerator) } else { value.checked_mul(numerator) };
        if let Some(product) = product {
            let quotient = product / denominator.max(1);
            return if quotient > LONGEST >> lost_bits { LONGEST } else { quotient << lost_bits };
        }
        *(if value > numerator { &mut value } else { &mut numerator }) /= 2;
        lost_bits = (lost_bits + 1).min(usize::BITS - 1);
    }
}
