//! Leaving out the code of what a program does not use.

use core::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// Says that some heap in the program uses a facility; each heap still checks its own options.
///
/// Only the code that asks for the facility sets its flag. In a program without that code,
/// link-time optimisation sees a flag that nobody writes, and drops everything behind it.
pub struct FeatureFlag(AtomicBool);

// Relaxed: a feature flag is set before the heap or object that needs it is shared.
impl FeatureFlag {
    #[inline(always)]
    pub fn set(&self) {
        self.0.store(true, Relaxed);
    }

    #[inline(always)]
    pub fn is_set(&self) -> bool {
        // Under loom every flag is set: a model must repeat exactly, whatever ran before it.
        cfg!(loom) || self.0.load(Relaxed)
    }
}

macro_rules! feature_flags {
    ($($(#[$doc:meta])* $name:ident,)*) => {
        $($(#[$doc])* pub static $name: FeatureFlag = FeatureFlag(AtomicBool::new(false));)*
    };
}

feature_flags! {
    /// More than one mutator, or workers.
    SHARING,
    /// A young generation.
    YOUNG,
    /// Evacuating regions by their slot logs.
    COMPACTION,
    /// A root table with no limit.
    ROOT_GROWTH,
    /// A listener.
    EVENTS,
    /// Timing the phases of a pause.
    DETAILS,
    /// A minimum heap size.
    RESIZING,
    /// A pause interval.
    SPACING,
    /// The verifier or stress mode.
    CHECKING,
    /// Soft, weak or phantom references, ephemerons or finalizers.
    REFERENCES,
    /// Pinning.
    PINS,
    /// Identity hashes.
    HASHES,
    /// Value stacks.
    STACKS,
}

/// The feature flags that a configuration asks for. Beyond the defaults, only a facility's builder
/// method refers to its flag, so a program that never calls the method never sets the flag.
#[derive(Clone, Copy)]
pub struct Needs {
    pub sharing: Need,

    pub root_growth: Need,

    pub events: Need,
    pub details: Need,
    pub resizing: Need,
    pub spacing: Need,
    pub checking: Need,
}

type Need = Option<&'static FeatureFlag>;

impl Needs {
    pub const DEFAULT: Self = Self {
        sharing: Some(&SHARING),

        root_growth: Some(&ROOT_GROWTH),

        events: None,
        details: None,
        resizing: None,
        spacing: None,
        checking: None,
    };

    pub fn set(&self) {
        let set = |need: Need| need.map_or((), FeatureFlag::set);
        set(self.sharing);

        set(self.root_growth);

        set(self.events);
        set(self.details);
        set(self.resizing);
        set(self.spacing);
        set(self.checking);
    }
}
