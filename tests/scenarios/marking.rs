//! The marking cycle, and what can happen in the middle of it.

use crate::support::*;
use g1gc::{Any, Array, Collection, Config, Error, Mutator, Phase, Ref, Reference, event::Event};
use g1gc_std::MockPort;

#[test]
fn a_cycle_goes_through_every_phase_and_gives_the_garbage_back() -> Outcome {
    let (heap, mut m) = start(CLASSIC.manual(128 * KIB).heap_waste_percent(0));
    let (dead, old) = (list(&mut m, 1000)?, fragment(&mut m, 2000)?);
    drop(dead);
    let (mut phases, before) = (vec![heap.stats().phase], heap.stats().used_bytes);
    m.collect(Collection::StartMarking);
    phases.push(heap.stats().phase);
    while m.step() {
        phases.push(heap.stats().phase);
    }
    phases.dedup();
    assert_eq!(phases, PHASES);
    let swept = heap.stats().used_bytes;
    assert!(before - swept >= 12 * KIB, "regions with nothing live need no pause");
    finish_cycle(&heap, &mut m);
    assert!(swept - heap.stats().used_bytes >= 8 * KIB, "{:?}", heap.stats());
    assert_numbered(old.get(&m), 2);
    Ok(())
}

#[test]
fn objects_hidden_from_the_marker_survive_even_if_the_log_overflows() -> Outcome {
    for plan in plans() {
        for (len, is_bulk) in [(1, false), (1, true), (500, false), (500, true)] {
            let (heap, mut m) = start(plan.manual(64 * KIB));
            let grey = m.alloc(Nodes::new(len, None))?;
            for index in 0..len {
                let white = list(&mut m, 2)?;
                grey.get(&m).set_at(index, Some(white.get(&m)));
            }
            m.collect(Collection::Full);
            m.offer_stack(vec![0; len].leak())?;
            m.collect(Collection::StartMarking);
            // G1 has seen the roots, and does not look at them again.
            grey.get(&m).iter().flatten().try_for_each(|white| m.stack().push(white.into()))?;
            match is_bulk {
                true => grey.get(&m).fill(0..len, None),
                false => (0..len).for_each(|index| grey.get(&m).set_at(index, None)),
            }
            finish_cycle(&heap, &mut m);
            churn(&mut m, 100 * KIB)?;
            (0..len).for_each(|index| assert_list(m.stack().at(index).downcast().unwrap(), 2));
            assert_eq!(heap.stats().overflows.satb_queue > 0, len > 1 && !plan.is_swept());
        }
    }
    Ok(())
}

#[test]
fn objects_put_behind_the_marker_survive_even_if_the_log_overflows() -> Outcome {
    for plan in swept_plans() {
        for (len, is_bulk) in [(1, false), (1, true), (500, false), (500, true)] {
            let (heap, mut m) = start(plan.manual(64 * KIB));
            let black = m.alloc(Nodes::new(len, None))?;
            let white = m.alloc(Nodes::new(len, None))?;
            for index in 0..len {
                let pair = list(&mut m, 2)?;
                white.get(&m).set_at(index, Some(pair.get(&m)));
            }
            // Marking passes over a weak reference, and reading one marks nothing.
            let white = m.alloc(Reference::weak(white))?;
            mark_until(&heap, &mut m, Phase::Remark);
            let (from, to) = (white.get(&m).target().unwrap(), black.get(&m));
            match is_bulk {
                true => to.copy_from(0, from, 0..len),
                false => (0..len).for_each(|index| to.set_at(index, from.at(index))),
            }
            finish_cycle(&heap, &mut m);
            churn(&mut m, 100 * KIB)?;
            black.get(&m).iter().for_each(|pair| assert_list(pair.unwrap(), 2));
            assert_eq!(heap.stats().overflows.satb_queue > 0, len > 1);
        }
    }
    Ok(())
}

#[test]
fn a_full_collection_can_come_in_any_phase() -> Outcome {
    for plan in plans() {
        for (phase, extra_steps) in plan.phases().flat_map(|phase| [(phase, 0), (phase, 1)]) {
            let events = Events::leak();
            let (heap, mut m) = start(plan.manual(128 * KIB).listener(events));
            let (old, young) = (fragment(&mut m, 2000)?, list(&mut m, 50)?);
            mark_until(&heap, &mut m, phase);
            (0..extra_steps).for_each(|_| _ = m.step());
            let was_marking = !matches!(heap.stats().phase, Phase::Idle | Phase::Mixed);
            // The log then names objects that are about to move or die.
            old.get(&m).fill(1000..2000, None);

            let census = m.census::<4>();
            assert_eq!((heap.stats().phase, census.entries()[0].objects), (Phase::Idle, 550));
            let aborts = events.take().iter().any(|event| matches!(event, Event::MarkAbort { .. }));
            assert_eq!(aborts, was_marking, "{phase:?}");
            whole_cycle(&heap, &mut m);
            assert_list(young.get(&m), 50);
        }
    }
    Ok(())
}

