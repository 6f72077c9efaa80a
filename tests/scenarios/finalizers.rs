//! A finalizer runs exactly once, outside any pause, also at teardown.

use crate::support::*;
use g1gc::{Array, Collection, Error, Mutator, Ref, Reference, ReferenceQueue, Slot};
use std::cell::RefCell;

thread_local! {
    static FINALIZED: RefCell<Vec<u32>> = const { RefCell::new(Vec::new()) };
}

/// It allocates and collects, which nothing can in a pause.
fn note(m: &mut Mutator, node: Ref<Node>) {
    leaf(m, 0).unwrap();
    m.collect(Collection::Young);
    let value = node.get(m).get(Node::VALUE);
    assert_list(node.get(m), value as usize + 1);
    FINALIZED.with_borrow_mut(|values| values.push(value));
}

fn finalized() -> Vec<u32> {
    let mut values = FINALIZED.take();
    values.sort_unstable();
    values
}

fn watched(m: &mut Mutator, value: usize, run: fn(&mut Mutator, Ref<Node>)) -> Ref<Node> {
    let node = list(m, value + 1).unwrap();
    m.add_finalizer(&node, run).unwrap();
    node
}

#[test]
fn it_runs_once_whichever_collection_finds_the_object_dead() -> Outcome {
    for plan in plans() {
        let (heap, mut m) = start(plan.manual(64 * KIB));
        let [young, marked, compacted, last] =
            [1, 2, 3, 4].map(|value| watched(&mut m, value, note));
        let collect_after = |m: &mut Mutator, node, collect: &dyn Fn(&mut Mutator)| {
            drop::<Ref<Node>>(node);
            collect(m);
            assert!(finalized().is_empty(), "it ran unasked");
            assert_eq!(m.run_finalizers(), Ok(1));
            finalized()
        };
        let young_pause = |m: &mut Mutator| match plan.is_swept() {
            true => whole_cycle(&heap, m),
            false => m.collect(Collection::Young),
        };
        assert_eq!(collect_after(&mut m, young, &young_pause), [1]);
        m.collect(Collection::Full);
        assert_eq!(collect_after(&mut m, marked, &|m| whole_cycle(&heap, m)), [2]);
        assert_eq!(heap.stats().full, 1);
        assert_eq!(collect_after(&mut m, compacted, &|m| m.collect(Collection::Full)), [3]);
        drop((last, m));
        assert!(heap.close().is_ok());
        assert_eq!(finalized(), [4]);
    }
    Ok(())
}

#[test]
fn dropping_the_heap_runs_those_of_live_objects_and_those_that_they_add() -> Outcome {
    for plan in plans() {
        let (heap, mut m) = start(plan.manual(64 * KIB));
        let _root = watched(&mut m, 1, note).get(&m).root()?;
        watched(&mut m, 0, |m, _| drop(watched(m, 2, note)));
        drop(m);
        drop(heap);
        assert_eq!(finalized(), [1, 2]);
    }
    Ok(())
}

#[test]
fn one_that_adds_itself_again_lets_every_call_end() -> Outcome {
    fn again(m: &mut Mutator, node: Ref<Node>) {
        FINALIZED.with_borrow_mut(|values| values.push(0));
        m.add_finalizer(&node, again).unwrap();
        drop(node);
        // That makes it due again before this call is over.
        m.collect(Collection::Full);
    }
    for (plan, closes) in plans().flat_map(|plan| [(plan, true), (plan, false)]) {
        let (heap, mut m) = start(plan.manual(64 * KIB));
        watched(&mut m, 0, again);
        m.collect(Collection::Full);
        assert_eq!([m.run_finalizers()?, m.run_finalizers()?], [1, 1]);
        drop(m);
        if closes {
            assert!(heap.close().is_ok())
        } else {
            drop(heap)
        }
        assert!((32..40).contains(&finalized().len()));
    }
    Ok(())
}

#[test]
fn a_heap_that_only_due_finalizers_fill_says_so() -> Outcome {
    // The object with the finalizer is small, and what it owns may be humongous.
    for (plan, len) in plans().flat_map(|plan| [(plan, 10), (plan, 250), (plan, 5000)]) {
        let (_heap, mut m) = start(plan.sized(128 * KIB).verify());
        let live = list(&mut m, 3000)?;
        let open = |m: &mut Mutator| {
            let owned = m.alloc(Array::new(len, 0u32))?;
            let handle = m.alloc(Array::new(1, Some(owned)))?;
            m.add_finalizer(&handle, |_, _| {})
        };
        assert_eq!((0..).find_map(|_: u32| open(&mut m).err()), Some(Error::FinalizersDue));
        assert_eq!(m.alloc(Array::new(len + 100, 0u32)).err(), Some(Error::FinalizersDue));
        assert!(m.run_finalizers()? > 0);
        open(&mut m)?;
        assert_list(live.get(&m), 3000);
        // One finalizer is due again, but it is not what fills the heap.
        assert_eq!(list(&mut m, 8000).err(), Some(Error::OutOfMemory));
    }
    Ok(())
}

#[test]
fn a_revived_object_loses_its_weak_references_but_not_its_phantoms() -> Outcome {
    for plan in plans() {
        let (_heap, mut m) = start(plan.manual(64 * KIB));
        m.offer_stack(vec![0; 1].leak())?;
        let queue = m.alloc(ReferenceQueue::new())?;
        let node = watched(&mut m, 5, |m, node| m.stack().push(node.get(m).into()).unwrap());
        let weak = m.alloc(Reference::weak(node.get(&m).hold()?))?;
        let phantom =
            m.alloc(Reference::phantom(node).with_queue(queue.get(&m).hold()?, Slot::Null))?;
        m.collect(Collection::Full);
        assert_eq!(m.run_finalizers()?, 1);
        m.collect(Collection::Full);
        assert_eq!((weak.get(&m).target(), queue.get(&m).poll()), (None, None));
        assert_list(m.stack().pop().and_then(|node| node.downcast()).unwrap(), 6);
        m.collect(Collection::Full);
        assert_eq!((m.run_finalizers()?, queue.get(&m).poll()), (0, Some(phantom.get(&m))));
    }
    Ok(())
}

#[test]
fn one_that_panics_does_not_run_again_or_stop_the_others() -> Outcome {
    for plan in plans() {
        let (_heap, mut m) = start(plan.manual(64 * KIB));
        watched(&mut m, 1, note);
        watched(&mut m, 2, |_, _| panic!("cannot close"));
        watched(&mut m, 3, note);
        m.collect(Collection::Full);
        assert_panics("cannot close", || m.run_finalizers());
        m.collect(Collection::Full);
        m.run_finalizers()?;
        assert_eq!(finalized(), [1, 3]);
    }
    Ok(())
}
