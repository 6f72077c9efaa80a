//! What the scenarios share: heaps, object graphs, and ways to steer the collector.

mod application;
mod graphs;
mod medley;
mod plans;
mod spy;
mod workload;

pub use application::{Application, Random};
pub use graphs::{
    Node, Nodes, assert_list, assert_numbered, churn, fragment, leaf, list, numbered,
};
pub use medley::Medley;
pub use plans::{ADAPTIVE, CLASSIC, COMPACT, PlanExt, SWEEP, plans, scales, swept_plans};
pub use spy::{Call, Events, Spy};
pub use workload::{BOARD, TINY, Workload};

pub use g1gc::Plan;

use g1gc::{Collection, Config, Gc, Heap, Mutator, Phase, port::Port};
use g1gc_std::MockPort;
use std::{
    panic::{AssertUnwindSafe, catch_unwind},
    time::Duration,
};

pub const KIB: usize = 1 << 10;
pub const MIB: usize = 1 << 20;

/// The phases of a cycle of G1 that has old regions to compact.
pub const PHASES: [Phase; 11] = [
    Phase::Idle,
    Phase::RootRegionScan,
    Phase::Mark,
    Phase::Remark,
    Phase::References,
    Phase::Reclaim,
    Phase::Choose,
    Phase::Cleanup,
    Phase::Scrub,
    Phase::Rank,
    Phase::Mixed,
];

pub type Outcome = Result<(), Box<dyn std::error::Error>>;

pub fn micros(count: u64) -> Duration {
    Duration::from_micros(count)
}

pub fn sized(bytes: usize) -> Config {
    Config::new().max_heap(bytes)
}

/// A verified heap that marks only when asked to, or when it has no room.
pub fn manual(bytes: usize) -> Config {
    sized(bytes).verify().initiating_occupancy_percent(100).adaptive_occupancy(false)
}

pub fn start(config: Config) -> (Heap, Mutator) {
    start_on(MockPort::leak(), config)
}

pub fn start_on(port: &'static dyn Port, config: Config) -> (Heap, Mutator) {
    let block = config.max_heap_bytes().and_then(g1gc_std::block).expect("a block");
    let heap = Heap::new(block, port, &config).expect("a heap");
    let mutator = heap.attach().expect("a seat");
    (heap, mutator)
}

/// A port whose clock moves on by `tick` whenever it is read.
pub fn ticking(tick: Duration) -> &'static MockPort {
    let port = MockPort::leak();
    port.set_tick(tick);
    port
}

/// Starts a marking cycle, unless `phase` is `Idle`, and stops at the start of that phase.
#[track_caller]
pub fn mark_until(heap: &Heap, m: &mut Mutator, phase: Phase) {
    if phase != Phase::Idle {
        m.collect(Collection::StartMarking);
    }
    while heap.stats().phase != phase {
        assert!(m.step(), "the cycle never came to {phase:?}");
    }
}

/// Does the rest of the marking, and counts the steps.
pub fn finish_marking(m: &mut Mutator) -> usize {
    (0..1_000_000).find(|_| !m.step()).expect("the cycle never ends")
}

/// Does the rest of the marking, and the mixed pauses after it.
pub fn finish_cycle(heap: &Heap, m: &mut Mutator) {
    finish_marking(m);
    while heap.stats().phase == Phase::Mixed {
        m.collect(Collection::Young);
    }
}

pub fn whole_cycle(heap: &Heap, m: &mut Mutator) {
    m.collect(Collection::StartMarking);
    finish_cycle(heap, m);
}

/// Where an object is at present.
pub fn address<T>(object: Gc<'_, T>) -> String {
    format!("{object:?}")
}

/// That as a number, counted from a region's border.
pub fn offset<T>(object: Gc<'_, T>) -> usize {
    let text = address(object);
    let digits = text.rsplit("0x").next().unwrap_or_default();
    usize::from_str_radix(digits, 16).expect("an address")
}

#[track_caller]
pub fn assert_panics<T>(message: &str, action: impl FnOnce() -> T) {
    let Err(panic) = catch_unwind(AssertUnwindSafe(action)) else {
        panic!("there was no panic about '{message}'");
    };
    let text = panic.downcast_ref::<String>().map(String::as_str);
    let text = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or_default();
    assert!(text.contains(message), "'{text}' does not say '{message}'");
}
