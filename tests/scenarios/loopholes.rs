//! Safe programs that try to reach a moved or freed object. Those that must not compile are in
//! `tests/compile_fail`.

use crate::support::*;
use g1gc::{
    Array, Collection, Ephemeron, Error, Phase, Reference, Slot,
    event::{Event, Listener},
};
use std::{
    mem::forget,
    sync::{
        Barrier, Mutex,
        atomic::{AtomicBool, Ordering::SeqCst},
    },
    thread,
};

#[test]
fn a_forgotten_root_only_leaks() -> Outcome {
    for plan in plans() {
        let (heap, mut m) = start(plan.manual(64 * KIB));
        forget(leaf(&mut m, 1)?);
        forget(leaf(&mut m, 2)?.get(&m).root()?);
        forget(leaf(&mut m, 3)?.get(&m).pin()?);
        churn(&mut m, 200 * KIB)?;
        assert_eq!(m.census::<4>().entries()[0].objects, 3);
        drop(m);
        assert!(heap.close().is_err(), "the block is still in use");
    }
    Ok(())
}

#[test]
fn a_forgotten_mutator_keeps_the_block_from_being_reused() {
    let (heap, m) = start(manual(64 * KIB));
    forget(m);
    let heap = heap.close().expect_err("the block is still in use");
    assert_eq!(heap.attach().err(), Some(Error::AlreadyAttached));
}

#[test]
fn a_mutator_and_its_roots_may_outlive_the_heap_handle() -> Outcome {
    for plan in plans() {
        let (heap, mut m) = start(plan.manual(64 * KIB));
        let kept = list(&mut m, 100)?;
        drop(heap);
        churn(&mut m, 200 * KIB)?;
        assert_list(kept.get(&m), 100);
    }
    Ok(())
}

#[test]
fn a_scoped_root_may_outlive_its_mutator() -> Outcome {
    for plan in plans() {
        let (heap, mut m) = start(plan.manual(64 * KIB));
        let kept = list(&mut m, 100)?;
        drop(m);
        let elsewhere = || churn(&mut heap.attach()?, 200 * KIB);
        thread::scope(|scope| scope.spawn(elsewhere).join().unwrap())?;
        let heap = heap.close().expect_err("a root remains");
        assert_list(kept.get(&heap.attach()?), 100);
        drop(kept);
        assert!(heap.close().is_ok());
    }
    Ok(())
}

#[test]
fn a_thread_has_one_mutator_in_a_heap() {
    let (heap, mut m) = start(manual(64 * KIB));
    assert_eq!(heap.attach().err(), Some(Error::AlreadyAttached));
    assert_eq!(m.blocking(|| heap.attach().err()), Some(Error::AlreadyAttached));
}

#[test]
fn a_reference_is_refused_by_another_heap() -> Outcome {
    let ((_home, mut m), (_abroad, mut other)) = (start(manual(64 * KIB)), start(manual(64 * KIB)));
    other.offer_stack(vec![0; 4].leak())?;
    let (node, nodes) = (leaf(&mut m, 1)?, numbered(&mut m, 2)?);
    let (mut foreign, foreigners) = (leaf(&mut other, 2)?, numbered(&mut other, 2)?);
    let (ours, hold) = (node.get(&m), || node.get(&m).hold().unwrap());

    let wrong = "another heap";
    assert_panics(wrong, || node.get(&other));
    assert_panics(wrong, || ours.root().unwrap().get(&other));
    assert_panics(wrong, || ours.pin().unwrap().get(&other));
    assert_panics(wrong, || foreign.set(ours));
    assert_panics(wrong, || foreign.get(&other).root().unwrap().set(ours));
    assert_panics(wrong, || foreign.get(&other).set(Node::LEFT, Some(ours)));
    assert_panics(wrong, || foreigners.get(&other).set_at(0, Some(ours)));
    assert_panics(wrong, || foreigners.get(&other).fill(0..1, Some(ours)));
    assert_panics(wrong, || foreigners.get(&other).copy_from(0, nodes.get(&m), 0..1));
    assert_panics(wrong, || other.stack().push(ours.into()));
    assert_panics(wrong, || other.alloc(Node { value: 0, left: None, right: Some(hold()) }));
    assert_panics(wrong, || other.alloc(Array::new(1, Slot::from(hold()))));
    assert_panics(wrong, || other.alloc(Reference::weak(hold())));
    assert_panics(wrong, || other.add_finalizer(&node, |_, _| {}));
    assert_panics(wrong, || other.alloc(Ephemeron::new(foreign, hold().into())));
    assert_numbered(foreigners.get(&other), 1);
    Ok(other.verify()?)
}

