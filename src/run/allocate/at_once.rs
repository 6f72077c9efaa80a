//! Allocation that is no safepoint: it takes what room there is, and leaves the debt for later.

use super::MutatorThread;
use crate::{
    heap::{addr::Addr, space::Search},
    run::runtime::Room,
};

impl MutatorThread {
    /// [`allocate`](Self::allocate), with no pause and no assist. `None` if it would need one.
    ///
    /// A pause that has been asked for cannot begin while this thread runs, so the plan's room is
    /// still there to take.
    pub fn allocate_at_once(&self, bytes: u32) -> Option<Addr> {
        let Self { locals, runtime, .. } = *self;
        let room = if locals.tlab.rest().bytes() >= bytes {
            Room::Tlab
        } else {
            runtime.plan.take(runtime, locals, bytes, Search::BothSides)?
        };
        Some(match room {
            Room::Tlab => locals.tlab.take(bytes),
            Room::Apart(at) => at,
        })
    }

    /// Makes sure that this mutator has a free root cell, without sweeping to make room for more.
    pub fn stock_root_at_once(&self) -> bool {
        let (locals, table) = (self.locals, &self.runtime.memory.roots);
        if locals.roots.is_empty() {
            if table.should_grow() {
                locals.grow_roots();
            }
            table.take().inspect(|cell| locals.roots.add(cell));
        }
        !locals.roots.is_empty()
    }
}
