//! Options as numbers, which need no parser.

use crate::FULL;
#[cfg(feature = "extras")]
use crate::status::{Status, attempt, ensure};
use core::{ffi::c_void, mem::transmute, time::Duration};

/// An option, named after the builder method of docs/options.md.
#[repr(u32)]
#[derive(Clone, Copy)]
#[expect(dead_code, reason = "C names the variants, and passes them as plain numbers")]
pub enum Setting {
    /// `-Xmx`, in bytes.
    MaxHeap = 0,
    /// `-Xms`, in bytes.
    MinHeap,
    /// `-Xmn`, in bytes.
    YoungSize,
    PauseIntervalNs,
    RegionSize,
    NewSizePercent,
    MaxNewSizePercent,
    NewRatio,
    SurvivorRatio,
    TargetSurvivorRatio,
    MaxTenuringThreshold,
    InitiatingOccupancyPercent,
    ReservePercent,
    MixedLiveThresholdPercent,
    HeapWastePercent,
    MixedCountTarget,
    OldCsetThresholdPercent,
    GcTimeRatio,
    GcTimeLimit,
    GcHeapFreeLimit,
    ParallelThreads,
    ConcurrentThreads,
    /// This and those after it are switches: 0 or 1.
    AdaptiveOccupancy,
    ClassicG1,
    OverheadLimit,
    /// Roots take room from the heap as they need it, and `max_roots` is no limit.
    GrowRoots,
    /// This and the next are not in the small library.
    Verify,
    Stress,
}

/// The room in a `g1gc_config`.
pub const G1GC_PRIVATE_SETTINGS: usize = 32;
const _: () = assert!((Setting::Stress as usize) < G1GC_PRIVATE_SETTINGS);

/// Options for `g1gc_setup`. Start with one that is all zero, and call `g1gc_configure`.
#[repr(C)]
pub struct Config {
    /// Private, like the other fields.
    // An `Apply`. A program that never configures then links none of the options' code.
    pub apply: *const c_void,
    pub tables: *mut c_void,
    pub tables_size: usize,
    pub given: u32,
    pub values: [u64; G1GC_PRIVATE_SETTINGS],
}

type Apply = fn(&Config, g1gc::Config) -> g1gc::Config;

impl Config {
    pub(crate) fn grows_roots(&self) -> bool {
        self.values[Setting::GrowRoots as usize] != 0
    }

    /// # Safety
    ///
    /// It was all zero, and only `g1gc_configure` has changed it.
    pub(crate) unsafe fn over(&self, base: g1gc::Config) -> g1gc::Config {
        // SAFETY: the caller's promise.
        let apply = unsafe { transmute::<*const c_void, Option<Apply>>(self.apply) };
        apply.map_or(base, |apply| apply(self, base))
    }

    /// Without `YOUNG` it passes over the options that imply a young generation, and so links none.
    fn apply<const YOUNG: bool>(&self, base: g1gc::Config) -> g1gc::Config {
        let given = (0..).zip(&self.values).filter(|(index, _)| self.given >> index & 1 == 1);
        given.fold(base, |config, (index, &value)| match setting(index) {
            Some(setting) => set::<YOUNG>(config, setting, value),
            None => config,
        })
    }
}

fn setting(number: u32) -> Option<Setting> {
    // SAFETY: the variants are numbered from zero without a gap.
    (number <= Setting::Stress as u32).then(|| unsafe { transmute::<u32, Setting>(number) })
}

