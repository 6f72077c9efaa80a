//! A native object's value is dropped exactly once.

use crate::support::*;
use g1gc::{Collection, Error, Native, Ref, Trace};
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

#[test]
fn a_value_is_aligned_and_whole_wherever_its_object_moves() -> Outcome {
    #[repr(align(64))]
    struct Line([u8; 64]);
    let (_heap, mut m) = start(sized(64 * KIB).verify());
    let mut before = (0..20).map(|value| leaf(&mut m, value)).collect::<Result<Vec<_>, _>>()?;
    let native = m.alloc_native(Line(std::array::from_fn(|index| index as u8)))?;
    let mut places = std::collections::BTreeSet::new();
    while before.pop().is_some() {
        m.collect(Collection::Full);
        places.insert(offset(native.get(&m)) % 64);
        let (address, bytes) = native.get(&m).with(|line| (&raw const *line as usize, line.0))?;
        assert!(std::hint::black_box(address).is_multiple_of(64) && bytes.into_iter().eq(0..64));
    }
    assert!(places.len() > 2, "it has hardly moved");
    Ok(())
}

#[test]
fn a_head_keeps_its_objects_and_a_cycle_through_it_dies() -> Outcome {
    #[derive(Trace)]
    struct Links {
        node: Ref<Node>,
        owner: Option<Ref<Native<Driver, Links>>>,
    }
    for plan in plans() {
        let (alive, (heap, mut m)) = (Arc::new(()), start(plan.sized(64 * KIB).verify().stress()));
        let node = leaf(&mut m, 7)?;
        let native = m.alloc_native_with(Links { node, owner: None }, driver(&alive))?;
        native.get(&m).set(Links::OWNER, Some(native.get(&m)));
        whole_cycle(&heap, &mut m);
        assert_eq!((native.get(&m).get(Links::NODE).get(Node::VALUE), count(&alive)), (7, 1));
        drop(native);
        m.collect(Collection::Full);
        m.run_finalizers()?;
        assert_eq!(count(&alive), 0);
    }
    Ok(())
}
