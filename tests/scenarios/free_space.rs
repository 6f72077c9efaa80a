//! Holes and gaps: old garbage that is used again where it is, and objects across region borders.

use crate::support::*;
use g1gc::{Array, Collection, Error, Mutator, Phase, Ref};
use std::collections::BTreeSet;

/// Where the odd nodes were, and the array that has lost them.
fn fragment_noting_places(m: &mut Mutator) -> Result<(BTreeSet<usize>, Ref<Nodes>), Error> {
    let nodes = numbered(m, 2000)?;
    m.collect(Collection::Full);
    let dead = nodes.get(m).iter().flatten().skip(1).step_by(2).map(offset).collect();
    (1..2000).step_by(2).for_each(|index| nodes.get(m).set_at(index, None));
    Ok((dead, nodes))
}

#[test]
fn new_objects_take_the_places_of_dead_ones_and_their_neighbours_stay() -> Outcome {
    let (heap, mut m) = start(COMPACT.manual(128 * KIB));
    let (dead, nodes) = fragment_noting_places(&mut m)?;
    let places = |m: &Mutator| Vec::from_iter(nodes.get(m).iter().step_by(2).flatten().map(offset));
    let before = places(&m);
    whole_cycle(&heap, &mut m);
    let mut reused = 0;
    for index in (1..2000).step_by(2) {
        let node = leaf(&mut m, index as u32)?;
        reused += usize::from(dead.contains(&offset(node.get(&m))));
        nodes.get(&m).set_at(index, Some(node.get(&m)));
    }
    assert!(reused > 900, "only {reused} of 1000 holes were used");
    assert_eq!(places(&m), before);
    assert_numbered(nodes.get(&m), 1);
    Ok(m.verify()?)
}

#[test]
fn small_survivors_do_not_split_the_room_of_large_objects() -> Outcome {
    // A short goal keeps TLABs too small for the arrays.
    let config = COMPACT.manual(256 * KIB).pause_goal(std::time::Duration::from_micros(200));
    let (heap, mut m) = start(config.region_size(2 * KIB));
    let (mut small, mut large) = (Vec::new(), Vec::new());
    for _ in 0..12 {
        small.push(list(&mut m, 300)?);
        large.push(m.alloc(Array::new(5000, 7u8))?);
    }
    let lowest = large.iter().map(|array| offset(array.get(&m))).min();
    assert!(small.iter().all(|list| Some(offset(list.get(&m))) < lowest));
    large.clear();
    whole_cycle(&heap, &mut m);
    // All the space that the lists have left is in one piece.
    m.alloc(Array::new(heap.geometry().capacity_bytes - 64 * KIB, 0u8))?;
    assert_eq!(heap.stats().full, 0);
    Ok(m.verify()?)
}

/// Between cycles a mutator takes holes for these by itself, which it must stop doing at a
/// snapshot.
#[test]
fn medium_objects_in_holes_outlive_a_cycle_that_starts_among_them() -> Outcome {
    // With a short goal and a long list, no one assist can finish the marking.
    let config = COMPACT.manual(128 * KIB).pause_goal(micros(4));
    let (heap, mut m) = start_on(ticking(micros(1)), config);
    let _list = list(&mut m, 2000)?;
    let array = |m: &mut Mutator, index: usize| m.alloc(Array::new(400, index as u8));
    let mut arrays = (0..60).map(|index| array(&mut m, index)).collect::<Result<Vec<_>, _>>()?;
    let _neighbours = Vec::from_iter(arrays.drain(..).step_by(2));
    whole_cycle(&heap, &mut m);
    for index in 0..20 {
        if index == 10 {
            m.collect(Collection::StartMarking);
        }
        arrays.push(array(&mut m, index)?);
    }
    assert_eq!(heap.stats().phase, Phase::Mark);
    finish_cycle(&heap, &mut m);
    m.verify()?;
    for (index, array) in arrays.iter().enumerate() {
        assert!(array.get(&m).iter().all(|byte| byte == index as u8), "array {index}");
    }
    Ok(())
}

