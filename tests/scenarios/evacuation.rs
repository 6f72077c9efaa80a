//! Young and mixed pauses: finding what points into the collection set.

use crate::support::*;
use g1gc::{Collection, Phase};

#[test]
fn an_old_object_keeps_a_young_one_until_that_is_old_too() -> Outcome {
    let (_heap, mut m) = start(CLASSIC.manual(64 * KIB).max_tenuring_threshold(3));
    let old = leaf(&mut m, 0)?;
    m.collect(Collection::Full);
    let young = list(&mut m, 5)?;
    old.get(&m).set(Node::RIGHT, Some(young.get(&m)));
    drop(young);
    for _ in 0..6 {
        churn(&mut m, 40 * KIB)?;
        assert_list(old.get(&m).get(Node::RIGHT).unwrap(), 5);
    }
    Ok(())
}

#[test]
fn a_store_in_any_phase_is_known_to_the_mixed_pauses() -> Outcome {
    for phase in PHASES.into_iter().skip(1) {
        let (heap, mut m) = start(CLASSIC.manual(128 * KIB).heap_waste_percent(0));
        let (dense, sparse) = (numbered(&mut m, 200)?, fragment(&mut m, 2000)?);
        mark_until(&heap, &mut m, phase);
        let holder = |m: &_, index| dense.get(m).at(index).unwrap().hold();
        for index in 0..200 {
            holder(&m, index)?.get(&m).set(Node::LEFT, sparse.get(&m).at(index * 10));
        }
        let place = address(sparse.get(&m).at(1000).unwrap());
        finish_cycle(&heap, &mut m);
        assert_ne!(address(sparse.get(&m).at(1000).unwrap()), place, "{phase:?}");
        for index in 0..200 {
            assert_eq!(holder(&m, index)?.get(&m).get(Node::LEFT), sparse.get(&m).at(index * 10));
        }
    }
    Ok(())
}

#[test]
fn a_mixed_pause_takes_the_most_garbage_first() -> Outcome {
    let config = CLASSIC.manual(128 * KIB).heap_waste_percent(0).old_cset_threshold_percent(0);
    let (heap, mut m) = start(config.mixed_count_target(1000));
    let [fuller, emptier] = [2, 16].map(|stride| (numbered(&mut m, 1000).unwrap(), stride));
    m.collect(Collection::Full);
    for (nodes, stride) in [&fuller, &emptier] {
        (0..1000).filter(|at| at % stride != 0).for_each(|at| nodes.get(&m).set_at(at, None));
    }
    mark_until(&heap, &mut m, Phase::Mixed);
    let places = |m: &_| [&fuller, &emptier].map(|(nodes, _)| nodes.get(m).at(496).map(address));
    let before = places(&m);
    while places(&m) == before {
        assert_eq!(heap.stats().phase, Phase::Mixed);
        m.collect(Collection::Young);
    }
    assert_eq!(places(&m)[0], before[0]);
    Ok(())
}

#[test]
fn a_graph_that_overflows_the_copy_queue_is_copied_whole() -> Outcome {
    let (heap, mut m) = start(CLASSIC.manual(64 * KIB));
    // Most steps of a trace through it find two new nodes.
    let (len, nodes) = (1000, numbered(&mut m, 1000)?);
    let links =
        |index: usize| [(Node::LEFT, (index + 1) % len), (Node::RIGHT, (index * 7 + 3) % len)];
    for (index, node) in nodes.get(&m).iter().flatten().enumerate() {
        links(index).into_iter().for_each(|(field, to)| node.set(field, nodes.get(&m).at(to)));
    }
    m.collect(Collection::Young);
    assert!(heap.stats().overflows.copy_queue > 0);
    let nodes = nodes.get(&m);
    assert_numbered(nodes, 1);
    for (index, node) in nodes.iter().flatten().enumerate() {
        assert!(links(index).into_iter().all(|(field, to)| node.get(field) == nodes.at(to)));
    }
    Ok(())
}
