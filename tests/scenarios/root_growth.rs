//! With no limit set, roots take room from the heap as they need it, and give it back.

use crate::{support::*, threads::together};
use g1gc::{Array, Collection, Error, Gc, Mutator, Ref};
use std::sync::Barrier;

/// Holds five roots a call, and makes `garbage` at the bottom.
fn recurse(m: &mut Mutator, depth: u32, garbage: usize) -> Result<(), Error> {
    let made = [leaf(m, depth)?, leaf(m, depth + 1)?];
    let held = [made[0].get(m).hold()?, made[1].get(m).hold()?];
    let owned = made[0].get(m).root()?;
    match depth {
        0 => churn(m, garbage)?,
        _ => recurse(m, depth - 1, garbage)?,
    }
    assert!(held[0].get(m) == made[0].get(m) && owned.get(m) == made[0].get(m));
    assert_eq!(held.map(|node| node.get(m).get(Node::VALUE)), [depth, depth + 1]);
    Ok(())
}

#[test]
fn a_deep_recursion_needs_no_limit_and_leaves_the_whole_heap_free() -> Outcome {
    for plan in plans() {
        let (heap, mut m) = start_on(ticking(micros(1)), plan.sized(128 * KIB).verify());
        for _ in 0..2 {
            recurse(&mut m, 600, 256 * KIB)?;
            m.alloc(Array::new(heap.geometry().capacity_bytes - 8, 0u8))?;
        }
        drop(m);
        assert!(heap.close().is_ok());
    }
    Ok(())
}

#[test]
fn the_room_comes_back_without_a_full_collection() -> Outcome {
    for plan in plans() {
        let (heap, mut m) = start_on(ticking(micros(1)), plan.sized(256 * KIB).verify());
        recurse(&mut m, 600, 0)?;
        churn(&mut m, 2 * MIB)?;
        whole_cycle(&heap, &mut m);
        assert!(heap.stats().used_bytes < 16 * KIB && heap.stats().full == 0, "{:?}", heap.stats());
    }
    Ok(())
}

#[test]
fn roots_may_fill_the_heap_and_it_recovers() -> Outcome {
    for plan in plans() {
        let (heap, mut m) = start(plan.sized(64 * KIB).verify());
        let (node, mut held) = (leaf(&mut m, 7)?, Vec::<Ref<Node>>::new());
        let error = loop {
            match node.get(&m).hold() {
                Ok(root) => held.push(root),
                Err(error) => break error,
            }
            m.poll();
        };
        assert_eq!(error, Error::RootTableFull);
        assert!(held.len() > heap.geometry().capacity_bytes / 32, "only {} roots", held.len());
        m.collect(Collection::Full);
        assert!(held.iter().all(|root| root.get(&m) == node.get(&m)));
        drop(held);
        assert_list(list(&mut m, 3000)?.get(&m), 3000);
    }
    Ok(())
}

#[test]
fn the_table_grows_in_any_phase() -> Outcome {
    for (plan, phase) in plans().flat_map(|plan| plan.phases().map(move |phase| (plan, phase))) {
        let (heap, mut m) = start(plan.manual(256 * KIB));
        let old = fragment(&mut m, 2000)?;
        mark_until(&heap, &mut m, phase);
        let held = old.get(&m).iter().flatten().map(|node| node.hold());
        let held = held.collect::<Result<Vec<_>, _>>()?;
        drop(old);
        for _ in 0..2 {
            whole_cycle(&heap, &mut m);
            churn(&mut m, 256 * KIB)?;
        }
        assert!(held.iter().map(|node| node.get(&m).get(Node::VALUE)).eq((0..2000).step_by(2)));
    }
    Ok(())
}

#[test]
fn many_mutators_grow_and_shrink_it_at_once() {
    for plan in plans() {
        let config = plan.sized(512 * KIB).parallel_threads(2).concurrent_threads(1);
        let (heap, mut m) = start_on(ticking(micros(5)), config.verify());
        together(&heap, &mut m, 4, |m, thread| {
            (0..6).try_for_each(|round| {
                recurse(m, 60 * ((thread + round) % 5) as u32, 64 * KIB)?;
                churn(m, 128 * KIB)
            })
        });
        drop(m);
        assert!(heap.close().is_ok());
    }
}

#[test]
fn an_iterator_may_hold_hundreds_of_roots_at_any_point_of_a_cycle() -> Outcome {
    for (plan, scale) in scales() {
        let mut app = Application::start(plan.sized(128 * KIB * scale), 37)?;
        let mut failures = 0;
        for _ in 0..200 / scale {
            app.steps(97 * scale * scale)?;
            let values = app.values.get(&app.m).iter().take(300);
            failures += usize::from(values.map(Gc::hold).collect::<Result<Vec<_>, _>>().is_err());
        }
        assert_eq!(failures, 0, "at {scale} times the size");
    }
    Ok(())
}

#[test]
fn a_few_roots_that_are_left_of_many_do_not_split_the_heap() -> Outcome {
    for (plan, scale) in scales() {
        let (heap, mut m) = start(plan.sized(MIB * scale));
        let arrays = (0..3340 * scale).map(|_| m.alloc(Array::new(200, 0u8)));
        let arrays = arrays.collect::<Result<Vec<_>, _>>()?;
        let kept = Vec::from_iter(arrays.into_iter().step_by(100));
        let large = m.alloc(Array::new(heap.geometry().block_bytes * 28 / 100, 0u8));
        assert!(large.is_ok(), "with {} roots", kept.len());
    }
    Ok(())
}

#[test]
fn the_free_cells_of_a_mutator_that_is_blocked_take_no_room() {
    for plan in plans() {
        let (heap, mut m) = start(plan.sized(MIB));
        let (has_dropped, is_done) = (Barrier::new(2), Barrier::new(2));
        together(&heap, &mut m, 2, |m, thread| {
            if thread == 0 {
                (0..21_000).map(|value| leaf(m, value)).collect::<Result<Vec<_>, _>>()?;
            }
            m.blocking(|| has_dropped.wait());
            let bytes = heap.geometry().capacity_bytes / 10 * 9;
            let outcome = (0..thread).try_for_each(|_| m.alloc(Array::new(bytes, 0u8)).map(drop));
            m.blocking(|| is_done.wait());
            outcome
        });
        assert_eq!(m.verify(), Ok(()));
    }
}
