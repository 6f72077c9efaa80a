//! Fails the n-th request of each kind, for every n. Nothing is lost, and nothing hangs.

use crate::support::*;
use g1gc::{Array, Collection, Error, Phase};
use g1gc_std::MockPort;
use std::collections::BTreeSet;

#[test]
fn any_commit_may_fail_once_or_for_good() -> Outcome {
    for plan in plans() {
        let config = plan.sized(16 * KIB).min_heap(0);
        for workload in [TINY[1], TINY[2]] {
            let run = |failing| {
                let port = MockPort::leak();
                port.fail_commits(failing);
                let (_heap, mut m) = start_on(port, config);
                let outcome = workload.run(&mut m);
                assert_eq!(m.verify(), Ok(()));
                let commits = port.commits();
                port.fail_commits(0..0);
                assert_eq!(list(&mut m, 300).map(|list| assert_list(list.get(&m), 300)), Ok(()));
                outcome.map(|()| commits)
            };
            let commits = run(0..0)?;
            assert!(commits > 4);
            // The first call is for the tables.
            for call in 1..commits {
                run(call..call + 1)?;
                assert!(matches!(run(call..usize::MAX), Ok(_) | Err(Error::OutOfMemory)));
            }
            assert_eq!(run(1..usize::MAX), Err(Error::OutOfMemory));
        }
    }
    Ok(())
}

/// Small objects start at the bottom of the block, and humongous ones at the top.
#[test]
fn memory_that_is_backed_already_serves_either_kind_of_object_once_commits_fail() -> Outcome {
    for plan in plans() {
        let large = |m: &mut g1gc::Mutator| m.alloc(Array::new(16 * KIB, 7u8)).map(drop);
        let small =
            |m: &mut g1gc::Mutator| list(m, 1000).map(|list| assert_list(list.get(m), 1000));
        for starts_large in [true, false] {
            let port = MockPort::leak();
            let (_heap, mut m) = start_on(port, plan.manual(128 * KIB));
            if starts_large { large(&mut m) } else { list(&mut m, 2000).map(drop) }?;
            m.collect(Collection::Full);
            port.fail_commits(0..usize::MAX);
            if starts_large { small(&mut m) } else { large(&mut m) }?;
            m.verify()?;
        }
    }
    Ok(())
}

/// Copying stops at the end of a region, so each number of regions, and of objects before the
/// nodes, makes another node the first that cannot be copied.
#[test]
fn any_copy_may_be_the_first_to_fail() -> Outcome {
    let mut copied = BTreeSet::new();
    for (regions, padding) in (0..4).flat_map(|regions| (0..13).map(move |units| (regions, units)))
    {
        let port = MockPort::leak();
        let (heap, mut m) =
            start_on(port, CLASSIC.manual(32 * KIB).region_size(256).max_tenuring_threshold(0));
        // One root, so that the padding is copied before the list.
        let holder = m.alloc(Array::new(13, g1gc::Slot::Null))?;
        for index in 0..padding {
            let filler = m.alloc(Array::new(3, g1gc::Slot::Null))?;
            holder.get(&m).set_at(index, filler.get(&m).into());
        }
        let head = list(&mut m, 64)?;
        holder.get(&m).set_at(12, head.get(&m).into());
        drop(head);
        let places = |m: &g1gc::Mutator| {
            let nodes = std::iter::successors(holder.get(m).at(12).downcast::<Node>(), |node| {
                node.get(Node::LEFT)
            });
            Vec::from_iter(nodes.map(|node| (address(node), node.identity_hash())))
        };
        let before = places(&m);
        port.fail_commits(port.commits() + regions..usize::MAX);
        m.collect(Collection::Young);
        assert_eq!(heap.stats().evacuation_failures, 1);
        let pairs = || before.iter().zip(places(&m));
        assert!(pairs().all(|(before, after)| before.1 == after.1), "a hash changed");
        copied.insert(pairs().filter(|(before, after)| before.0 != after.0).count());

        port.fail_commits(0..0);
        whole_cycle(&heap, &mut m);
        assert_list(holder.get(&m).at(12).downcast().ok_or("the list is gone")?, 64);
    }
    assert!((0..32).all(|count| copied.contains(&count)), "{copied:?}");
    Ok(())
}

/// The arena is what remains of the block, so each size makes it run out at another request.
#[test]
fn the_arena_may_run_out_at_any_request() -> Outcome {
    let mut coarsenings = BTreeSet::new();
    for block in (48 * KIB..49 * KIB).step_by(16) {
        let (heap, mut m) = start(CLASSIC.manual(block).heap_waste_percent(0));
        let nodes = fragment(&mut m, 1200)?;
        mark_until(&heap, &mut m, Phase::Mixed);
        let partner = |index: usize| index * 202 % 1200;
        for index in (0..1200).step_by(2) {
            nodes.get(&m).at(index).unwrap().set(Node::LEFT, nodes.get(&m).at(partner(index)));
        }
        finish_cycle(&heap, &mut m);
        for index in (0..1200).step_by(2) {
            let nodes = nodes.get(&m);
            assert_eq!(nodes.at(index).unwrap().get(Node::LEFT), nodes.at(partner(index)));
        }
        assert!(heap.stats().mixed > 0);
        coarsenings.insert(heap.stats().overflows.coarse_remsets);
    }
    assert!(coarsenings.len() > 4, "{coarsenings:?}");
    Ok(())
}

#[test]
fn any_worker_may_fail_to_start() -> Outcome {
    for plan in plans() {
        for started in 0..=3 {
            let port = ticking(micros(10));
            port.fail_worker_starts(started..started + 1);
            let config = plan.sized(128 * KIB).parallel_threads(4).concurrent_threads(2);
            let (heap, mut m) = start_on(port, config.initiating_occupancy_percent(0));
            BOARD[1].run(&mut m)?;
            m.verify()?;
            assert!(heap.stats().mark_cycles > 0 && port.worker_starts() > started.min(2));
            drop(m);
            assert!(heap.close().is_ok());
        }
    }
    Ok(())
}

#[test]
fn closing_keeps_the_heap_until_the_whole_block_is_backed() {
    let port = MockPort::leak();
    let (heap, m) = start_on(port, sized(64 * KIB));
    drop(m);
    port.fail_commits(port.commits() + 3..port.commits() + 4);
    let heap = heap.close().expect_err("a commit failed");
    assert_eq!(heap.close().map(|block| block.len()).ok(), Some(64 * KIB));
}
