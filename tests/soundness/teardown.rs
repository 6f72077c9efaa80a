//! Finalizers get `&mut Mutator`, and so can keep the mutator and leave another in its place.

use g1gc::{Array, Config, Gc, Mutator, Ref};
use std::cell::Cell;

thread_local!(static KEPT: Cell<Option<Gc<'static, Array<u32>>>> = const { Cell::new(None) });

fn keep_the_mutator(m: &mut Mutator, _: Ref<Array<u32>>) {
    // It gives teardown a reason to collect again.
    let unfinished = m.alloc(Array::new(1, 0u32)).unwrap();
    m.add_finalizer(&unfinished, |_, _| ()).unwrap();
    let bare = m.alloc(Array::new(3, 7u32)).unwrap();
    let other = g1gc_std::heap(&Config::new().max_heap(1 << 16)).unwrap();
    let stolen = Box::leak(Box::new(std::mem::replace(m, other.attach().unwrap())));
    KEPT.set(Some(bare.get(stolen)));
}

#[test]
fn teardown_does_not_collect_under_a_mutator_that_a_finalizer_took() {
    let heap = g1gc_std::heap(&Config::new().max_heap(1 << 16)).unwrap();
    let mut m = heap.attach().unwrap();
    let object = m.alloc(Array::new(1, 0u32)).unwrap();
    m.add_finalizer(&object, keep_the_mutator).unwrap();
    drop(object);
    drop(m);

    let heap = heap.close().expect_err("the finalizer still has a mutator");
    assert_eq!(heap.stats().full, 1);
    let bare = KEPT.get().expect("the finalizer ran");
    assert_eq!(bare.iter().collect::<Vec<_>>(), [7, 7, 7]);
}