#[test]
fn classic_g1_puts_no_object_in_a_hole() -> Outcome {
    // With this threshold no region is evacuated, so the dead places stay holes.
    let (heap, mut m) = start(CLASSIC.manual(128 * KIB).mixed_live_threshold_percent(0));
    let (dead, nodes) = fragment_noting_places(&mut m)?;
    whole_cycle(&heap, &mut m);
    for index in (1..2000).step_by(2) {
        let node = leaf(&mut m, index as u32)?;
        assert!(!dead.contains(&offset(node.get(&m))), "node {index} was made in a hole");
        nodes.get(&m).set_at(index, Some(node.get(&m)));
    }
    (0..16).for_each(|_| m.collect(Collection::Young));
    let in_hole = nodes.get(&m).iter().flatten().find(|&node| dead.contains(&offset(node)));
    assert_eq!(in_hole, None, "promoted into a hole");
    Ok(())
}

#[test]
fn an_object_across_a_border_keeps_its_slots_through_every_collection() -> Outcome {
    let (heap, mut m) = start(COMPACT.manual(64 * KIB).region_size(256));
    let mut arrays = Vec::new();
    for len in [30, 61, 62, 63, 100, 127, 200, 400] {
        list(&mut m, 9)?;
        arrays.push(numbered(&mut m, len)?);
    }
    let crosses = |array: &&Ref<Nodes>| offset(array.get(&m)) % 256 + 4 * array.get(&m).len() > 256;
    assert!(arrays.iter().filter(crosses).any(|array| !offset(array.get(&m)).is_multiple_of(256)));
    while arrays.pop().is_some() {
        whole_cycle(&heap, &mut m);
        churn(&mut m, 64 * KIB)?;
        arrays.iter().for_each(|array| assert_numbered(array.get(&m), 1));
        m.collect(Collection::Full);
        arrays.iter().for_each(|array| assert_numbered(array.get(&m), 1));
    }
    Ok(())
}

#[test]
fn medium_objects_fill_the_heap_unless_it_is_classic() -> Outcome {
    for plan in plans() {
        // Around half a region and around a whole one, where regions of their own waste the most.
        for len in [520, 1030, 1500, 2050, 3000, 4100] {
            let (heap, mut m) = start(plan.sized(128 * KIB).region_size(2 * KIB).verify());
            let all = m.alloc(Array::new(256, None::<Ref<Array<u8>>>))?;
            let mut count = 0;
            while let Ok(bytes) = m.alloc(Array::new(len, count as u8)) {
                all.get(&m).set_at(count, Some(bytes.get(&m)));
                count += 1;
            }
            let percent = count * len * 100 / heap.geometry().capacity_bytes;
            assert!(percent >= if plan == CLASSIC { 45 } else { 93 }, "{percent}% with {len}");
            for (index, bytes) in all.get(&m).iter().flatten().enumerate() {
                assert!(bytes.iter().all(|byte| byte == index as u8), "array {index} of {len}");
            }
        }
    }
    Ok(())
}

#[test]
fn a_heap_that_is_full_of_any_size_refuses_and_then_serves_any_other() -> Outcome {
    for plan in plans() {
        let (heap, mut m) = start(plan.sized(64 * KIB).verify());
        let (kept, all) = (list(&mut m, 100)?, m.alloc(Array::new(2000, None::<Ref<Array<u8>>>))?);
        for len in [24, 9000, 100, 1100, 24, 300, 20_000] {
            let mut count = 0;
            let error = loop {
                match m.alloc(Array::new(len, 7u8)) {
                    Ok(bytes) => all.get(&m).set_at(count, Some(bytes.get(&m))),
                    Err(error) => break error,
                }
                count += 1;
            };
            assert_eq!(error, Error::OutOfMemory);
            assert!(count * (len + 8) > heap.geometry().capacity_bytes / 3, "{count} of {len}");
            assert!(all.get(&m).iter().flatten().all(|bytes| bytes.iter().all(|byte| byte == 7)));
            assert_list(kept.get(&m), 100);
            all.get(&m).fill(0..count, None);
        }
    }
    Ok(())
}
