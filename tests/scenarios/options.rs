//! The effect of each option. The heap's size is in `sizing`, and the pause interval in `goal`.

use crate::support::*;
use g1gc::{
    Collection, Config, Heap, Mutator, Phase,
    event::{Event, PauseKind},
};
use g1gc_std::MockPort;
use std::thread;

/// Most options steer the young generation or the mixed pauses.
fn base() -> Config {
    CLASSIC.sized(MIB)
}

/// The share of the heap that is allocated between two pauses, once they have settled.
fn eden_percent(config: Config, live_percent: usize) -> usize {
    let (heap, mut m) = start(config.initiating_occupancy_percent(100));
    let capacity = heap.geometry().capacity_bytes;
    let _live = list(&mut m, capacity * live_percent / 100 / 16 + 1);
    m.collect(Collection::Full);
    let mut next_eden = || {
        let young = heap.stats().young;
        (0..).take_while(|_| churn(&mut m, KIB).is_ok() && heap.stats().young == young).count()
    };
    let settled = (0..8).map(|_| next_eden()).last().unwrap();
    (settled * KIB * 100 + capacity / 2) / capacity
}

#[track_caller]
fn assert_about(value: usize, expected: usize) {
    assert!(value.abs_diff(expected) <= 2, "{value} is not about {expected}");
}

#[test]
fn max_heap_leaves_the_rest_of_the_block_alone() -> Outcome {
    let heap = Heap::new(g1gc_std::block(MIB).unwrap(), MockPort::leak(), &sized(64 * KIB))?;
    assert_eq!(heap.geometry().block_bytes, 64 * KIB);
    assert_eq!(list(&mut heap.attach()?, 4096).err(), Some(g1gc::Error::OutOfMemory));
    Ok(())
}

#[test]
fn region_size_follows_the_block_unless_it_is_given() -> Outcome {
    assert_eq!(start(base().region_size(64 * KIB)).0.geometry().region_bytes, 64 * KIB);
    assert_eq!(Config::new().geometry(8 * KIB)?.region_bytes, 256);
    assert!((1024..=2048).contains(&Config::new().geometry(1024 * MIB)?.regions));
    Ok(())
}

#[test]
fn young_size_and_new_ratio_fix_the_young_generation() {
    assert_about(eden_percent(base().young_size(MIB / 10), 0), 10);
    assert_about(eden_percent(base().new_ratio(3), 0), 25);
}

#[test]
fn the_new_size_percentages_bound_the_young_generation() {
    assert_about(eden_percent(base(), 0), 60);
    assert_about(eden_percent(base().max_new_size_percent(20), 0), 20);
    let crowded = base().reserve_percent(50);
    assert!(eden_percent(crowded, 40) < 15);
    assert_about(eden_percent(crowded.new_size_percent(25), 40), 25);
}

#[test]
fn the_reserve_is_kept_from_eden() {
    let eden = |reserve| eden_percent(base().max_new_size_percent(100).reserve_percent(reserve), 0);
    assert!(eden(40) <= 60 && eden(0) > 70);
}

#[test]
fn a_shorter_goal_makes_more_pauses_and_outranks_the_least_young_size() -> Outcome {
    let pauses = |goal| {
        let config = base().new_size_percent(50).pause_goal(micros(goal));
        let (heap, mut m) = start_on(ticking(micros(1)), config);
        // Eden is sized by what survives, so something must.
        list(&mut m, 30_000).map(|_| heap.stats().young + 1)
    };
    assert!(pauses(30)? > 4 * pauses(200_000)?);
    Ok(())
}

/// The bytes in survivor regions, and the tenuring threshold, after a pause finds `live` in an
/// eden of 256 KiB.
fn survivors(config: Config, live: usize) -> (usize, u32) {
    let events = Events::leak();
    let (heap, mut m) = start(config.young_size(256 * KIB).listener(events).details());
    let _live = list(&mut m, live / 16);
    churn(&mut m, 256 * KIB - live + KIB).unwrap();
    let bytes = events.take().into_iter().find_map(|event| match event {
        Event::Sizes { survivors, .. } => Some(survivors.after as usize),
        _ => None,
    });
    (bytes.unwrap(), heap.stats().tenuring_threshold)
}

#[test]
fn the_survivor_ratio_sizes_survivor_space() {
    assert_about(survivors(base().survivor_ratio(4), 100 * KIB).0 / KIB, 64);
    assert_about(survivors(base().survivor_ratio(16), 100 * KIB).0 / KIB, 16);
}

