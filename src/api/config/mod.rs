//! The options of a heap.

pub mod geometry;
pub mod options;
pub mod plan;
pub mod sizing;

use super::{error::ConfigError, listeners::event_queue::EventQueue};
use crate::{
    base::{
        event::Listener,
        feature::{self, Needs},
    },
    observe::event_log,
    run::{
        runtime::{Extras, phase_times},
        stress,
    },
    trace::WORKERS,
};
use core::{fmt, time::Duration};
use plan::{Kind, Plan};

/// The options that are plain numbers, in the order of [`LIMITS`].
#[derive(Clone, Copy)]
pub(crate) enum Number {
    NewPercent,
    MaxNewPercent,
    NewRatio,
    SurvivorRatio,
    TargetSurvivor,
    MaxTenuring,
    Initiating,
    Reserve,
    MixedLive,
    Waste,
    MixedCount,
    OldCset,
    TimeRatio,
    Parallel,
    Concurrent,
    Mutators,
    Roots,
    RegionSize,
    TimeLimit,
    FreeLimit,
    LargestObject,
    SpareStacks,
}

/// A name, the least and the greatest value.
const LIMITS: [(&str, u16, u32); 22] = [
    ("G1NewSizePercent", 0, 100),
    ("G1MaxNewSizePercent", 0, 100),
    ("NewRatio", 1, 65_535),
    ("SurvivorRatio", 1, 65_535),
    ("TargetSurvivorRatio", 0, 100),
    ("MaxTenuringThreshold", 0, 15),
    ("InitiatingHeapOccupancyPercent", 0, 100),
    ("G1ReservePercent", 0, 50),
    ("G1MixedGCLiveThresholdPercent", 0, 100),
    ("G1HeapWastePercent", 0, 100),
    ("G1MixedGCCountTarget", 1, 65_535),
    ("G1OldCSetRegionThresholdPercent", 0, 100),
    ("GCTimeRatio", 0, 65_535),
    ("ParallelGCThreads", 1, 64),
    ("ConcGCThreads", 0, 64),
    ("max_mutators", 1, 1024),
    ("max_roots", 4, 1 << 22),
    ("G1HeapRegionSize", 256, 32 << 20),
    ("GCTimeLimit", 0, 100),
    ("GCHeapFreeLimit", 0, 100),
    ("G1LargestObject", 0, 1 << 31),
    ("spare_stacks", 0, 4096),
];

/// The options of a heap, with HotSpot's defaults, scaled down where a small block needs it.
///
/// Every method is `const`. Values are checked when the heap is made, or by [`check`](Self::check).
///
/// ```
/// # use {core::time::Duration, g1gc::{Config, Plan}};
/// const CONFIG: Config =
///     Config::new().plan(Plan::COMPACT).pause_goal(Duration::from_micros(500)).max_mutators(1);
/// const CAPACITY: usize = match CONFIG.geometry(128 * 1024) {
///     Ok(geometry) => geometry.capacity_bytes,
///     Err(_) => panic!("the block is too small"),
/// };
/// assert!(CAPACITY >= 116 * 1024);
/// ```
#[derive(Clone, Copy)]
#[must_use]
pub struct Config {
    numbers: [u32; LIMITS.len()],
    /// A bit for each number that was set.
    given: u32,
    verdict: Result<(), ConfigError>,
    pub(crate) max_heap: Option<usize>,
    pub(crate) min_heap: Option<usize>,
    pub(crate) young_size: Option<usize>,
    pub(crate) goal: u64,
    pub(crate) interval: Option<u64>,
    pub(crate) adaptive_occupancy: bool,
    pub(crate) plan: Plan,
    /// Whether the plan was named, and not implied by another option.
    is_plan_named: bool,
    pub(crate) limits_overhead: bool,
    pub(crate) extras: Extras,
    pub(crate) needs: Needs,
}

