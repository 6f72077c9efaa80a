//! The ways of collecting that a heap can be given.

use crate::{
    heap::block::Dimensions,
    plan::{adaptive, g1, sweep},
    run::runtime::MakePlan,
};
use core::fmt;

/// A way of collecting, for [`Config::plan`](crate::Config::plan). A firmware with a `const`
/// configuration links only the plan that it names.
///
/// ```
/// use g1gc::{Config, Plan};
///
/// const CONFIG: Config = Config::new().max_heap(64 << 10).plan(Plan::SWEEP);
/// assert!(!g1gc_std::heap(&CONFIG)?.stats().has_young_generation);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy)]
pub struct Plan {
    pub(crate) kind: Kind,
    pub(crate) make: MakePlan,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    Sweep,
    Compact,
    Classic,
    Adaptive,
}

impl Plan {
    /// Marks and sweeps in short steps. Objects move only in a full collection. It is the smallest.
    pub const SWEEP: Self = Self { kind: Kind::Sweep, make: sweep::SWEEP };
    /// The same, and when the free space is too scattered, short pauses move objects out of the way.
    pub const COMPACT: Self = Self { kind: Kind::Compact, make: sweep::COMPACT };
    /// G1 as published: every object starts young, and old garbage comes back only as whole regions.
    pub const CLASSIC: Self = Self { kind: Kind::Classic, make: g1::CLASSIC };
    /// [`CLASSIC`](Self::CLASSIC) while most objects die young, and else [`COMPACT`](Self::COMPACT).
    pub const ADAPTIVE: Self = Self { kind: Kind::Adaptive, make: adaptive::ADAPTIVE };

    /// [`ADAPTIVE`](Self::ADAPTIVE) on a 64-bit machine with an operating system, and
    /// [`COMPACT`](Self::COMPACT) on any other.
    pub const DEFAULT: Self =
        if usize::BITS > 32 && !cfg!(target_os = "none") { Self::ADAPTIVE } else { Self::COMPACT };

    /// Every plan.
    pub const ALL: [Self; 4] = [Self::SWEEP, Self::COMPACT, Self::CLASSIC, Self::ADAPTIVE];

    /// Its name in `-XX:G1Plan=`.
    pub const fn name(self) -> &'static str {
        match self.kind {
            Kind::Sweep => "sweep",
            Kind::Compact => "compact",
            Kind::Classic => "classic",
            Kind::Adaptive => "adaptive",
        }
    }

    pub(crate) const fn has_young(self) -> bool {
        matches!(self.kind, Kind::Classic | Kind::Adaptive)
    }

    /// Its metadata, but for the arena of the remembered sets.
    pub(crate) const fn footprint(self, size: &Dimensions, workers: usize) -> usize {
        match self.kind {
            Kind::Sweep | Kind::Compact => sweep::Sweeping::FOOTPRINT,
            Kind::Classic => g1::G1::footprint(size, workers),
            Kind::Adaptive => g1::G1::footprint(size, workers) + adaptive::Adaptive::FOOTPRINT,
        }
    }
}

impl PartialEq for Plan {
    fn eq(&self, other: &Self) -> bool {
        self.kind == other.kind
    }
}

impl Eq for Plan {}

impl fmt::Debug for Plan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}