#[test]
fn survivors_past_their_target_lower_the_tenuring_threshold() {
    assert_eq!(survivors(base().target_survivor_ratio(90), 16 * KIB).1, 15);
    assert_eq!(survivors(base().target_survivor_ratio(10), 16 * KIB).1, 1);
}

#[test]
fn an_object_is_copied_until_it_reaches_the_tenuring_threshold() -> Outcome {
    for threshold in [0, 1, 4, 15] {
        let (_heap, mut m) = start(base().max_tenuring_threshold(threshold));
        let node = leaf(&mut m, 0)?;
        let moves = |_: &u32| {
            let place = address(node.get(&m));
            m.collect(Collection::Young);
            address(node.get(&m)) != place
        };
        assert_eq!((0..20).filter(moves).count(), threshold as usize + 1);
    }
    Ok(())
}

#[test]
fn marking_starts_at_the_initiating_occupancy() -> Outcome {
    for percent in [0, 20, 60] {
        let config = base().initiating_occupancy_percent(percent).young_size(8 * KIB);
        let (heap, mut m) = start(config);
        let mut first = leaf(&mut m, 0)?;
        while heap.stats().phase == Phase::Idle && heap.stats().mark_cycles == 0 {
            first = m.alloc(Node { value: 0, left: Some(first), right: None })?;
        }
        assert_about(
            heap.stats().used_bytes * 100 / heap.geometry().capacity_bytes,
            percent as usize,
        );
    }
    Ok(())
}

#[test]
fn the_marking_threshold_adapts_unless_it_is_told_not_to() {
    for adapts in [true, false] {
        let (heap, mut m) = start(base().adaptive_occupancy(adapts));
        let (first, _live) = (heap.stats().marking_threshold_bytes, list(&mut m, 20_000));
        whole_cycle(&heap, &mut m);
        m.collect(Collection::Young);
        assert_eq!(heap.stats().marking_threshold_bytes != first, adapts);
    }
}

/// The mixed pauses that follow marking, when a quarter of the heap is half-empty regions.
fn mixed_pauses(config: Config) -> u64 {
    let (heap, mut m) = start(config.initiating_occupancy_percent(100).adaptive_occupancy(false));
    let _old = fragment(&mut m, 16_000);
    whole_cycle(&heap, &mut m);
    heap.stats().mixed
}

#[test]
fn regions_above_the_live_threshold_are_not_compacted() {
    assert!(mixed_pauses(base().mixed_live_threshold_percent(60)) > 0);
    assert_eq!(mixed_pauses(base().mixed_live_threshold_percent(40)), 0);
}

#[test]
fn garbage_within_the_waste_percentage_is_not_compacted() {
    assert!(mixed_pauses(base().heap_waste_percent(10)) > 0);
    assert_eq!(mixed_pauses(base().heap_waste_percent(15)), 0);
}

#[test]
fn the_mixed_count_target_spreads_the_old_regions() {
    for target in [1, 4] {
        let config = base().old_cset_threshold_percent(0).mixed_count_target(target);
        assert_eq!(mixed_pauses(config), u64::from(target));
    }
}

#[test]
fn the_old_region_threshold_bounds_a_mixed_pause() {
    let config = base().mixed_count_target(1000).heap_waste_percent(0);
    assert_eq!(mixed_pauses(config.old_cset_threshold_percent(50)), 1);
    let [few, many] =
        [4, 2].map(|percent| mixed_pauses(config.old_cset_threshold_percent(percent)));
    // Both the regions of a pause and the number of pauses are rounded up.
    assert!(few > 2 && many >= 2 * few - 2, "{few} and {many} pauses");
}

#[test]
fn the_thread_counts_decide_how_many_workers_start() {
    for (parallel, concurrent, workers) in [(1, 0, 0), (4, 1, 3), (1, 2, 2)] {
        let port = MockPort::leak();
        start_on(port, base().parallel_threads(parallel).concurrent_threads(concurrent));
        assert_eq!(port.worker_starts(), workers);
    }
}

#[test]
fn a_concurrent_thread_marks_while_the_mutator_is_away() -> Outcome {
    let events = Events::leak();
    let config = CLASSIC.manual(128 * KIB).concurrent_threads(1).listener(events);
    let (heap, mut m): (_, Mutator) = start_on(ticking(micros(100)), config);
    let old = fragment(&mut m, 2000)?;
    m.collect(Collection::StartMarking);
    m.blocking(|| {
        while heap.stats().mark_cycles == 0 {
            thread::sleep(micros(200));
        }
    });
    assert_eq!(heap.stats().assists.count, 0);
    assert_numbered(old.get(&m), 2);
    drop((m, heap));
    assert!(events.take_pauses().iter().any(|pause| pause.kind == PauseKind::Remark));
    Ok(())
}
