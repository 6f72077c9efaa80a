//! Regions that turn old in place, while the walk that adopts them is still to come.

use crate::support::*;
use g1gc::{
    Array, Collection, Config, Error, Gc, Heap, Mutator, Phase, Ref,
    port::{Port, ThreadId, Worker},
};
use g1gc_std::MockPort;
use std::mem::ManuallyDrop;

/// Takes workers and never runs them, so that what a pause leaves to them stays undone.
struct Idlers(&'static MockPort);

#[allow(unsafe_code)]
// SAFETY: the threads are the mock's, and a worker need never start.
unsafe impl Port for Idlers {
    fn now(&self) -> u64 {
        self.0.now()
    }

    fn thread(&self) -> ThreadId {
        self.0.thread()
    }

    fn start_worker(&self, _: Worker) -> Result<(), Worker> {
        Ok(())
    }
}

/// The heap cannot close, since it would wait for its worker.
fn start_with_idlers(config: Config) -> (ManuallyDrop<Heap>, Mutator) {
    let config = config.young_size(8 * KIB).heap_waste_percent(0).concurrent_threads(1);
    let (heap, m) = start_on(Box::leak(Box::new(Idlers(MockPort::leak()))), config);
    (ManuallyDrop::new(heap), m)
}

/// A list that grows until a pause has left it in place. Each node is born pointing to a target.
fn promoted_list(heap: &Heap, m: &mut Mutator, targets: &Ref<Nodes>) -> Result<Ref<Node>, Error> {
    let before = heap.stats().promoted_in_place;
    let (mut left, mut value) = (None, 0);
    loop {
        if value % 16 == 0 {
            // So that cards begin inside objects.
            m.alloc(Array::new(1, 0u32))?;
        }
        let right = Some(target(targets.get(m), value).hold()?);
        let node = m.alloc(Node { value, left, right })?;
        if heap.stats().promoted_in_place > before {
            return Ok(node);
        }
        (left, value) = (Some(node), value + 1);
    }
}

fn target(targets: Gc<'_, Nodes>, value: u32) -> Gc<'_, Node> {
    targets.at(value as usize * 2 % targets.len()).unwrap()
}

fn nodes(first: Gc<'_, Node>) -> impl Iterator<Item = Gc<'_, Node>> {
    std::iter::successors(Some(first), |node| node.get(Node::LEFT))
}

#[test]
fn a_card_that_is_marked_before_the_walk_is_scanned_after_it() -> Outcome {
    for is_walked_in_steps in [false, true] {
        // The verifier would fill in the offsets while the regions are young.
        let (heap, mut m) = start_with_idlers(sized(MIB));
        let targets = fragment(&mut m, 2)?;
        let first = promoted_list(&heap, &mut m, &targets)?;
        let young = list(&mut m, 3)?;
        nodes(first.get(&m)).for_each(|node| node.set(Node::RIGHT, Some(young.get(&m))));
        drop(young);
        if is_walked_in_steps {
            assert!(finish_marking(&mut m) > 0, "the pause left no walk");
        }
        m.collect(Collection::Young);
        churn(&mut m, 64 * KIB)?;
        nodes(first.get(&m)).for_each(|node| assert_list(node.get(Node::RIGHT).unwrap(), 3));
    }
    Ok(())
}

#[test]
fn slots_that_turn_old_in_any_phase_are_known_to_the_mixed_pauses() -> Outcome {
    for phase in PHASES.into_iter().skip(1) {
        let (heap, mut m) = start_with_idlers(manual(MIB));
        let targets = fragment(&mut m, 8000)?;
        let place = address(target(targets.get(&m), 2000));
        mark_until(&heap, &mut m, phase);
        let first = promoted_list(&heap, &mut m, &targets)?;
        finish_cycle(&heap, &mut m);
        assert_eq!(heap.stats().phase, Phase::Idle);
        assert_ne!(address(target(targets.get(&m), 2000)), place, "{phase:?}");
        for node in nodes(first.get(&m)) {
            let expected = target(targets.get(&m), node.get(Node::VALUE));
            assert_eq!(node.get(Node::RIGHT), Some(expected), "{phase:?}");
        }
    }
    Ok(())
}

#[test]
fn a_humongous_object_is_freed_for_another_even_if_the_walk_outlasts_the_pause() -> Outcome {
    // Each region takes a lock or two, so this is a slow machine.
    let clock = MockPort::leak();
    let port = Spy::leak(clock, |call| clock.advance(micros((call == Call::LeaveCritical).into())));
    let (heap, mut m) = start_on(port, manual(MIB).young_size(64 * KIB).pause_goal(micros(2)));
    let targets = fragment(&mut m, 2)?;
    let big = m.alloc(Array::new(500 * KIB, 0u8))?;
    let _old = promoted_list(&heap, &mut m, &targets)?;
    let _young = list(&mut m, 3500)?;
    drop(big);
    let before = heap.stats();
    m.alloc(Array::new(500 * KIB, 0u8))?;
    assert_eq!((heap.stats().young, heap.stats().full), (before.young + 2, before.full));
    Ok(())
}

#[test]
fn a_full_collection_may_come_before_the_walk() -> Outcome {
    let (heap, mut m) = start_with_idlers(manual(MIB));
    let targets = fragment(&mut m, 2)?;
    let first = promoted_list(&heap, &mut m, &targets)?;
    m.collect(Collection::Full);
    assert!(!m.step(), "the walk outlived its regions");
    assert_list(first.get(&m), first.get(&m).get(Node::VALUE) as usize + 1);
    Ok(())
}
