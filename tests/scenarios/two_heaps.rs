//! Threads with mutators in several heaps never wait for each other for good.

use crate::support::*;
use g1gc::{Array, Collection, Error, Heap, Mutator};
use std::{
    panic::{AssertUnwindSafe, catch_unwind},
    sync::Barrier,
    thread,
};

/// Runs `body` in one thread for each heap. A thread has a mutator in its own heap, and one in the
/// next. Thread `n` is the first to attach to heap `n`.
fn ring<R: Send>(heaps: &[Heap], body: impl Fn(&mut Mutator, &mut Mutator) -> R + Sync) -> Vec<R> {
    let barrier = Barrier::new(heaps.len());
    let run = |index: usize| {
        let mut own = heaps[index].attach().unwrap();
        barrier.wait();
        let mut next = heaps[(index + 1) % heaps.len()].attach().unwrap();
        barrier.wait();
        body(&mut own, &mut next)
    };
    thread::scope(|scope| {
        let threads = Vec::from_iter((0..heaps.len()).map(|index| scope.spawn(move || run(index))));
        threads.into_iter().map(|thread| thread.join().unwrap()).collect()
    })
}

fn heaps(plan: g1gc::Plan, count: usize) -> Vec<Heap> {
    (0..count).map(|_| start(plan.sized(128 * KIB).verify()).0).collect()
}

#[test]
fn an_allocation_that_would_deadlock_says_so_and_harms_nothing() -> Outcome {
    for (plan, count) in plans().flat_map(|plan| [(plan, 2), (plan, 20)]) {
        let heaps = heaps(plan, count);
        let outcomes = ring(&heaps, |own, _| churn(own, 256 * KIB));
        assert!(outcomes.contains(&Err(Error::Deadlock)));
        assert!(outcomes.iter().all(|it| matches!(it, Ok(()) | Err(Error::Deadlock))));
        heaps.iter().try_for_each(|heap| churn(&mut heap.attach()?, 256 * KIB))?;
    }
    Ok(())
}

#[test]
fn a_collection_that_would_deadlock_says_so() {
    for plan in plans() {
        let collect = |own: &mut Mutator, _: &mut Mutator| {
            let panic = catch_unwind(AssertUnwindSafe(|| own.collect(Collection::Full))).err()?;
            panic.downcast_ref::<&str>().copied()
        };
        let messages = Vec::from_iter(ring(&heaps(plan, 2), collect).into_iter().flatten());
        assert!(!messages.is_empty() && messages.iter().all(|text| text.contains("two heaps")));
    }
}

#[test]
fn threads_that_block_in_one_heap_while_they_use_the_other_go_on() {
    for (plan, scale) in scales() {
        let alternate = |own: &mut Mutator, next: &mut Mutator| {
            (0..20 * scale).try_for_each(|_| {
                next.blocking(|| churn(own, 8 * KIB))?;
                own.blocking(|| churn(next, 8 * KIB))
            })
        };
        assert_eq!(ring(&heaps(plan, 2), alternate), [Ok(()); 2]);
    }
}

#[test]
fn newcomers_to_each_other_s_heaps_go_on() {
    for plan in plans() {
        let heaps = heaps(plan, 2);
        let row = |heap: &Heap| {
            let mut m = heap.attach()?;
            m.alloc(Array::new(1, 0.1))?.get(&m).root()
        };
        let rows = Vec::from_iter(heaps.iter().map(|heap| row(heap).unwrap()));
        let barrier = Barrier::new(2);
        let read = |index: usize| {
            let _own = heaps[index].attach().unwrap();
            barrier.wait();
            let other = heaps[1 - index].attach().unwrap();
            barrier.wait();
            rows[1 - index].get(&other).at(0)
        };
        thread::scope(|scope| {
            let second = scope.spawn(|| read(1));
            assert_eq!([read(0), second.join().unwrap()], [0.1; 2]);
        });
    }
}
