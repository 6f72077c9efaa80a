//! Bad input and the stated limits: each gets a typed error, and leaves the heap usable.

use crate::support::*;
use g1gc::{Array, Collection, Config, ConfigError, Error, Heap, Int, Ref, Value};
use g1gc_std::{MockPort, block};
use std::{thread, time::Duration};

#[test]
fn a_block_too_small_is_given_back_with_the_size_needed() -> Outcome {
    let new = |bytes| Heap::new(block(bytes).unwrap(), MockPort::leak(), &Config::new());
    for bytes in [0, 1, 63, 1000] {
        let error = new(bytes).unwrap_err();
        let ConfigError::BlockTooSmall { given, needed, .. } = error.cause() else {
            panic!("{error}");
        };
        assert_eq!((given, error.into_block().len()), (bytes, bytes));
        assert!(needed > bytes);
    }
    let smallest = (0..).find(|&bytes| Config::new().geometry(bytes).is_ok()).unwrap();
    assert!(new(smallest - 1).is_err());
    let heap = new(smallest)?;
    let mut m = heap.attach()?;
    let kept = list(&mut m, 8)?;
    churn(&mut m, 8 * KIB)?;
    assert_list(kept.get(&m), 8);
    Ok(m.verify()?)
}

#[test]
fn a_block_may_have_any_alignment() -> Outcome {
    for skew in [1, 2, 3, 4, 7, 31, 33, 63] {
        let skewed = &mut block(12 * KIB + skew).unwrap()[skew..];
        let heap = Heap::new(skewed, MockPort::leak(), &Config::new())?;
        let mut m = heap.attach()?;
        TINY[2].run(&mut m)?;
        assert_eq!(m.alloc_buffer(1, 64)?.as_ptr().addr().get() % 64, 0);
    }
    Ok(())
}

#[test]
fn impossible_options_are_named() {
    let new = Config::new;
    let cases = [
        (new().region_size(128), "G1HeapRegionSize must be from 256"),
        (new().region_size(64 * MIB), "G1HeapRegionSize must be from 256"),
        (new().region_size(3000), "G1HeapRegionSize must be a power of two"),
        (new().region_size(MIB), "these options need"),
        (new().pause_goal(Duration::ZERO), "MaxGCPauseMillis must be more than zero"),
        (new().pause_interval(micros(1)), "too large for GCPauseIntervalMillis"),
        (new().young_size(0), "-Xmn must be more than zero"),
        (new().young_size(MIB), "-Xmn is too large for -Xmx"),
        (new().min_heap(2 * MIB), "-Xms is too large for -Xmx"),
        (new().max_heap(2 * MIB), "these options need 2097152"),
        (new().new_size_percent(61), "too large for G1MaxNewSizePercent"),
        (new().max_tenuring_threshold(16), "MaxTenuringThreshold must be from 0 to 15"),
        (new().parallel_threads(65), "ParallelGCThreads must be from 1 to 64"),
        (new().max_mutators(0), "max_mutators must be from 1 to 1024"),
        (new().max_mutators(1025), "max_mutators must be from 1 to 1024"),
        (new().max_roots(usize::MAX), "max_roots must be from 4 to 4194304"),
    ];
    for (config, message) in cases {
        let error = config.geometry(MIB).expect_err(message).to_string();
        assert!(error.contains(message), "'{error}' does not say '{message}'");
    }
}

#[test]
#[cfg(target_pointer_width = "64")]
fn a_heap_has_at_most_4_gib_and_65535_regions() {
    assert!(Config::new().geometry(4 << 30).is_ok());
    assert_eq!(Config::new().geometry((4 << 30) + 1), Err(ConfigError::BlockTooLarge));
    assert_eq!(Config::new().region_size(256).geometry(32 * MIB), Err(ConfigError::TooManyRegions));
}

