//! The workloads' sizes, and what their definitions say about the memory they need.

use crate::{
    checksum::Workload::{self, Cache, Ring, Shuffle, Trees},
    table::MIB,
};
use std::fmt;

/// The host size, each with its block.
pub const HOST_SIZE: [(Workload, u64); 4] = [
    (Trees { depth: 18 }, 96 * MIB),
    (Ring { slots: 100_000, pushes: 2_000_000, size: 1024 }, 256 * MIB),
    (Cache { keys: 500_000, operations: 10_000_000 }, 128 * MIB),
    (Shuffle { trees: 10_000, steps: 1_000_000 }, 96 * MIB),
];

/// What a job runs.
#[derive(Clone, Copy, Debug)]
pub enum Work {
    Workload(Workload),
    /// One of the ordinary programs, with about so many bytes alive.
    Program {
        name: &'static str,
        live: u64,
    },
}

impl Work {
    pub fn name(self) -> &'static str {
        match self {
            Self::Workload(workload) => workload.name(),
            Self::Program { name, .. } => name,
        }
    }
}

impl From<Workload> for Work {
    fn from(workload: Workload) -> Self {
        Self::Workload(workload)
    }
}

impl fmt::Display for Work {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Workload(workload) => workload.fmt(f),
            Self::Program { name, live } => write!(f, "{name} {live}"),
        }
    }
}

/// What a run allocates, in g1gc's object sizes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Demand {
    pub objects: u64,
    pub peak_live_bytes: u64,
}

impl Workload {
    pub fn name(self) -> &'static str {
        match self {
            Trees { .. } => "trees",
            Ring { .. } => "ring",
            Cache { .. } => "cache",
            Shuffle { .. } => "shuffle",
        }
    }

    pub fn arguments(self) -> Vec<String> {
        self.to_string().split(' ').map(String::from).collect()
    }

    /// The factor by which [`grown`](Self::grown) really grows: trees come in powers of two.
    pub fn growth(self, factor: u32) -> u32 {
        if matches!(self, Trees { .. }) {
            1 << f64::from(factor).log2().round() as u32
        } else {
            factor
        }
    }

    /// With `factor` times the live data, and as many times the steps.
    pub fn grown(self, factor: u32) -> Self {
        match self.with_steps(|steps| steps * factor) {
            Trees { depth } => Trees { depth: depth + self.growth(factor).ilog2() },
            Ring { slots, pushes, size } => Ring { slots: slots * factor, pushes, size },
            Cache { keys, operations } => Cache { keys: keys * factor, operations },
            Shuffle { trees, steps } => Shuffle { trees: trees * factor, steps },
        }
    }

    /// With another number of steps. The depth of `trees` fixes its steps.
    pub fn with_steps(mut self, change: impl Fn(u32) -> u32) -> Self {
        match &mut self {
            Trees { .. } => {}
            Ring { pushes: steps, .. }
            | Cache { operations: steps, .. }
            | Shuffle { steps, .. } => {
                *steps = change(*steps);
            }
        }
        self
    }

    pub fn demand(self) -> Demand {
        match self {
            Trees { depth } => {
                let rounds = (4..=depth).step_by(2);
                let small: u64 = rounds.map(|small| nodes(small) << (depth - small + 4)).sum();
                let objects = nodes(depth + 1) + nodes(depth) + small;
                Demand { objects, peak_live_bytes: nodes(depth + 1) * record(2) }
            }
            Ring { slots, pushes, size } => {
                // A new message exists before it replaces the oldest.
                let messages = u64::from(pushes.min(slots + 1));
                let peak_live_bytes = array(4 * slots) + messages * array(size);
                Demand { objects: 1 + u64::from(pushes), peak_live_bytes }
            }
            Cache { keys, operations } => replay_cache(keys, operations),
            Shuffle { trees, steps } => {
                let forest = u64::from(trees) * nodes(6);
                let objects = 1 + forest + u64::from(steps) * (nodes(5) + nodes(2));
                Demand {
                    objects,
                    peak_live_bytes: array(4 * trees) + (forest + nodes(5)) * record(3),
                }
            }
        }
    }
}

fn nodes(depth: u32) -> u64 {
    (2 << depth) - 1
}

fn record(fields: u64) -> u64 {
    4 + 4 * fields
}

fn array(bytes: u32) -> u64 {
    8 + u64::from(bytes).next_multiple_of(4)
}

/// What `cache` holds depends on its random numbers, so draw them, and keep only the sizes.
fn replay_cache(keys: u32, operations: u32) -> Demand {
    let mut state = 1u32;
    let mut below = |bound: u32| {
        state ^= state << 13;
        state ^= state >> 17;
        state ^= state << 5;
        ((u64::from(state) * u64::from(bound)) >> 32) as u32
    };
    let mut values: Vec<Option<u64>> = vec![None; keys as usize];
    let mut live = array(keys / 4 * 4);
    let mut demand = Demand { objects: 1, peak_live_bytes: live };
    for _ in 0..operations {
        let bound = below(keys) + 1;
        let value = &mut values[below(bound) as usize];
        match (*value, below(8)) {
            (Some(old), 0) => (live, *value) = (live - record(3) - old, None),
            (Some(_), 4..) => {}
            (old, _) => {
                let spread = 8 << below(7);
                let new = array(8 + below(spread));
                let _fill_byte = below(256);
                live += new + if old.is_none() { record(3) } else { 0 };
                demand.objects += if old.is_none() { 2 } else { 1 };
                demand.peak_live_bytes = demand.peak_live_bytes.max(live);
                (live, *value) = (live - old.unwrap_or(0), Some(new));
            }
        }
    }
    demand
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn demand_follows_the_definitions() {
        let demand = |objects, peak_live_bytes| Demand { objects, peak_live_bytes };
        assert_eq!(Trees { depth: 4 }.demand(), demand(63 + 31 + 16 * 31, 63 * 12));
        assert_eq!(Ring { slots: 2, pushes: 9, size: 5 }.demand(), demand(10, 16 + 3 * 16));
        assert_eq!(Ring { slots: 2, pushes: 1, size: 5 }.demand(), demand(2, 16 + 16));
        assert_eq!(Shuffle { trees: 1, steps: 2 }.demand(), demand(268, 12 + 190 * 16));
        assert_eq!(Cache { keys: 4, operations: 1 }.demand().objects, 3);
    }

    #[test]
    fn growing_multiplies_the_live_data() {
        for workload in crate::checksum::BOARD_SIZE {
            let live = |workload: Workload| workload.demand().peak_live_bytes as f64;
            let ratio = live(workload.grown(10)) / live(workload) / f64::from(workload.growth(10));
            assert!((0.8..=1.05).contains(&ratio), "{workload}: {ratio}");
        }
    }
}