fn set<const YOUNG: bool>(config: g1gc::Config, setting: Setting, value: u64) -> g1gc::Config {
    // What is too large for its type is then out of its option's range.
    let size = usize::try_from(value).unwrap_or(usize::MAX);
    let (number, is_on) = (u32::try_from(value).unwrap_or(u32::MAX), value != 0);
    // The small library has named its plan, and an option implies one only if none is named.
    let young = || if FULL { config } else { config.plan(g1gc::Plan::CLASSIC) };
    match setting {
        Setting::YoungSize | Setting::NewRatio | Setting::ClassicG1 if !YOUNG => config,
        Setting::MaxHeap => config.max_heap(size),
        Setting::MinHeap => config.min_heap(size),
        Setting::YoungSize => young().young_size(size),
        Setting::PauseIntervalNs => config.pause_interval(Duration::from_nanos(value)),
        Setting::RegionSize => config.region_size(size),
        Setting::NewSizePercent => config.new_size_percent(number),
        Setting::MaxNewSizePercent => config.max_new_size_percent(number),
        Setting::NewRatio => young().new_ratio(number),
        Setting::SurvivorRatio => config.survivor_ratio(number),
        Setting::TargetSurvivorRatio => config.target_survivor_ratio(number),
        Setting::MaxTenuringThreshold => config.max_tenuring_threshold(number),
        Setting::InitiatingOccupancyPercent => config.initiating_occupancy_percent(number),
        Setting::ReservePercent => config.reserve_percent(number),
        Setting::MixedLiveThresholdPercent => config.mixed_live_threshold_percent(number),
        Setting::HeapWastePercent => config.heap_waste_percent(number),
        Setting::MixedCountTarget => config.mixed_count_target(number),
        Setting::OldCsetThresholdPercent => config.old_cset_threshold_percent(number),
        Setting::GcTimeRatio => config.gc_time_ratio(number),
        Setting::GcTimeLimit => config.gc_time_limit(number),
        Setting::GcHeapFreeLimit => config.gc_heap_free_limit(number),
        Setting::ParallelThreads => config.parallel_threads(size),
        Setting::ConcurrentThreads => config.concurrent_threads(size),
        Setting::AdaptiveOccupancy => config.adaptive_occupancy(is_on),
        Setting::ClassicG1 if FULL || is_on => config.classic_g1(is_on),
        Setting::OverheadLimit => config.overhead_limit(is_on),
        Setting::Verify if FULL && is_on => config.verify(),
        Setting::Stress if FULL && is_on => config.stress(),
        Setting::ClassicG1 | Setting::GrowRoots | Setting::Verify | Setting::Stress => config,
    }
}

/// The entry point of bindings that cannot use the header's inline function of this name.
#[cfg(feature = "extras")]
#[unsafe(no_mangle)]
pub unsafe extern "C" fn g1gc_configure(config: *mut Config, option: u32, value: u64) -> Status {
    // SAFETY: the contract.
    unsafe { g1gc_private_configure_young(config, option, value) }
}

/// Private: `g1gc_configure` for any option. It links the classic plan.
#[cfg(feature = "extras")]
#[unsafe(no_mangle)]
pub unsafe extern "C" fn g1gc_private_configure_young(
    config: *mut Config,
    option: u32,
    value: u64,
) -> Status {
    // SAFETY: the contract, and a call that has succeeded was given a config.
    unsafe {
        let status = g1gc_private_configure(config, option, value);
        if status == Status::Ok {
            (*config).apply = Config::apply::<true> as Apply as *const c_void;
        }
        status
    }
}

/// Private: `g1gc_configure` for an option that implies no young generation.
#[cfg(feature = "extras")]
#[unsafe(no_mangle)]
pub unsafe extern "C" fn g1gc_private_configure(
    config: *mut Config,
    option: u32,
    value: u64,
) -> Status {
    attempt(|| {
        // SAFETY: the contract.
        let config = unsafe { config.as_mut() }.ok_or(Status::Null)?;
        let is_in_small = match setting(option).ok_or(Status::BadArgument)? {
            Setting::Verify | Setting::Stress | Setting::ConcurrentThreads => value == 0,
            Setting::ParallelThreads => value <= 1,
            _ => true,
        };
        let is_switch = option >= Setting::AdaptiveOccupancy as u32;
        ensure(!is_switch || value <= 1, Status::BadArgument)?;
        ensure(FULL || is_in_small, Status::LeftOut)?;
        if config.apply.is_null() {
            config.apply = Config::apply::<false> as Apply as *const c_void;
        }
        config.given |= 1 << option;
        config.values[option as usize] = value;
        Ok(())
    })
}

/// Puts the locks and tables in a memory of their own. The setup's block then holds the objects,
/// and only ever sees plain loads and stores, so it may be external RAM. If `size` is too small,
/// the message of `g1gc_heap_new` says what is needed.
#[cfg(feature = "extras")]
#[unsafe(no_mangle)]
pub unsafe extern "C" fn g1gc_configure_tables(
    config: *mut Config,
    tables: *mut c_void,
    size: usize,
) -> Status {
    attempt(|| {
        // SAFETY: the contract.
        let config = unsafe { config.as_mut() }.ok_or(Status::Null)?;
        ensure(!tables.is_null(), Status::Null)?;
        (config.tables, config.tables_size) = (tables, size);
        Ok(())
    })
}
