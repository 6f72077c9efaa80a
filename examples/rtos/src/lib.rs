//! What the RTIC and the Embassy firmware share: a port, a workload, and the judging of a run.

#![no_std]
#![cfg(target_os = "none")]

pub mod control;
pub mod device;
pub mod packets;
pub mod port;
pub mod sleep;
pub mod store;

use core::time::Duration;
use g1gc::{Block, Config, Heap};
use g1gc_boards::{host, println};
use port::NestedPort;

/// How long a firmware's tasks use the heap.
pub const RUN: Duration = Duration::from_millis(100);
/// How long it runs on after that, with nothing to do.
pub const QUIET: Duration = Duration::from_millis(20);
/// The pause goal.
pub const GOAL: Duration = Duration::from_micros(50);

/// Starts the board's clock, tests the port, and makes the heap.
pub fn boot() -> Heap {
    static BLOCK: Block<{ 128 * 1024 }> = Block::new();
    g1gc_boards::init();
    let block = BLOCK.take().expect("a firmware boots once");
    let block = g1gc_conformance::run(&NestedPort, block, None, &mut |_| ());
    let block = block.unwrap_or_else(|failure| panic!("{failure}"));
    println!("port: conforms");
    Heap::new(block, &NestedPort, &Config::new().pause_goal(GOAL)).expect("the block is enough")
}

/// Verifies the heap, reports, and ends QEMU. `idle_pauses` ran while no task was waiting.
pub fn finish(heap: &Heap, idle_pauses: u64) -> ! {
    let stats = heap.stats();
    heap.attach().expect("no task is in the heap").verify().expect("the heap is sound");
    println!(
        "collections: {} marking cycles, {} mixed, {} full; data verified",
        stats.mark_cycles, stats.mixed, stats.full
    );
    let pauses = stats.pauses;
    println!(
        "pauses: {}, {idle_pauses} of them when idle; longest {} ns",
        pauses.count, pauses.max_ns
    );
    packets::report();
    sleep::report();
    let is_punctual = control::report();
    assert!(stats.mark_cycles > 0 && idle_pauses > 0);
    assert!(pauses.max_ns > control::DEADLINE_NS.into(), "no pause was long enough to matter");
    host::exit(u8::from(!is_punctual))
}

/// Gives the collector up to one pause goal. Returns whether it could use more, and its pauses.
pub fn idle(heap: &Heap) -> (bool, u64) {
    let before = heap.stats().pauses.count;
    let wants_more = heap.attach().expect("no task is in the heap").idle(GOAL);
    (wants_more, heap.stats().pauses.count - before)
}
