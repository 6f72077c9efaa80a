//! The three ways in which a heap can run. A promise to users holds in each.

use super::{PHASES, manual, sized};
use g1gc::{Config, Phase};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    /// G1 as published: the only mode that is sure of young and mixed pauses.
    Classic,
    /// The default: a young generation while that pays.
    Switching,
    NeverYoung,
}

/// Prints each, so that a failure shows which it was in.
pub fn modes() -> impl Iterator<Item = Mode> {
    [Mode::Classic, Mode::Switching, Mode::NeverYoung]
        .into_iter()
        .inspect(|mode| println!("{mode:?}"))
}

/// Each mode, with a factor for a test's sizes: one, and then ten.
pub fn scales() -> impl Iterator<Item = (Mode, usize)> {
    modes().flat_map(|mode| [(mode, 1), (mode, 10)])
}

impl Mode {
    fn apply(self, config: Config) -> Config {
        match self {
            Self::Classic => config.classic_g1(true),
            Self::Switching => config,
            Self::NeverYoung => config.max_new_size_percent(0),
        }
    }

    pub fn sized(self, bytes: usize) -> Config {
        self.apply(sized(bytes))
    }

    pub fn manual(self, bytes: usize) -> Config {
        self.apply(manual(bytes))
    }

    /// The phases that a cycle is sure to come to, if the old regions are half garbage.
    pub fn phases(self) -> impl Iterator<Item = Phase> {
        PHASES.into_iter().filter(move |&phase| phase != Phase::Mixed || self == Self::Classic)
    }
}
