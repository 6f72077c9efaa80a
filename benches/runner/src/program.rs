//! What can be run: parameters, standard sizes and the checksums that those give.

use crate::Size;
use core::{fmt, ops::RangeInclusive};
use g1gc::{Error, Mutator};
use g1gc_workloads::{Dice, cache, ring, shuffle, trees};

const KIB: usize = 1024;
const MIB: usize = KIB * KIB;

/// Parameters beyond a program's own are 0.
pub(crate) type Values = [u32; 3];

pub(crate) struct Program {
    pub(crate) name: &'static str,
    pub(crate) parameters: &'static [(&'static str, RangeInclusive<u32>)],
    pub(crate) body: Body,
    /// In the order of [`Size`].
    standards: [Standard; 3],
}

#[derive(Clone, Copy)]
pub(crate) enum Body {
    /// Each mutator runs a copy of its own.
    Workload(fn(&mut Mutator, &mut Dice, Values) -> Result<(), Error>),
    Race,
    Clash,
}

struct Standard {
    values: Values,
    /// For one mutator.
    block: usize,
    /// For one mutator and seed 1.
    checksum: Option<u32>,
}

const fn known(values: Values, block: usize, checksum: u32) -> Standard {
    Standard { values, block, checksum: Some(checksum) }
}

const fn self_checking(values: Values, block: usize) -> Standard {
    Standard { values, block, checksum: None }
}

const fn at_least(least: u32) -> RangeInclusive<u32> {
    least..=u32::MAX
}

pub(crate) static WORKLOADS: [Program; 4] = [
    Program {
        name: "trees",
        parameters: &[("DEPTH", 0..=30)],
        body: Body::Workload(|m, dice, [depth, ..]| trees(m, dice, depth)),
        standards: [
            known([18, 0, 0], 96 * MIB, 0x7884_4ae0),
            known([10, 0, 0], 128 * KIB, 0x44c3_42e0),
            known([5, 0, 0], 8 * KIB, 0xf852_0da0),
        ],
    },
    Program {
        name: "ring",
        parameters: &[("SLOTS", at_least(1)), ("PUSHES", at_least(0)), ("SIZE", at_least(1))],
        body: Body::Workload(|m, dice, [slots, pushes, size]| ring(m, dice, slots, pushes, size)),
        standards: [
            known([100_000, 2_000_000, 1024], 256 * MIB, 0x9ff4_fd38),
            known([400, 20_000, 100], 128 * KIB, 0x9823_cfb2),
            known([32, 2000, 48], 8 * KIB, 0xb587_0e16),
        ],
    },
    Program {
        name: "cache",
        parameters: &[("KEYS", at_least(4)), ("OPS", at_least(0))],
        body: Body::Workload(|m, dice, [keys, operations, _]| cache(m, dice, keys, operations)),
        standards: [
            known([500_000, 10_000_000, 0], 128 * MIB, 0xda98_5776),
            known([512, 50_000, 0], 128 * KIB, 0x073f_3596),
            known([16, 2000, 0], 8 * KIB, 0x88b1_0fe7),
        ],
    },
    Program {
        name: "shuffle",
        parameters: &[("TREES", at_least(1)), ("STEPS", at_least(0))],
        body: Body::Workload(|m, dice, [trees, steps, _]| shuffle(m, dice, trees, steps)),
        standards: [
            known([10_000, 1_000_000, 0], 96 * MIB, 0x0f26_7254),
            known([24, 5000, 0], 128 * KIB, 0xbc30_f9db),
            known([1, 500, 0], 8 * KIB, 0x374c_aa2f),
        ],
    },
];

static STRESS_TESTS: [Program; 2] = [
    Program {
        name: "race",
        parameters: &[("HUBS", at_least(1)), ("STEPS", at_least(0))],
        body: Body::Race,
        standards: [
            self_checking([2000, 1_000_000, 0], 4 * MIB),
            self_checking([64, 20_000, 0], 128 * KIB),
            self_checking([2, 2000, 0], 8 * KIB),
        ],
    },
    Program {
        name: "clash",
        parameters: &[("ROUNDS", at_least(0))],
        body: Body::Clash,
        standards: [
            self_checking([1000, 0, 0], MIB),
            self_checking([60, 0, 0], 128 * KIB),
            self_checking([60, 0, 0], 8 * KIB),
        ],
    },
];

impl Program {
    pub(crate) fn all() -> impl Iterator<Item = &'static Self> {
        WORKLOADS.iter().chain(&STRESS_TESTS)
    }
}

/// Shows how to call it.
impl fmt::Display for Program {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name)?;
        self.parameters.iter().try_for_each(|(name, _)| write!(f, " {name}"))
    }
}

/// A program with its parameters.
#[derive(Clone, Copy)]
pub(crate) struct Job {
    pub(crate) program: &'static Program,
    pub(crate) values: Values,
}

impl Job {
    pub(crate) fn usual(program: &'static Program, size: Size) -> Self {
        Self { program, values: program.standards[size as usize].values }
    }

    /// The block for one mutator, when -Xmx names none.
    pub(crate) fn usual_block(&self, size: Size) -> usize {
        self.program.standards[size as usize].block
    }

    /// What one mutator with seed 1 must give, if the parameters are standard ones.
    pub(crate) fn known_checksum(&self) -> Option<u32> {
        self.program.standards.iter().find(|standard| standard.values == self.values)?.checksum
    }
}

impl fmt::Display for Job {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.program.name)?;
        let values = &self.values[..self.program.parameters.len()];
        values.iter().try_for_each(|value| write!(f, " {value}"))
    }
}
