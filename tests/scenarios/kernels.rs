//! What a kernel needs: allocating under a spinlock, entering and leaving, and whole pages.

use crate::support::*;
use g1gc::{Array, Collection, Error, Ref};
use std::{iter, sync::mpsc, thread};

const PAGE: usize = 4 * KIB;

#[test]
fn try_alloc_takes_the_room_that_there_is_and_never_stalls() -> Outcome {
    for (plan, len) in plans().flat_map(|plan| [(plan, 20), (plan, 3000)]) {
        let (heap, mut m) = start(plan.sized(128 * KIB).verify());
        let kept = list(&mut m, 100)?;
        for _ in 0..5 {
            m.collect(Collection::Full);
            let (before, bare) = (heap.stats(), kept.get(&m));
            let mut tries = iter::repeat_with(|| m.try_alloc(Array::new(len, 7u8)));
            assert_eq!(tries.next().unwrap()?.get(&m).at(len - 1), 7);
            assert_eq!(tries.find_map(Result::err), Some(Error::WouldStall));
            let after = heap.stats();
            assert_eq!((after.pauses, after.assists), (before.pauses, before.assists));
            assert_list(bare, 100);
            m.alloc(Array::new(len, 7u8))?;
        }
        assert_eq!(m.try_alloc(Array::new(MIB, 0u8)).err(), Some(Error::TooLarge));
        m.verify()?;
    }
    Ok(())
}

#[test]
fn try_alloc_grows_the_root_table_or_says_that_it_is_full() -> Outcome {
    for plan in plans() {
        let (_heap, m) = start(plan.sized(256 * KIB).max_roots(8));
        let held: Result<Vec<Ref<_>>, _> = (0..9).map(|_| m.try_alloc(Array::new(1, 0))).collect();
        assert_eq!(held.err(), Some(Error::RootTableFull));

        let (_heap, mut m) = start(plan.sized(256 * KIB));
        let held: Result<Vec<Ref<_>>, _> =
            (0..500).map(|n| m.try_alloc(Array::new(1, n))).collect();
        m.collect(Collection::Full);
        assert!(held?.iter().map(|it| it.get(&m).at(0)).eq(0..500));
    }
    Ok(())
}

#[test]
fn a_pending_pause_refuses_try_enter_but_not_try_alloc() -> Outcome {
    for plan in plans() {
        let (heap, mut m) = start(plan.sized(256 * KIB).max_mutators(3).verify());
        let (tell, news) = mpsc::channel();
        let late: Result<Vec<_>, _> = thread::scope(|scope| {
            let watcher = scope.spawn(|| {
                let mut parked = heap.attach().unwrap().park();
                tell.send("parked").unwrap();
                while parked.try_enter().is_some() {
                    thread::yield_now();
                }
                tell.send("refused").unwrap();
            });
            assert_eq!(news.recv(), Ok("parked"));
            let leader = scope.spawn(|| heap.attach().unwrap().collect(Collection::Full));
            assert_eq!(news.recv(), Ok("refused"));
            // The leader is waiting for this thread.
            let late = (0..20).map(|n| m.try_alloc(Array::new(200, n))).collect();
            assert_eq!(heap.stats().full, 0);
            m.blocking(|| [leader, watcher].map(|it| it.join().unwrap()));
            late
        });
        assert!(late?.iter().map(|it| it.get(&m).at(199)).eq(0..20));
    }
    Ok(())
}

#[test]
fn a_parked_mutator_holds_up_no_pause_and_keeps_its_roots() -> Outcome {
    for plan in plans() {
        let (heap, m) = start(plan.sized(128 * KIB).verify());
        let mut parked = m.park();
        let kept = list(&mut parked.enter(), 100)?;
        let collect = || heap.attach().map(|mut other| other.collect(Collection::Full));
        thread::scope(|scope| scope.spawn(collect).join().unwrap())?;
        assert_list(kept.get(&parked.try_enter().expect("no pause is pending")), 100);
        drop((kept, parked));
        assert!(heap.close().is_ok());
    }
    Ok(())
}

/// With a young generation such a buffer is humongous, and its header may lie several regions into
/// the room that was found for it.
#[test]
fn a_buffer_can_be_aligned_to_a_page() -> Outcome {
    for (plan, region) in plans().flat_map(|plan| [512, PAGE, 8 * PAGE].map(|it| (plan, it))) {
        let (heap, mut m) = start(plan.sized(MIB).region_size(region).verify());
        for (len, align) in [(1, 128), (100, PAGE), (PAGE + 1, PAGE), (1, 64 * KIB)].repeat(8) {
            let buffer = m.alloc_buffer(len, align)?;
            let bytes = buffer.as_ptr();
            assert_eq!((bytes.addr().get() % align, bytes.len()), (0, len.next_multiple_of(align)));
            buffer.write(bytes.len() - 1, &[7]);
            whole_cycle(&heap, &mut m);
            m.collect(Collection::Full);
            assert_eq!(buffer.as_ptr(), bytes);

            let unpinned = buffer.get(&m).hold()?;
            drop(buffer);
            m.collect(Collection::Full);
            assert_eq!(unpinned.get(&m).at(bytes.len() - 1), 7);
        }
        m.collect(Collection::Full);
        assert!(heap.stats().used_bytes <= region, "a region was lost");
    }
    Ok(())
}

#[test]
fn an_aligned_buffer_that_dies_during_marking_leaves_no_mark() -> Outcome {
    for align in [256, 512, 1024, PAGE] {
        let (heap, mut m) = start(CLASSIC.manual(MIB).region_size(PAGE));
        let _old = list(&mut m, 8000)?;
        m.collect(Collection::Full);
        // This makes the buffer lie low, where its region is soon used again.
        let filler = m.alloc(g1gc::Array::new(800 * KIB, 0u8))?;
        let buffer = m.alloc_buffer(PAGE, align)?;
        drop(filler);
        m.collect(Collection::Young);
        m.collect(Collection::StartMarking);
        drop(buffer);
        m.collect(Collection::Young);
        finish_cycle(&heap, &mut m);
        let later = list(&mut m, 12_000)?;
        m.collect(Collection::Full);
        assert_list(later.get(&m), 12_000);
    }
    Ok(())
}
