//! Many mutators and workers on real threads. What is asserted holds in any schedule.

use crate::support::*;
use g1gc::{Collection, Config, Error, Heap, Mutator, Phase, Root};
use std::{
    sync::{
        Barrier,
        atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst},
        mpsc,
    },
    thread,
};

fn crowd(plan: Plan, bytes: usize) -> Config {
    plan.sized(bytes).max_mutators(8).max_roots(256).parallel_threads(3).concurrent_threads(1)
}

/// Runs `body` on a mutator in each of `count` new threads, while `m` blocks.
pub fn together(
    heap: &Heap,
    m: &mut Mutator,
    count: usize,
    body: impl Fn(&mut Mutator, usize) -> Result<(), Error> + Sync,
) {
    m.blocking(|| {
        thread::scope(|scope| {
            for index in 0..count {
                let body = &body;
                scope.spawn(move || body(&mut heap.attach().unwrap(), index).unwrap());
            }
        });
    });
}

#[test]
fn each_mutator_runs_a_workload_in_the_one_heap() -> Outcome {
    for plan in plans() {
        let config = crowd(plan, 96 * KIB).initiating_occupancy_percent(0).verify();
        let (heap, mut m) = start_on(ticking(micros(20)), config);
        let kept = list(&mut m, 500)?;
        together(&heap, &mut m, 4, |m, index| TINY[index].run(m));
        assert!(heap.stats().pauses.count > 0);
        assert_list(kept.get(&m), 500);
    }
    Ok(())
}

/// Each holds a TLAB that it hardly uses.
#[test]
fn mutators_that_allocate_in_turns_do_not_use_up_eden() {
    const THREADS: usize = 8;
    for plan in plans() {
        let (heap, mut m) = start(plan.sized(256 * MIB).max_mutators(THREADS + 1));
        let turn = Barrier::new(THREADS);
        together(&heap, &mut m, THREADS, |m, _| {
            (0..100).try_for_each(|value| {
                m.blocking(|| turn.wait());
                leaf(m, value).map(drop)
            })
        });
        // The first eden was planned for one mutator.
        assert!(heap.stats().young <= 2, "{:?}", heap.stats());
    }
}

#[test]
fn mutators_attach_and_detach_while_others_collect() -> Outcome {
    for plan in plans() {
        let (heap, mut m) = start_on(ticking(micros(20)), crowd(plan, 256 * KIB).verify());
        let visit = |kept: Option<Root<Node>>, round: usize| -> Result<_, Error> {
            let mut m = heap.attach()?;
            kept.inspect(|kept| assert_list(kept.get(&m), 50));
            let next = list(&mut m, 50)?.get(&m).root()?;
            m.collect([Collection::Young, Collection::StartMarking, Collection::Full][round % 3]);
            Ok(Some(next))
        };
        m.blocking(|| {
            thread::scope(|scope| {
                let visitors = [(); 4].map(|()| scope.spawn(|| (0..15).try_fold(None, visit)));
                visitors.into_iter().try_for_each(|visitor| visitor.join().unwrap().map(drop))
            })
        })?;
        assert_eq!(heap.stats().full, 4 * 5);
        drop(m);
        assert!(heap.close().is_ok(), "every seat and root came back");
    }
    Ok(())
}

#[test]
fn a_detached_mutator_hands_over_what_its_barrier_logged() -> Outcome {
    for plan in plans() {
        let (heap, mut m) = start(plan.manual(64 * KIB));
        let grey = list(&mut m, 3)?.get(&m).root()?;
        m.collect(Collection::Full);
        m.collect(Collection::StartMarking);
        let hide = || {
            let m = heap.attach().unwrap();
            let white = grey.get(&m).get(Node::LEFT).unwrap().root();
            grey.get(&m).set(Node::LEFT, None);
            white
        };
        let white = m.blocking(|| thread::scope(|scope| scope.spawn(hide).join().unwrap()))?;
        finish_cycle(&heap, &mut m);
        assert_list(white.get(&m), 2);
    }
    Ok(())
}

#[test]
fn roots_go_from_thread_to_thread_and_are_dropped_anywhere() -> Outcome {
    for plan in plans() {
        let (heap, mut m) = start_on(ticking(micros(20)), crowd(plan, 128 * KIB));
        let (to_reader, from_writer) = mpsc::sync_channel::<Root<Node>>(4);
        let (to_sink, from_reader) = mpsc::sync_channel(4);
        thread::scope(|scope| {
            let sink = scope.spawn(|| from_reader.into_iter().count());
            let heap = &heap;
            scope.spawn(move || {
                let mut m = heap.attach().unwrap();
                while let Ok(root) = m.blocking(|| from_writer.recv()) {
                    churn(&mut m, KIB).unwrap();
                    assert_list(root.get(&m), 100);
                    m.blocking(|| to_sink.send(root)).unwrap();
                }
            });
            for _ in 0..200 {
                let root = list(&mut m, 100).and_then(|first| first.get(&m).root()).unwrap();
                m.blocking(|| to_reader.send(root)).unwrap();
            }
            drop(to_reader);
            assert_eq!(m.blocking(|| sink.join().unwrap()), 200);
        });
        assert!(heap.stats().pauses.count > 0 && m.census::<4>().entries().is_empty());
    }
    Ok(())
}

