//! A native object's value is dropped exactly once.

use crate::support::*;
use g1gc::{Collection, Error};
use std::sync::Arc;

/// Aligned more strictly than the heap is. The `Arc` counts those that are not dropped yet.
#[repr(align(32))]
struct Driver {
    calls: u64,
    _alive: Arc<()>,
}

fn driver(alive: &Arc<()>) -> Driver {
    Driver { calls: 0, _alive: alive.clone() }
}

fn count(alive: &Arc<()>) -> usize {
    Arc::strong_count(alive) - 1
}

#[test]
fn values_are_dropped_when_dead_and_the_rest_when_the_heap_closes() -> Outcome {
    for plan in plans() {
        let (alive, (heap, mut m)) = (Arc::new(()), start(plan.sized(64 * KIB).verify().stress()));
        let mut kept = Vec::new();
        for index in 0..40 {
            let native = m.alloc_native(driver(&alive))?;
            native.get(&m).with(|driver| driver.calls = index)?;
            kept.extend(index.is_multiple_of(4).then_some(native));
        }
        m.collect(Collection::Full);
        m.run_finalizers()?;
        assert_eq!(count(&alive), 10);
        assert_eq!(kept[3].get(&m).with(|driver| driver.calls), Ok(12));
        drop((kept, m));
        heap.close().expect("no root is left");
        assert_eq!(count(&alive), 0);
    }
    Ok(())
}

#[test]
fn a_value_has_one_user_at_a_time_and_can_be_taken_for_good() -> Outcome {
    let (alive, (_heap, mut m)) = (Arc::new(()), start(sized(16 * KIB)));
    let root = m.alloc_native(driver(&alive))?;
    let native = root.get(&m);
    assert_eq!(native.with(|_| native.with(|_| ())), Ok(Err(Error::InUse)));
    assert_eq!(native.with(|_| native.take().err()), Ok(Some(Error::InUse)));
    assert_panics("a fault", || {
        native.with(|driver| {
            driver.calls = 1;
            panic!("a fault")
        })
    });
    let taken = native.take()?;
    assert_eq!((taken.calls, native.with(|_| ())), (1, Err(Error::Taken)));
    drop(root);
    m.collect(Collection::Full);
    m.run_finalizers()?;
    assert_eq!(count(&alive), 1);
    Ok(())
}

#[test]
fn a_value_that_finds_no_room_is_dropped_too() -> Outcome {
    let (alive, (heap, mut m)) = (Arc::new(()), start(sized(16 * KIB).verify()));
    let kept = Vec::from_iter(std::iter::from_fn(|| m.alloc_native(driver(&alive)).ok()));
    assert_eq!(count(&alive), kept.len());
    drop((kept, m));
    heap.close().expect("no root is left");
    assert_eq!(count(&alive), 0);
    Ok(())
}
