//! The options of a run, drawn from the first bytes of its input.

use g1gc::{Config, Plan};
use g1gc_std::MockPort;
use std::{ops::Range, time::Duration};

/// The input starts with this many bytes that choose the options.
pub const SETUP_BYTES: usize = 10;

const KIB: usize = 1024;
pub const LARGEST_BLOCK: usize = 96 * KIB;

/// The roots that a mutator needs for its registers, its pins and one operation.
const WORKING_ROOTS: usize = 24;

/// Who else works on the heap. Only a run with nobody repeats exactly.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Helpers {
    None,
    Workers,
    /// Other mutators, and in half of the runs workers too.
    Mutators,
}

impl Helpers {
    pub fn mutators(self) -> usize {
        if self == Self::Mutators { 3 } else { 1 }
    }
}

/// What each mutator has room for.
#[derive(Clone, Copy)]
pub struct RootCounts {
    pub owned: usize,
    pub stack: usize,
    pub can_grow: bool,
}

pub struct Setup {
    pub plan: Plan,
    pub config: Config,
    pub roots: RootCounts,
    /// The commits that fail, counted from the first operation.
    pub refusals: Range<usize>,
}

fn one_of<T: Copy, const N: usize>(byte: u8, choices: [T; N]) -> T {
    choices[usize::from(byte) % N]
}

impl Setup {
    pub fn new(bytes: [u8; SETUP_BYTES], helpers: Helpers, port: &MockPort) -> Self {
        let [block, region, goal, tenuring, occupancy, mixed, sizing, refusals, plan, roots] =
            bytes;
        // A clock that ticks makes work cost time, so that a short goal cuts it into small steps.
        let (tick, goal) = one_of(goal, [(0, 200_000), (1, 400), (1, 60), (1, 25), (1, 10)]);
        port.set_tick(Duration::from_micros(tick));
        let (kib, workers) = match helpers {
            Helpers::None => (one_of(block, [12, 16, 24, 32, 48]), 0),
            Helpers::Workers => (48, 2),
            Helpers::Mutators => (one_of(block, [48, 64, 96]), one_of(block / 3, [0, 2])),
        };
        // Pauses settle roots only if they are many.
        let (owned, stack) = one_of(roots, [(1, 8), (1, 600), (30, 100)]);
        let plan = one_of(plan, Plan::ALL);
        let config = Config::new()
            .plan(plan)
            .max_heap(kib * KIB)
            .max_mutators(helpers.mutators())
            .parallel_threads(1 + workers)
            .concurrent_threads(workers)
            .region_size(one_of(region, [256, 512, 1024]))
            .pause_goal(Duration::from_micros(goal))
            .max_tenuring_threshold(one_of(tenuring, [0, 1, 3, 15]))
            .initiating_occupancy_percent(one_of(occupancy, [0, 20, 45, 100]))
            .mixed_live_threshold_percent(one_of(mixed, [85, 100]))
            .heap_waste_percent(one_of(mixed / 2, [0, 5]));
        let can_grow = one_of(roots / 3, [false, true]);
        let config = match can_grow {
            false => config.max_roots(helpers.mutators() * (WORKING_ROOTS + owned)),
            true => config,
        };
        let config = match sizing % 5 {
            0 => config.min_heap(0),
            1 => config.reserve_percent(0),
            2 if plan == Plan::CLASSIC => config.new_ratio(2),
            2 => config.largest_object(2 * KIB),
            3 if sizing >= 128 => config.pause_interval(Duration::from_micros(4 * goal)),
            _ => config,
        };
        // The verifier retires buffers and fills in offsets, which could hide that nobody else did.
        let config = if sizing / 5 % 4 == 0 { config } else { config.verify() };
        let first_refusal = usize::from(refusals / 4);
        let refusals = first_refusal..first_refusal + usize::from(refusals % 4);
        Self { plan, config, roots: RootCounts { owned, stack, can_grow }, refusals }
    }
}
