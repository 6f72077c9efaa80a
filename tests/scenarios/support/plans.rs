//! The ways of collecting. A promise to users holds in each.

use super::{PHASES, manual, sized};
use g1gc::{Config, Phase, Plan};

pub const SWEEP: Plan = Plan::SWEEP;
pub const COMPACT: Plan = Plan::COMPACT;
/// The only plan that is sure of young and mixed pauses.
pub const CLASSIC: Plan = Plan::CLASSIC;
pub const ADAPTIVE: Plan = Plan::ADAPTIVE;

/// The phases of every cycle without a young generation.
const SWEPT_PHASES: [Phase; 4] = [Phase::Idle, Phase::Mark, Phase::Remark, Phase::Sweep];

/// Prints each, so that a failure shows which it was in.
pub fn plans() -> impl Iterator<Item = Plan> {
    Plan::ALL.into_iter().inspect(|plan| println!("{plan:?}"))
}

/// Each plan, with a factor for a test's sizes: one, and then ten.
pub fn scales() -> impl Iterator<Item = (Plan, usize)> {
    plans().flat_map(|plan| [(plan, 1), (plan, 10)])
}

/// Those that never have a young generation.
pub fn swept_plans() -> impl Iterator<Item = Plan> {
    [SWEEP, COMPACT].into_iter().inspect(|plan| println!("{plan:?}"))
}

pub trait PlanExt: Copy {
    fn sized(self, bytes: usize) -> Config;

    fn manual(self, bytes: usize) -> Config;

    fn is_swept(self) -> bool;

    /// The phases that a cycle is sure to come to, if the old regions are half garbage.
    fn phases(self) -> impl Iterator<Item = Phase>;

    /// The same, in a heap that has references.
    fn phases_with_references(self) -> impl Iterator<Item = Phase> {
        let more = self.is_swept().then_some([Phase::References, Phase::Cleanup]);
        self.phases().chain(more.into_iter().flatten())
    }
}

impl PlanExt for Plan {
    fn sized(self, bytes: usize) -> Config {
        sized(bytes).plan(self)
    }

    fn manual(self, bytes: usize) -> Config {
        manual(bytes).plan(self)
    }

    fn is_swept(self) -> bool {
        self == SWEEP || self == COMPACT
    }

    fn phases(self) -> impl Iterator<Item = Phase> {
        let phases = if self.is_swept() { &SWEPT_PHASES[..] } else { &PHASES[..] };
        phases.iter().copied().filter(move |&phase| phase != Phase::Mixed || self == CLASSIC)
    }
}
