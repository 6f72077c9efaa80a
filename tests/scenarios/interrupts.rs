//! An interrupt handler takes a buffer, or is refused, whatever the collector is doing.

use crate::support::*;
use g1gc::{Array, BufferPool, Collection, Pinned};
use g1gc_std::MockPort;
use std::sync::{
    Mutex,
    atomic::{AtomicUsize, Ordering::SeqCst},
};

static POOL: BufferPool<4> = BufferPool::new();
static RECEIVED: Mutex<Vec<Pinned<Array<u8>>>> = Mutex::new(Vec::new());
static REFUSALS: AtomicUsize = AtomicUsize::new(0);

/// It runs on the collector's own thread, so waiting for anything would be for ever.
fn handler(_: Call) {
    match POOL.take() {
        Some(buffer) => {
            buffer.write(0, b"packet");
            RECEIVED.lock().unwrap().push(buffer);
        }
        None => _ = REFUSALS.fetch_add(1, SeqCst),
    }
}

#[test]
fn a_handler_inside_the_collector_gets_a_buffer_or_a_refusal() -> Outcome {
    for plan in plans() {
        for (phase, collection) in plan.phases().flat_map(|phase| {
            [None, Some(Collection::Young), Some(Collection::Full)].map(|then| (phase, then))
        }) {
            let port = Spy::leak(MockPort::leak(), handler);
            let (heap, mut m) = start_on(port, plan.manual(128 * KIB));
            let buffers = (0..4).map(|_| m.alloc_buffer(32, 32));
            let mut buffers = buffers.collect::<Result<Vec<_>, _>>()?;
            let old = fragment(&mut m, 2000)?;
            mark_until(&heap, &mut m, phase);
            for buffer in buffers.drain(..) {
                buffer.write(0, &[0; 6]);
                assert!(POOL.put(buffer).is_ok());
            }
            let refusals = REFUSALS.load(SeqCst);
            match collection {
                Some(collection) => (0..3).for_each(|_| m.collect(collection)),
                None => (0..8).for_each(|_| _ = m.step()),
            }
            buffers.append(&mut RECEIVED.lock().unwrap());
            assert!(buffers.len() == 4 && REFUSALS.load(SeqCst) > refusals, "{phase:?}");
            assert!(buffers.iter().all(|buffer| buffer.get(&m).iter().take(6).eq(*b"packet")));
            assert_numbered(old.get(&m), 2);
        }
    }
    Ok(())
}

#[test]
fn a_pool_holds_as_many_as_it_has_places_and_frees_them() -> Outcome {
    for plan in plans() {
        let (heap, mut m) = start(plan.manual(64 * KIB));
        let pool = BufferPool::<3>::new();
        assert_eq!((pool.refill(&mut m, 10, 32)?, pool.refill(&mut m, 10, 32)?), (3, 0));
        assert!(pool.put(m.alloc_buffer(10, 32)?).is_err());
        assert_eq!(pool.take().map(|buffer| buffer.len()), Some(32));
        assert_eq!(pool.refill(&mut m, 10, 32)?, 1);
        drop((pool, m));
        assert!(heap.close().is_ok());
    }
    Ok(())
}