#[test]
fn an_impossible_length_is_refused_without_a_collection() {
    let (heap, mut m) = start(sized(64 * KIB));
    let wrapping = [1 << 29, 1 << 30, 1 << 31, u32::MAX as usize, usize::MAX / 4 + 1, usize::MAX];
    for len in wrapping.into_iter().chain([64 * KIB]) {
        assert_eq!(m.alloc(Array::new(len, 0u8)).err(), Some(Error::TooLarge));
        assert_eq!(m.alloc(Array::new(len, 0u64)).err(), Some(Error::TooLarge));
        assert_eq!(m.alloc(Nodes::new(len, None)).err(), Some(Error::TooLarge));
        assert_eq!(m.alloc_buffer(len, 64).err(), Some(Error::TooLarge));
    }
    assert_eq!(heap.stats().pauses.count, 0);
}

#[test]
fn one_object_can_fill_the_heap() -> Outcome {
    for plan in plans() {
        let (heap, mut m) = start(plan.manual(64 * KIB));
        let len = heap.geometry().capacity_bytes - 8;
        churn(&mut m, 100 * KIB)?;
        assert_eq!(m.alloc(Array::new(len + 1, 1u8)).err(), Some(Error::TooLarge));
        let all = m.alloc(Array::new(len, 1u8))?;
        all.get(&m).identity_hash();
        assert_eq!(leaf(&mut m, 0).err(), Some(Error::OutOfMemory));
        assert!(all.get(&m).iter().all(|byte| byte == 1));
    }
    Ok(())
}

#[test]
fn a_full_root_table_recovers_when_a_root_is_dropped() -> Outcome {
    for plan in plans() {
        let (_heap, mut m) = start(plan.manual(64 * KIB).max_roots(10));
        let mut held: Vec<Ref<Node>> = (0..).map_while(|value| leaf(&mut m, value).ok()).collect();
        assert_eq!(held.len(), 10);
        assert_eq!(leaf(&mut m, 0).err(), Some(Error::RootTableFull));
        assert_eq!(held[0].get(&m).root().err(), Some(Error::RootTableFull));
        assert_eq!(held[0].get(&m).pin().err(), Some(Error::RootTableFull));
        m.collect(Collection::Young);
        held.pop();
        assert_eq!(held[3].get(&m).root()?.get(&m).get(Node::VALUE), 3);
    }
    Ok(())
}

#[test]
fn a_full_heap_recovers_when_its_objects_are_dropped() -> Outcome {
    for plan in plans() {
        let (heap, mut m) = start(plan.sized(32 * KIB).verify());
        for _ in 0..3 {
            let (mut first, mut len) = (leaf(&mut m, 0)?, 1);
            let error = loop {
                let left = Some(first.get(&m).hold()?);
                match m.alloc(Node { value: len as u32, left, right: None }) {
                    Ok(node) => (first, len) = (node, len + 1),
                    Err(error) => break error,
                }
            };
            assert_eq!(error, Error::OutOfMemory);
            let geometry = heap.geometry();
            assert!(
                len * 16 >= geometry.capacity_bytes - geometry.region_bytes,
                "only {len} fitted"
            );
            assert_list(first.get(&m), len);
            drop(first);
            TINY[3].run(&mut m)?;
        }
    }
    Ok(())
}

#[test]
fn an_overhead_limit_ends_a_leak_sooner_and_the_heap_recovers() -> Outcome {
    for plan in plans() {
        let leak = |has_limit| -> Result<_, Error> {
            // The mock's time passes only in the collector, so the share of free space decides.
            let config = plan.sized(64 * KIB).gc_time_limit(10).gc_heap_free_limit(20);
            let (heap, mut m) = start_on(ticking(micros(10)), config.overhead_limit(has_limit));
            let mut leaked = leaf(&mut m, 0)?;
            let mut grow = || {
                churn(&mut m, 640)?;
                let left = Some(leaked.get(&m).hold()?);
                m.alloc(Node { value: 0, left, right: None }).map(|node| leaked = node)
            };
            let (error, stats) = ((0..).find_map(|_: u32| grow().err()), heap.stats());
            drop(leaked);
            TINY[3].run(&mut m).map(|()| (error, stats.full + stats.mark_cycles))
        };
        let (with, without) = (leak(true)?, leak(false)?);
        assert_eq!([with.0, without.0], [Some(Error::OverheadLimit), Some(Error::OutOfMemory)]);
        assert!(with.1 < without.1 / 2, "{with:?} against {without:?}");
    }
    Ok(())
}