#[test]
fn a_root_that_is_dropped_after_its_mutator_frees_the_seat() {
    static FINALIZED: AtomicUsize = AtomicUsize::new(0);
    for plan in plans() {
        let (heap, m) = start(plan.sized(128 * KIB).max_mutators(2));
        for _ in 0..5 {
            let visit = || {
                let mut m = heap.attach().expect("the last visitor's seat");
                let node = leaf(&mut m, 0).unwrap();
                m.add_finalizer(&node, |_, _| _ = FINALIZED.fetch_add(1, SeqCst)).unwrap();
                drop(m);
                drop(node);
            };
            thread::scope(|scope| scope.spawn(visit).join().unwrap());
        }
        drop(m);
        assert!(heap.close().is_ok());
        assert_eq!(FINALIZED.swap(0, SeqCst), 5);
    }
}

#[test]
fn a_mutator_that_only_polls_lets_pauses_run() {
    for plan in plans() {
        let (heap, mut m) = start(crowd(plan, 128 * KIB));
        let (is_done, both_attached) = (AtomicBool::new(false), Barrier::new(2));
        together(&heap, &mut m, 2, |m, index| {
            let kept = list(m, 20)?;
            m.blocking(|| both_attached.wait());
            if index == 0 {
                (0..5).for_each(|_| m.collect(Collection::Full));
                is_done.store(true, SeqCst);
            }
            while !is_done.load(SeqCst) {
                m.poll();
                assert_list(kept.get(m), 20);
                thread::sleep(micros(100));
            }
            Ok(())
        });
        assert_eq!(heap.stats().full, 5);
    }
}

#[test]
fn a_small_pause_wakes_no_worker_and_a_large_one_does() -> Outcome {
    let port = ticking(micros(50));
    let (_heap, mut m) =
        start_on(port, CLASSIC.sized(4 * MIB).parallel_threads(2).concurrent_threads(0));
    let mut wakes_for = |nodes| -> Result<usize, Error> {
        let before = port.worker_wakes();
        let _live = list(&mut m, nodes)?;
        m.collect(Collection::Young);
        Ok(port.worker_wakes() - before)
    };
    wakes_for(30_000)?;
    assert!(wakes_for(30_000)? > 0);
    // This one finds the survivors of the last dead.
    wakes_for(10)?;
    assert_eq!(wakes_for(10)?, 0);
    Ok(())
}

#[test]
fn workers_that_are_slow_to_wake_are_soon_left_alone_and_eden_keeps_its_size() -> Outcome {
    let pauses_with = |workers| -> Result<_, Error> {
        let clock = ticking(micros(20));
        let port = Spy::leak(clock, |call| {
            if call == Call::WakeWorkers {
                clock.advance(micros(3000));
            }
        });
        let config = CLASSIC.sized(256 * KIB).pause_goal(micros(2000)).concurrent_threads(0);
        let (heap, mut m) = start_on(port, config.parallel_threads(workers));
        BOARD[3].run(&mut m)?;
        Ok(heap.stats().pauses)
    };
    let (alone, helped) = (pauses_with(1)?, pauses_with(2)?);
    assert!(helped.count < alone.count + alone.count / 2, "{alone:?} {helped:?}");
    // It goes on trying now and then, since the machine may calm down.
    assert!((2..12).contains(&helped.over_goal), "{helped:?}");
    Ok(())
}

#[test]
fn the_default_root_table_serves_every_mutator_that_was_asked_for() {
    for plan in plans() {
        let (heap, mut m) = start(plan.sized(128 * KIB).max_mutators(9));
        let all_attached = Barrier::new(8);
        together(&heap, &mut m, 8, |m, _| {
            let held: Result<Vec<_>, _> = (0..24).map(|value| leaf(m, value)).collect();
            m.blocking(|| all_attached.wait());
            held.map(drop)
        });
        assert_eq!(m.verify(), Ok(()));
    }
}

#[test]
fn remembered_sets_coarsen_under_many_threads_and_forget_nothing() -> Outcome {
    // The arena is what remains of the block, so it is short at only some sizes.
    let coarsenings = (0..8).map(|step| link_across_regions(56 * KIB + 128 * step));
    assert!(coarsenings.sum::<Result<u64, Error>>()? > 0);
    Ok(())
}

/// Counts the times that a remembered set coarsened.
fn link_across_regions(block: usize) -> Result<u64, Error> {
    let (len, config) = (1200, CLASSIC.manual(block).max_mutators(5).parallel_threads(2));
    let (heap, mut m) = start(config.concurrent_threads(0).heap_waste_percent(0));
    let nodes = fragment(&mut m, len)?.get(&m).root()?;
    mark_until(&heap, &mut m, Phase::Mixed);
    let partner = |index: usize| index * 202 % len;
    together(&heap, &mut m, 4, |m, thread| {
        for index in (2 * thread..len).step_by(8) {
            nodes.get(m).at(index).unwrap().set(Node::LEFT, nodes.get(m).at(partner(index)));
            // With no marking left to do, a step refines cards.
            m.step();
        }
        Ok(())
    });
    finish_cycle(&heap, &mut m);
    let (nodes, stats) = (nodes.get(&m), heap.stats());
    assert!(stats.mixed > 0, "{stats:?}");
    for index in (0..len).step_by(2) {
        assert_eq!(nodes.at(index).unwrap().get(Node::LEFT), nodes.at(partner(index)));
    }
    Ok(stats.overflows.coarse_remsets)
}