#[test]
fn evacuation_can_fail_in_any_phase() -> Outcome {
    for phase in PHASES {
        let port = MockPort::leak();
        let (heap, mut m) = start_on(port, CLASSIC.manual(256 * KIB));
        let old = fragment(&mut m, 2000)?;
        mark_until(&heap, &mut m, phase);
        let young = list(&mut m, 1)?;
        // More than the committed regions can take. An old node is reachable only through it.
        young.get(&m).set(Node::RIGHT, old.get(&m).at(2));
        old.get(&m).set_at(2, None);
        let ballast = list(&mut m, 2500)?;
        port.fail_commits(0..usize::MAX);
        m.collect(Collection::Young);
        port.fail_commits(0..0);
        assert_eq!(heap.stats().evacuation_failures, 1, "{phase:?}");

        finish_cycle(&heap, &mut m);
        whole_cycle(&heap, &mut m);
        old.get(&m).set_at(2, young.get(&m).get(Node::RIGHT));
        assert_numbered(old.get(&m), 2);
        assert_list(ballast.get(&m), 2500);
    }
    Ok(())
}

/// Makes a graph with this many nodes.
type Graph = fn(&mut Mutator, usize) -> Result<Ref<Any>, Error>;

const WIDE: Graph = |m, len| numbered(m, len).map(Ref::into_any);
const DEEP: Graph = |m, len| list(m, len).map(Ref::into_any);

/// A ring with shortcuts, where most steps of a trace find two new nodes.
const TANGLED: Graph = |m, len| {
    let nodes = numbered(m, len)?.get(m);
    for (index, node) in nodes.iter().flatten().enumerate() {
        node.set(Node::LEFT, nodes.at((index + 1) % len));
        node.set(Node::RIGHT, nodes.at((index * 7 + 3) % len));
    }
    nodes.at(0).unwrap().into_any().hold()
};

/// Takes a graph through every collector, and gives the steps and the overflows of marking it.
fn trace(config: Config, graph: Graph, nodes: usize) -> (usize, u64) {
    let (heap, mut m) = start(config.initiating_occupancy_percent(100));
    let _graph = graph(&mut m, nodes);
    m.collect(Collection::Young);
    m.collect(Collection::Full);
    let overflows = heap.stats().overflows.mark_stack;
    m.collect(Collection::StartMarking);
    let work = (finish_marking(&mut m), heap.stats().overflows.mark_stack - overflows);
    assert_eq!(m.verify(), Ok(()));
    assert_eq!(m.census::<4>().entries()[0].objects, nodes);
    work
}

#[test]
fn very_wide_and_very_deep_graphs_take_a_small_native_stack_and_linear_work() {
    let thread = std::thread::Builder::new().stack_size(64 * KIB).spawn(|| {
        // The first block has the smallest mark stack that there is.
        let sizes = |plan: Plan| [(plan, 64 * KIB, 2400), (plan, 4 * MIB, 120_000)];
        for (plan, block, nodes) in plans().flat_map(sizes) {
            let config = plan.sized(block);
            for (graph, must_overflow) in [(WIDE, false), (DEEP, false), (TANGLED, true)] {
                let (few, _) = trace(config, graph, nodes / 4);
                let (many, overflows) = trace(config, graph, nodes);
                // An adaptive heap may mark the two graphs in different ways.
                let is_linear = many <= 6 * few || plan == ADAPTIVE;
                assert!(is_linear, "four times the graph took {many} steps, not {few}");
                assert!(overflows > 0 || !must_overflow);
            }
        }
    });
    thread.unwrap().join().unwrap();
}

#[test]
fn allocation_alone_finishes_a_cycle_even_if_eden_is_one_buffer() -> Outcome {
    let (heap, mut m) = start(CLASSIC.manual(128 * KIB).region_size(2 * KIB).young_size(2 * KIB));
    let _live = fragment(&mut m, 2000)?;
    m.collect(Collection::StartMarking);
    // These never fill a buffer exactly, which would take the slow path.
    (0..40_000).try_for_each(|_| m.alloc(Array::new(100, 0u8)).map(drop))?;
    assert_eq!(heap.stats().mark_cycles, 1);
    Ok(())
}

#[test]
fn the_smallest_steps_finish_a_cycle_with_references_and_many_mark_stacks() -> Outcome {
    for (plan, markers) in plans().flat_map(|plan| [(plan, 0), (plan, 8)]) {
        let port = ticking(micros(10));
        port.fail_worker_starts(0..usize::MAX);
        let config = plan.manual(128 * KIB).pause_goal(micros(1)).concurrent_threads(markers);
        let (heap, mut m) = start_on(port, config);
        let target = leaf(&mut m, 0)?;
        let weak = m.alloc(g1gc::Reference::weak(target.get(&m).hold()?))?;
        m.collect(Collection::Full);
        drop(target);
        m.collect(Collection::StartMarking);
        assert!((0..10_000).any(|_| !m.step()), "stuck in {:?}", heap.stats().phase);
        assert_eq!(weak.get(&m).target(), None);
    }
    Ok(())
}
