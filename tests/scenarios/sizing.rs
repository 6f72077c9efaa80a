//! Growing and shrinking between `-Xms` and `-Xmx`.

use crate::support::*;
use g1gc::{Array, Collection};
use g1gc_std::MockPort;

#[test]
fn the_heap_grows_before_it_compacts_and_shrinks_back() -> Outcome {
    for plan in plans() {
        let port = MockPort::leak();
        let (heap, mut m) = start_on(port, plan.sized(MIB).min_heap(128 * KIB));
        churn(&mut m, MIB)?;
        assert!(heap.stats().committed_bytes <= 128 * KIB);

        let (kept, large) = (list(&mut m, 25_000)?, m.alloc(Array::new(200 * KIB, 1u8))?);
        let grown = heap.stats();
        assert!(grown.full == 0 && grown.committed_bytes > 590 * KIB, "{grown:?}");
        assert_list(kept.get(&m), 25_000);

        drop((kept, large));
        let kept = list(&mut m, 100)?;
        m.collect(Collection::Full);
        assert!(heap.stats().committed_bytes <= 128 * KIB && port.released_bytes() > 450 * KIB);
        // The mock has scribbled on what it took back.
        BOARD[1].run(&mut m)?;
        assert_list(kept.get(&m), 100);
        m.verify()?;
    }
    Ok(())
}

#[test]
fn a_heap_does_not_shrink_under_an_allocation_that_it_has_grown_for() -> Outcome {
    for plan in swept_plans() {
        let port = MockPort::leak();
        let (_heap, mut m) = start_on(port, plan.sized(MIB).min_heap(MIB / 2));
        let dropped = m.alloc(Array::new(450 * KIB, 0u8))?;
        let _in_the_way = m.alloc(Array::new(8 * KIB, 0u8))?;
        drop(dropped);
        port.advance(micros(300_000));
        m.alloc(Array::new(MIB / 100 * 85, 0u8))?;
    }
    Ok(())
}

#[test]
fn the_largest_object_may_be_larger_than_the_heap() -> Outcome {
    let (heap, mut m) = start(COMPACT.sized(128 * KIB).largest_object(1 << 31));
    churn(&mut m, MIB)?;
    assert!(heap.stats().mark_cycles > 0);
    Ok(())
}

#[test]
fn the_share_of_time_in_pauses_steers_the_size() -> Outcome {
    for (ratio, grows) in [(1, false), (999, true)] {
        let port = ticking(micros(1));
        let (heap, mut m) =
            start_on(port, CLASSIC.sized(MIB).min_heap(128 * KIB).gc_time_ratio(ratio));
        let least = heap.stats().size_bytes;
        let mut run = |think| {
            for _ in 0..100 {
                port.advance(think);
                m.collect(Collection::Young);
            }
            heap.stats().size_bytes
        };
        assert_eq!(run(micros(500)) > least, grows, "with a ratio of {ratio}");
        assert_eq!(run(micros(10_000_000)), least);
    }
    Ok(())
}

/// A private page that Linux has taken back reads as zeros.
#[test]
#[cfg(target_os = "linux")]
#[allow(unsafe_code)]
fn the_std_port_returns_its_pages_to_the_system() -> Outcome {
    for plan in plans() {
        let config = plan.sized(16 * MIB).min_heap(MIB).parallel_threads(1);
        let block = g1gc_std::block(16 * MIB).unwrap();
        block.fill(std::mem::MaybeUninit::new(1));
        let heap = g1gc::Heap::new(block, &g1gc_std::StdPort, &config)?;
        let mut m = heap.attach()?;
        m.alloc(Array::new(12 * MIB, 1u8))?;
        m.collect(Collection::Full);
        drop(m);
        let block = heap.close().unwrap();
        // SAFETY: the bytes were initialised above, and these are in regions, which hold only
        // words.
        let samples =
            block[..15 * MIB].iter().step_by(4 * KIB).map(|byte| unsafe { byte.assume_init() });
        assert!(samples.filter(|&byte| byte == 0).count() * 4 * KIB >= 10 * MIB);
    }
    Ok(())
}
