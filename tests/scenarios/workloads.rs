//! The four workloads, with the verifier on.

use crate::support::*;
use g1gc::{Config, Stats};
use g1gc_workloads::{Dice, cache};
use std::num::NonZeroU32;

fn run(workload: Workload, config: Config) -> Stats {
    let (heap, mut m) = start(config.verify());
    workload.run(&mut m).unwrap_or_else(|error| panic!("{}: {error}", workload.name));
    heap.stats()
}

#[test]
fn all_complete_at_tiny_size() {
    // Their 8 KiB are for a 32-bit machine, whose metadata is smaller.
    let block = if size_of::<usize>() == 4 { 8 * KIB } else { 11 * KIB };
    for (plan, workload) in plans().flat_map(|plan| TINY.map(|workload| (plan, workload))) {
        assert!(run(workload, plan.sized(block)).pauses.count > 0);
    }
}

#[test]
fn all_complete_in_128_kib_with_no_full_collection() {
    for (plan, workload) in plans().flat_map(|plan| BOARD.map(|workload| (plan, workload))) {
        let stats = run(workload, plan.sized(128 * KIB));
        assert!(stats.pauses.count > 0 && stats.full == 0, "{}: {stats:?}", workload.name);
    }
}

#[test]
fn cache_and_shuffle_go_through_marking_and_mixed_pauses() {
    for workload in [BOARD[2], BOARD[3]] {
        let stats = run(workload, CLASSIC.sized(128 * KIB));
        assert!(stats.mark_cycles > 0 && stats.mixed > 0 && stats.full == 0, "{stats:?}");
    }
}

#[test]
fn a_tight_block_takes_them_through_evacuation_failure_and_full_collection() {
    for (workload, block) in [(BOARD[2], 71 * KIB), (BOARD[3], 64 * KIB)] {
        let (heap, mut m) = start(CLASSIC.sized(block).young_size(16 * KIB));
        workload.run(&mut m).unwrap();
        m.verify().unwrap();
        let stats = heap.stats();
        assert!(stats.evacuation_failures > 0 && stats.full > 0, "{}: {stats:?}", workload.name);
    }
}

/// Each cycle frees a few usable holes, so every allocation succeeds in the end.
#[test]
fn a_heap_that_small_holes_starve_is_compacted_and_does_not_crawl() -> Outcome {
    let (heap, mut m) = start(COMPACT.sized(500 * KIB));
    cache(&mut m, &mut Dice::new(NonZeroU32::MIN), 5000, 40_000)?;
    let stats = heap.stats();
    assert!(stats.mixed > 0 && stats.mark_cycles < 220, "{stats:?}");
    Ok(m.verify()?)
}

#[test]
fn metadata_is_a_small_share_of_the_block() -> Outcome {
    // A young generation brings cards, remembered sets and a copy queue.
    let small = |plan: Plan| if plan.is_swept() { 8 } else { 12 };
    let large = |plan| if plan == CLASSIC { 6 } else { 5 };
    let blocks = |plan| [(plan, 128 * KIB, small(plan)), (plan, 96 * MIB, large(plan))];
    for (plan, block, percent) in plans().flat_map(blocks) {
        let config = plan.sized(block).max_mutators(1);
        let geometry = start(config).0.geometry();
        assert_eq!(geometry, config.geometry(block)?);
        assert_eq!(geometry.metadata_bytes + geometry.regions * geometry.region_bytes, block);
        assert!(geometry.metadata_bytes * 100 <= block * percent, "{geometry:?}");
    }
    for threads in [2, 4] {
        let geometry = sized(96 * MIB).parallel_threads(threads).geometry(96 * MIB)?;
        assert!(geometry.metadata_bytes * 20 <= 96 * MIB, "{geometry:?}");
    }
    Ok(())
}