macro_rules! numbers {
    ($($(#[$doc:meta])* $name:ident($ty:ty) => $number:ident;)*) => {$(
        $(#[$doc])*
        pub const fn $name(self, value: $ty) -> Self {
            self.with(Number::$number, value as u64)
        }
    )*};
}

impl Config {
    /// The defaults.
    pub const fn new() -> Self {
        Self {
            numbers: [0; LIMITS.len()],
            given: 0,
            verdict: Ok(()),
            max_heap: None,
            min_heap: None,
            young_size: None,
            goal: 200_000_000,
            interval: None,
            adaptive_occupancy: true,
            plan: Plan::DEFAULT,
            is_plan_named: false,
            limits_overhead: true,
            needs: Needs::DEFAULT,
            extras: Extras {
                listener: None,
                queue: None,
                details: None,
                region_map: None,
                verifies: false,
                stress: None,
                overhead_limit: None,
            },
        }
    }

    /// `-Xmx`: how much of the block to use, metadata included. The default is all of it.
    pub const fn max_heap(mut self, bytes: usize) -> Self {
        self.max_heap = Some(bytes);
        self.checked()
    }

    /// `-Xms`: the size that the heap starts at and may shrink to. The default is its maximum.
    pub const fn min_heap(mut self, bytes: usize) -> Self {
        self.min_heap = Some(bytes);
        self.needs.resizing = Some(&feature::RESIZING);
        self.checked()
    }

    /// `-Xmn`: fixes the young generation's size, which then ignores the pause goal. It implies
    /// [`Plan::CLASSIC`].
    pub const fn young_size(mut self, bytes: usize) -> Self {
        self.young_size = Some(bytes);
        self.implying(Plan::CLASSIC)
    }

    /// `MaxGCPauseMillis`: the longest that a pause or an assist should take. The default is 200
    /// ms.
    pub const fn pause_goal(mut self, goal: Duration) -> Self {
        self.goal = nanos(goal);
        self.checked()
    }

    /// `GCPauseIntervalMillis`: in any stretch this long, pauses and assists should add up to at
    /// most the goal. By default the pacer spreads its work as far as is cheap, and promises
    /// no share.
    pub const fn pause_interval(mut self, interval: Duration) -> Self {
        self.interval = Some(nanos(interval));
        self.needs.spacing = Some(&feature::SPACING);
        self.checked()
    }

    /// `G1UseAdaptiveIHOP`: whether the marking threshold adapts after the first cycle. It does
    /// by default.
    pub const fn adaptive_occupancy(mut self, adapts: bool) -> Self {
        self.adaptive_occupancy = adapts;
        self
    }

    /// `G1Plan`: the way of collecting. The default is [`Plan::DEFAULT`], unless another option
    /// implies one.
    pub const fn plan(mut self, plan: Plan) -> Self {
        (self.plan, self.is_plan_named) = (plan, true);
        self.checked()
    }

    /// `ClassicG1`: `true` is [`Plan::CLASSIC`], and `false` takes that back.
    pub const fn classic_g1(mut self, is_classic: bool) -> Self {
        if is_classic {
            return self.plan(Plan::CLASSIC);
        } else if self.is_plan_named && matches!(self.plan.kind, Kind::Classic) {
            (self.plan, self.is_plan_named) = (Plan::DEFAULT, false);
        }
        if self.fixes_young() { self.implying(Plan::CLASSIC) } else { self.checked() }
    }

    const fn implying(mut self, plan: Plan) -> Self {
        if !self.is_plan_named {
            self.plan = plan;
        }
        self.checked()
    }

    /// `NewRatio`: fixes the young generation at one part to this many of old. It implies
    /// [`Plan::CLASSIC`].
    pub const fn new_ratio(self, ratio: u32) -> Self {
        self.with(Number::NewRatio, ratio as u64).implying(Plan::CLASSIC)
    }

    /// `G1MaxNewSizePercent`: the young generation's greatest size. Default 60. A size of 0 implies
    /// [`Plan::COMPACT`].
    pub const fn max_new_size_percent(self, percent: u32) -> Self {
        let config = self.with(Number::MaxNewPercent, percent as u64);
        match (percent, self.plan.kind) {
            (0, Kind::Adaptive) => config.implying(Plan::COMPACT),
            (1.., Kind::Compact) => config.implying(Plan::DEFAULT),
            _ => config,
        }
    }

    /// `UseGCOverheadLimit`: whether an allocation fails with
    /// [`Error::OverheadLimit`](crate::Error::OverheadLimit) once five collections in a row have
    /// taken [nearly all the time](Self::gc_time_limit) and left [next to
    /// nothing](Self::gc_heap_free_limit) free. It is on by default: without it, a program that
    /// leaks crawls before it is out of memory.
    pub const fn overhead_limit(mut self, is_on: bool) -> Self {
        self.limits_overhead = is_on;
        self
    }

    numbers! {
        /// `GCTimeLimit`: the share of the time, in percent, for the overhead limit. Default 98.
        gc_time_limit(u32) => TimeLimit;
        /// `GCHeapFreeLimit`: the share of the heap, in percent, for the overhead limit. Default 2.
        gc_heap_free_limit(u32) => FreeLimit;
        /// `G1HeapRegionSize`: a power of two from 256 bytes to 32 MiB. The default follows the
        /// block.
        region_size(usize) => RegionSize;
        /// `G1LargestObject`: the bytes of the largest object that the program will allocate. A plan
        /// without a young generation keeps a place for one from the start. Small objects that find
        /// no other room may enter it, and [`Plan::SWEEP`] cannot move them out again.
        largest_object(usize) => LargestObject;
        /// `G1NewSizePercent`: the young generation's least size, if the goal allows. Default 5.
        new_size_percent(u32) => NewPercent;

        /// `SurvivorRatio`: eden's size over survivor space's. Default 8.
        survivor_ratio(u32) => SurvivorRatio;
        /// `TargetSurvivorRatio`: how full, in percent, survivor space should be. Default 50.
        target_survivor_ratio(u32) => TargetSurvivor;
        /// `MaxTenuringThreshold`: the most pauses that an object stays young for. Default 15.
        max_tenuring_threshold(u32) => MaxTenuring;
        /// `InitiatingHeapOccupancyPercent`: the old occupancy at which marking first starts.
        /// Default 45; 0 marks always. After that the pacer decides.
        initiating_occupancy_percent(u32) => Initiating;
        /// `G1ReservePercent`: space kept free to copy into. Default 10.
        reserve_percent(u32) => Reserve;
        /// `G1MixedGCLiveThresholdPercent`: a region this live is not compacted. Default 85.
        mixed_live_threshold_percent(u32) => MixedLive;
        /// `G1HeapWastePercent`: garbage that is not worth compacting. Default 5.
        heap_waste_percent(u32) => Waste;
        /// `G1MixedGCCountTarget`: the most mixed pauses after a marking, if the goal allows.
        /// Default 8.
        mixed_count_target(u32) => MixedCount;
        /// `G1OldCSetRegionThresholdPercent`: the most old regions in one pause, as a share of the
        /// heap, unless the count target needs more. Default 10.
        old_cset_threshold_percent(u32) => OldCset;
        /// `GCTimeRatio`: the heap grows when the program runs for less than this many times its
        /// pauses. Default 9.
        gc_time_ratio(u32) => TimeRatio;
        /// `ParallelGCThreads`: the most threads that work in a pause. The default is the port's
        /// cores, but at most one more for each 192 KiB of block. Always 1 without feature
        /// `workers`.
        parallel_threads(usize) => Parallel;
        /// `ConcGCThreads`: threads that mark in the background. The default is a quarter of the
        /// parallel threads, rounded up, or none if there is only one.
        concurrent_threads(usize) => Concurrent;
        /// The most mutators attached at a time, up to 1024. The default is one for each 64 KiB of
        /// block, from 2 to 64, or 1 below 16 KiB.
        max_mutators(usize) => Mutators;
        /// The most [`Ref`](crate::Ref)s, [`Root`](crate::Root)s and pins at a time, up to 2^22.
        /// Their room is set aside, and a mutator keeps the cells that it has used until it
        /// detaches. By default there is no limit: roots take room from the heap as they need it.
        max_roots(usize) => Roots;
        /// The most value stacks that mutators can [add](crate::Mutator::add_stack) to their own,
        /// up to 4096. Each takes seven words of the block. The default is none.
        spare_stacks(usize) => SpareStacks;
    }

    /// Sends [events](crate::event) to `listener`.
    pub const fn listener(mut self, listener: &'static dyn Listener) -> Self {
        self.extras.listener = Some(listener);
        self.needs.events = Some(&feature::EVENTS);
        self
    }

    /// Has events wait for the listener in `queue`. By default they wait in the block, in room for
    /// 20, or for 94 with [`details`](Self::details). With a queue of its own, listening takes
    /// nothing from the heap, and a longer one drops fewer events.
    pub const fn event_queue<const N: usize>(mut self, queue: &'static EventQueue<N>) -> Self {
        self.extras.queue = Some(&queue.0);
        self
    }

    /// Times the phases of each pause, for the listener.
    pub const fn details(mut self) -> Self {
        self.extras.details = Some(&phase_times::REPORTER);
        self.needs.details = Some(&feature::DETAILS);
        self
    }

    /// Sends the listener a map of the regions after a collection: after each full or requested
    /// one, and after as many others as fit in a sixteenth of the time.
    pub const fn region_events(mut self) -> Self {
        self.extras.region_map = Some(event_log::region_map);
        self
    }

    /// Checks the whole heap before and after every pause, and panics if it is corrupt.
    pub const fn verify(mut self) -> Self {
        self.extras.verifies = true;
        self.needs.checking = Some(&feature::CHECKING);
        self
    }

    /// Collects at every allocation, and poisons what it frees. Young objects move each time.
    /// With [`verify`](Self::verify), this exposes a root that foreign code has missed.
    ///
    /// It implies [`Plan::CLASSIC`], in which an object of half a region or more takes whole
    /// regions. So a program that has many of those may need twice the room.
    pub const fn stress(mut self) -> Self {
        self.extras.stress = Some(stress::collect);
        self.needs.checking = Some(&feature::CHECKING);
        if self.number(Number::MaxNewPercent, 1) == 0 { self } else { self.implying(Plan::CLASSIC) }
    }

    /// The value of [`max_heap`](Self::max_heap), for sizing a block.
    pub const fn max_heap_bytes(&self) -> Option<usize> {
        self.max_heap
    }

    /// Finds the errors that do not depend on the block.
    pub const fn check(&self) -> Result<(), ConfigError> {
        self.verdict
    }

    /// Checks at every change, so that a `const` configuration leaves no checking to the firmware.
    const fn checked(mut self) -> Self {
        self.verdict = self.find_error();
        self
    }

    #[inline(never)]
    const fn find_error(&self) -> Result<(), ConfigError> {
        let mut index = 0;
        while index < LIMITS.len() {
            let (value, (option, min, max)) = (self.numbers[index], LIMITS[index]);
            if self.given >> index & 1 == 1 && (value < min as u32 || value > max) {
                return Err(ConfigError::OutOfRange {
                    option,
                    min: min as usize,
                    max: max as usize,
                });
            }
            index += 1;
        }
        let (option, other) = if !self.number(Number::RegionSize, 1).is_power_of_two() {
            return Err(ConfigError::NotPowerOfTwo { option: Number::RegionSize.name() });
        } else if self.goal == 0 {
            return Err(ConfigError::Zero { option: "MaxGCPauseMillis" });
        } else if matches!(self.young_size, Some(0)) {
            return Err(ConfigError::Zero { option: "-Xmn" });
        } else if matches!(self.interval, Some(interval) if interval <= self.goal) {
            ("MaxGCPauseMillis", "GCPauseIntervalMillis")
        } else if self.number(Number::NewPercent, 0) > self.number(Number::MaxNewPercent, 60) {
            (Number::NewPercent.name(), Number::MaxNewPercent.name())
        } else if self.number(Number::MaxNewPercent, 1) == 0 && self.plan.has_young() {
            return Err(ConfigError::Zero { option: Number::MaxNewPercent.name() });
        } else if self.fixes_young() && !self.plan.has_young() {
            let option = if self.young_size.is_some() { "-Xmn" } else { Number::NewRatio.name() };
            return Err(ConfigError::NoYoungGeneration { option });
        } else if let Some(max_heap) = self.max_heap {
            return self.check_sizes(max_heap);
        } else {
            return Ok(());
        };
        Err(ConfigError::Conflict { option, other })
    }

    pub(crate) const fn fixes_young(&self) -> bool {
        self.young_size.is_some() || self.number(Number::NewRatio, 0) != 0
    }

    pub(crate) const fn check_sizes(&self, max_heap: usize) -> Result<(), ConfigError> {
        let option = if max_heap as u64 > 1 << 32 {
            return Err(ConfigError::BlockTooLarge);
        } else if matches!(self.min_heap, Some(bytes) if bytes > max_heap) {
            "-Xms"
        } else if matches!(self.young_size, Some(bytes) if bytes >= max_heap) {
            "-Xmn"
        } else {
            return Ok(());
        };
        Err(ConfigError::Conflict { option, other: "-Xmx" })
    }

    const fn with(mut self, number: Number, value: u64) -> Self {
        self.numbers[number as usize] =
            if value > u32::MAX as u64 { u32::MAX } else { value as u32 };
        self.given |= 1 << number as u32;
        if matches!(number, Number::Mutators) {
            self.needs.sharing =
                if value == 1 && !WORKERS { None } else { Some(&feature::SHARING) };
        } else if matches!(number, Number::Roots) {
            self.needs.root_growth = None;
        }
        self.checked()
    }

    #[inline]
    pub(crate) const fn number(&self, number: Number, default: u32) -> u32 {
        if self.given >> number as u32 & 1 == 1 { self.numbers[number as usize] } else { default }
    }
}

impl Number {
    const fn name(self) -> &'static str {
        LIMITS[self as usize].0
    }
}

/// Saturates at about 146 years, which leaves room for sums.
pub(crate) const fn nanos(time: Duration) -> u64 {
    const MAX_SECONDS: u64 = (1 << 62) / 1_000_000_000;
    let seconds = if time.as_secs() < MAX_SECONDS { time.as_secs() } else { MAX_SECONDS };
    seconds * 1_000_000_000 + time.subsec_nanos() as u64
}

impl Default for Config {
    fn default() -> Self {
        Self::new()
    }
}

/// Shows the sizes, the times, the switches, and the numbers that were set.
impl fmt::Debug for Config {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut out = f.debug_struct("Config");
        out.field("max_heap", &self.max_heap).field("min_heap", &self.min_heap);
        out.field("young_size", &self.young_size).field("goal_ns", &self.goal);
        out.field("interval_ns", &self.interval).field("adaptive", &self.adaptive_occupancy);
        out.field("plan", &self.plan);
        out.field("overhead_limit", &self.limits_overhead);
        let Extras { details, region_map, verifies, stress, .. } = self.extras;
        out.field("details", &details.is_some()).field("region_events", &region_map.is_some());
        out.field("verify", &verifies).field("stress", &stress.is_some());
        for (index, ((name, ..), value)) in LIMITS.iter().zip(&self.numbers).enumerate() {
            if self.given >> index & 1 == 1 {
                out.field(name, value);
            }
        }
        out.finish_non_exhaustive()
    }
}
