//! Every option, and what it sets.

use super::{Config, Switches};
use crate::api::config::Number;
use core::time::Duration;

pub(super) struct Spec {
    /// All that comes before the value; for an option with a sign, all that follows the sign.
    pub(super) name: &'static str,
    pub(super) kind: Kind,
}

#[derive(Clone, Copy)]
pub(super) enum Kind {
    Size(fn(Config, usize) -> Config),
    Number(fn(Config, u32) -> Config),
    Millis(fn(Config, Duration) -> Config),
    Toggle(fn(Config, bool) -> Config),
    Switch(Switches),
    Collector {
        g1: bool,
    },
    Verbose,
    LogFile,
    /// `-Xlog:`, as HotSpot has spelt the two above since JDK 9.
    UnifiedLog,
    Plan,
}

impl Spec {
    /// Whether it is written `-XX:+Name` or `-XX:-Name`.
    pub(super) fn has_sign(&self) -> bool {
        matches!(self.kind, Kind::Toggle(_) | Kind::Switch(_) | Kind::Collector { .. })
    }

    /// The value or sign in `word`, if that is this option.
    pub(super) fn value_in<'a>(&self, word: &'a str) -> Option<&'a str> {
        if self.has_sign() {
            let sign = word.strip_prefix("-XX:")?.strip_suffix(self.name)?;
            return matches!(sign, "+" | "-").then_some(sign);
        }
        let value = word.strip_prefix(self.name)?;
        (value.is_empty() || !matches!(self.kind, Kind::Verbose)).then_some(value)
    }
}

const fn spec(name: &'static str, kind: Kind) -> Spec {
    Spec { name, kind }
}

const fn number(name: &'static str, set: fn(Config, u32) -> Config) -> Spec {
    spec(name, Kind::Number(set))
}

/// Leaves a number to the collector, which is what HotSpot means by a zero for these two.
fn unset(mut config: Config, number: Number) -> Config {
    config.given &= !(1 << number as u32);
    config.checked()
}

fn region_size(config: Config, bytes: usize) -> Config {
    if bytes == 0 { unset(config, Number::RegionSize) } else { config.region_size(bytes) }
}

fn concurrent_threads(config: Config, n: u32) -> Config {
    if n == 0 { unset(config, Number::Concurrent) } else { config.concurrent_threads(n as usize) }
}

fn use_concurrent_threads(config: Config, is_on: bool) -> Config {
    let count = config.number(Number::Concurrent, 0);
    if is_on { concurrent_threads(config, count) } else { config.concurrent_threads(0) }
}

pub(super) static OPTIONS: &[Spec] = &[
    spec("-Xmx", Kind::Size(Config::max_heap)),
    spec("-Xms", Kind::Size(Config::min_heap)),
    spec("-Xmn", Kind::Size(Config::young_size)),
    spec("-XX:MaxHeapSize=", Kind::Size(Config::max_heap)),
    spec("-XX:InitialHeapSize=", Kind::Size(Config::min_heap)),
    spec("-XX:G1HeapRegionSize=", Kind::Size(region_size)),
    spec("-XX:G1Plan=", Kind::Plan),
    spec("-XX:G1LargestObject=", Kind::Size(Config::largest_object)),
    spec("-XX:MaxGCPauseMillis=", Kind::Millis(Config::pause_goal)),
    spec("-XX:GCPauseIntervalMillis=", Kind::Millis(Config::pause_interval)),
    number("-XX:G1NewSizePercent=", Config::new_size_percent),
    number("-XX:G1MaxNewSizePercent=", Config::max_new_size_percent),
    number("-XX:NewRatio=", Config::new_ratio),
    number("-XX:SurvivorRatio=", Config::survivor_ratio),
    number("-XX:TargetSurvivorRatio=", Config::target_survivor_ratio),
    // HotSpot's 16 is beyond any age. Here the last age is a mark, so 15 is as long as it gets.
    number("-XX:MaxTenuringThreshold=", |config, n| {
        config.max_tenuring_threshold(if n == 16 { 15 } else { n })
    }),
    number("-XX:InitiatingHeapOccupancyPercent=", Config::initiating_occupancy_percent),
    number("-XX:G1ReservePercent=", Config::reserve_percent),
    number("-XX:G1MixedGCLiveThresholdPercent=", Config::mixed_live_threshold_percent),
    number("-XX:G1HeapWastePercent=", Config::heap_waste_percent),
    number("-XX:G1MixedGCCountTarget=", Config::mixed_count_target),
    number("-XX:G1OldCSetRegionThresholdPercent=", Config::old_cset_threshold_percent),
    number("-XX:GCTimeRatio=", Config::gc_time_ratio),
    number("-XX:GCTimeLimit=", Config::gc_time_limit),
    number("-XX:GCHeapFreeLimit=", Config::gc_heap_free_limit),
    number("-XX:ParallelGCThreads=", |config, n| config.parallel_threads(n as usize)),
    number("-XX:ConcGCThreads=", concurrent_threads),
    spec("G1UseConcGCThreads", Kind::Toggle(use_concurrent_threads)),
    spec("G1UseAdaptiveIHOP", Kind::Toggle(Config::adaptive_occupancy)),
    spec("ClassicG1", Kind::Toggle(Config::classic_g1)),
    spec("UseGCOverheadLimit", Kind::Toggle(Config::overhead_limit)),
    spec("-verbose:gc", Kind::Verbose),
    spec("-Xloggc:", Kind::LogFile),
    spec("-Xlog:", Kind::UnifiedLog),
    spec("PrintGC", Kind::Switch(Switches::LOG)),
    spec("PrintGCDetails", Kind::Switch(Switches::DETAILS)),
    spec("PrintGCTimeStamps", Kind::Switch(Switches::TIME_STAMPS)),
    spec("PrintGCDateStamps", Kind::Switch(Switches::DATE_STAMPS)),
    spec("G1PrintHeapRegions", Kind::Switch(Switches::REGIONS)),
    spec("VerifyHeap", Kind::Switch(Switches::VERIFY)),
    spec("StressGC", Kind::Switch(Switches::STRESS)),
    // HotSpot wants these before some of the above. Nothing is locked here.
    spec("UnlockExperimentalVMOptions", Kind::Switch(Switches::empty())),
    spec("UnlockDiagnosticVMOptions", Kind::Switch(Switches::empty())),
    spec("UseG1GC", Kind::Collector { g1: true }),
    spec("UseSerialGC", Kind::Collector { g1: false }),
    spec("UseParallelGC", Kind::Collector { g1: false }),
    spec("UseConcMarkSweepGC", Kind::Collector { g1: false }),
    spec("UseShenandoahGC", Kind::Collector { g1: false }),
    spec("UseZGC", Kind::Collector { g1: false }),
];