#[test]
fn a_struct_on_the_stack_keeps_what_its_fields_refer_to() -> Outcome {
    for plan in plans() {
        let (heap, mut m) = start(plan.manual(64 * KIB));
        let unborn = Node { value: 50, left: Some(list(&mut m, 50)?), right: None };
        churn(&mut m, 200 * KIB)?;
        whole_cycle(&heap, &mut m);
        m.collect(Collection::Full);
        assert_list(m.alloc(unborn)?.get(&m), 51);
    }
    Ok(())
}

#[test]
fn a_listener_that_panics_in_an_allocation_leaves_the_heap_whole() -> Outcome {
    for plan in plans() {
        struct Trap(AtomicBool);

        impl Listener for Trap {
            fn event(&self, _: &Event) {
                assert!(!self.0.swap(false, SeqCst), "the trap is sprung");
            }
        }

        static TRAP: Trap = Trap(AtomicBool::new(false));
        let (_heap, mut m) = start(plan.manual(64 * KIB).listener(&TRAP));
        let kept = list(&mut m, 100)?;
        for len in [4, 2000] {
            TRAP.0.store(true, SeqCst);
            assert_panics("sprung", || {
                (0..10_000).try_for_each(|_| numbered(&mut m, len).map(drop))
            });
            m.verify()?;
            churn(&mut m, 200 * KIB)?;
            assert_list(kept.get(&m), 100);
        }
    }
    Ok(())
}

#[test]
fn a_panic_while_blocking_brings_the_mutator_back() -> Outcome {
    for plan in plans() {
        let (_heap, mut m) = start(plan.manual(64 * KIB));
        let kept = list(&mut m, 100)?;
        assert_panics("no answer", || m.blocking(|| panic!("no answer")));
        churn(&mut m, 200 * KIB)?;
        assert_list(kept.get(&m), 100);
    }
    Ok(())
}

#[test]
fn a_weak_read_keeps_its_object_until_the_remark_and_gives_none_after() -> Outcome {
    for plan in plans() {
        for phase in plan.phases_with_references() {
            let (heap, mut m) = start(plan.manual(128 * KIB));
            let (target, key, value) = (list(&mut m, 20)?, leaf(&mut m, 0)?, list(&mut m, 30)?);
            let weak = m.alloc(Reference::weak(target.get(&m).hold()?))?;
            let entry = m.alloc(Ephemeron::new(key.get(&m).hold()?, value.into()))?;
            let _old = fragment(&mut m, 2000)?;
            drop((target, key));
            mark_until(&heap, &mut m, phase);

            let target = weak.get(&m).target().map(|target| target.hold()).transpose()?;
            let value = entry.get(&m).entry().map(|(_, value)| value.hold()).transpose()?;
            assert_eq!(
                [target.is_some(), value.is_some()],
                [phase <= Phase::Remark; 2],
                "{phase:?}"
            );
            finish_cycle(&heap, &mut m);
            churn(&mut m, 200 * KIB)?;
            if let Some((target, value)) = target.zip(value) {
                assert_list(target.get(&m), 20);
                assert_list(value.get(&m).downcast().unwrap(), 30);
            }
        }
    }
    Ok(())
}

#[test]
fn threads_that_forget_a_scoped_root_leave_their_places_to_others() -> Outcome {
    for (plan, scale) in scales() {
        let (heap, m) = start(plan.manual(128 * KIB));
        drop(m);
        // The threads stay, so that each has an identity of its own.
        let (turn, barrier) = (Mutex::new(()), Barrier::new(4 * scale));
        let visit = |value: u32| -> Result<(), Error> {
            let first = turn.lock().map(|_turn| {
                let mut m = heap.attach()?;
                let kept = [leaf(&mut m, value)?, leaf(&mut m, value)?];
                churn(&mut m, 8 * KIB).map(|()| kept)
            });
            barrier.wait();
            let [kept, dropped] = first.unwrap()?;
            drop(dropped);
            if value % 4 < 2 {
                let _turn = turn.lock().unwrap();
                let mut m = heap.attach()?;
                m.collect(Collection::Full);
                assert_eq!(kept.get(&m).get(Node::VALUE), value);
            }
            if value.is_multiple_of(2) {
                forget(kept);
            }
            Ok(())
        };
        thread::scope(|scope| {
            for value in 0..4 * scale as u32 {
                scope.spawn(move || visit(value).unwrap());
            }
        });
        let census = heap.attach()?.census::<4>();
        let nodes = census.entries().iter().find(|entry| entry.name.ends_with("Node"));
        assert_eq!(nodes.map(|entry| entry.objects), Some(2 * scale));
    }
    Ok(())
}
