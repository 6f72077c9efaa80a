//! From the API's types to the layers below, for loom models.

use super::{
    heap::{Heap, mutator::Mutator},
    objects::gc::Gc,
};
use crate::{
    heap::addr::Addr,
    plan::g1::G1,
    run::{allocate::MutatorThread, runtime::Runtime},
};

pub fn runtime(heap: &Heap) -> &'static Runtime {
    heap.runtime
}

/// The state of the classic plan, which the heap must have.
pub fn g1(runtime: &'static Runtime) -> &'static G1 {
    (runtime.plan as &dyn core::any::Any).downcast_ref().expect("the plan is classic")
}

pub fn thread(mutator: &Mutator) -> MutatorThread {
    mutator.thread
}

pub fn address<T>(object: Gc<'_, T>) -> Addr {
    object.addr()
}
