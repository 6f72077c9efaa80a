//! From the API's types to the layers below, for loom models.

use super::{
    heap::{Heap, mutator::Mutator},
    objects::gc::Gc,
};
use crate::{
    heap::addr::Addr,
    run::{allocate::MutatorThread, runtime::Runtime},
};

pub fn runtime(heap: &Heap) -> &'static Runtime {
    heap.runtime
}

pub fn thread(mutator: &Mutator) -> MutatorThread {
    mutator.thread
}

pub fn address<T>(object: Gc<'_, T>) -> Addr {
    object.addr()
}