#[test]
fn the_overhead_limit_refuses_nothing_that_soft_references_could_make_room_for() -> Outcome {
    for plan in plans() {
        // With no limit on the time, every collection that leaves the heap half full is a strike.
        let config = plan.sized(64 * KIB).gc_time_limit(0).gc_heap_free_limit(50);
        let (heap, mut m) = start_on(ticking(micros(10)), config);
        let cached = list(&mut m, heap.geometry().capacity_bytes / 16 * 11 / 20)?;
        let soft = m.alloc(g1gc::Reference::soft(cached))?;
        for _ in 0..6 {
            m.collect(Collection::Full);
        }
        churn(&mut m, 128 * KIB)?;
        assert_eq!(soft.get(&m).target(), None);
    }
    Ok(())
}

#[test]
fn a_mutator_too_many_gets_a_seat_once_one_is_free() {
    let (heap, m) = start(sized(64 * KIB).max_mutators(1));
    let attach = || thread::scope(|scope| scope.spawn(|| heap.attach().err()).join().unwrap());
    assert_eq!(attach(), Some(Error::TooManyMutators));
    drop(m);
    assert_eq!(attach(), None);
}

#[test]
fn a_value_stack_has_the_room_it_was_offered() -> Outcome {
    let (_heap, mut m) = start(sized(MIB).max_mutators(1024));
    assert_eq!(m.stack().push(Value::Null), Err(Error::StackFull));
    let most = (1 << 23) / 1024;
    assert_eq!(m.offer_stack(vec![0; most + 1].leak()).err(), Some(Error::StackTooLarge));
    m.offer_stack(vec![0; most].leak())?;
    (0..most).try_for_each(|_| m.stack().push(Value::Int(Int::MAX)))?;
    assert_eq!(m.stack().push(Value::Null), Err(Error::StackFull));
    assert_eq!(m.offer_stack(&mut [])?.len(), most);
    Ok(())
}

#[test]
fn a_region_has_at_most_65535_pins() -> Outcome {
    let (_heap, mut m) = start(sized(4 * MIB).max_roots(70_000));
    let node = leaf(&mut m, 1)?;
    let mut pins: Vec<_> = (0..).map_while(|_| node.get(&m).pin().ok()).collect();
    assert_eq!((pins.len(), node.get(&m).pin().err()), (65_535, Some(Error::TooManyPins)));
    pins.pop();
    assert!(node.get(&m).pin().is_ok());
    Ok(())
}

#[test]
fn an_alignment_is_a_power_of_two_up_to_64_kib() {
    let (_heap, mut m) = start(sized(64 * KIB));
    for align in [0, 3, 48, 128 * KIB, usize::MAX] {
        assert_eq!(m.alloc_buffer(8, align).err(), Some(Error::BadAlignment));
    }
}

#[test]
fn an_index_out_of_bounds_panics_and_writes_nothing() -> Outcome {
    let (_heap, mut m) = start(sized(64 * KIB));
    let (nodes, buffer) = (numbered(&mut m, 4)?, m.alloc_buffer(4, 4)?);
    let (array, outside) = (nodes.get(&m), "outside an array of 4");
    assert_panics(outside, || array.at(4));
    assert_panics(outside, || array.set_at(usize::MAX, None));
    assert_panics(outside, || array.fill(2..5, None));
    assert_panics(outside, || array.write(usize::MAX, &[None, None]));
    assert_panics(outside, || array.copy_from(1, array, 0..4));
    assert_panics(outside, || array.copy_from(0, array, 1..5));
    assert_panics(outside, || buffer.write(3, &[1, 1]));
    assert_numbered(array, 1);
    assert!(buffer.get(&m).iter().all(|byte| byte == 0));
    Ok(())
}
