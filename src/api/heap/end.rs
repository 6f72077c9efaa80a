//! The end of a heap: its last finalizers, its workers and its block.

use super::mutator::Mutator;
use crate::{
    base::{
        event::{Event, Role},
        feature,
        port::Channel,
        sync::SeqCst,
    },
    run::{
        allocate::MutatorThread,
        runtime::{
            Runtime,
            tenure::{Remains, Will},
        },
        worker,
    },
};
use core::{fmt, mem::MaybeUninit, time::Duration};

/// How often the last holder looks whether the others have finished detaching.
const DETACH_PERIOD: Duration = Duration::from_micros(100);

/// For the last holder of a heap.
pub fn end(runtime: &'static Runtime, will: Will) {
    /// Does the rest also if a finalizer panics. A second panic aborts, as it does in a `Vec`.
    struct Rest {
        runtime: &'static Runtime,
        will: Will,
        is_finalized: bool,
    }

    impl Drop for Rest {
        fn drop(&mut self) {
            let Self { runtime, will: Will { block, heir, .. }, is_finalized } = *self;
            if !is_finalized {
                finalize(runtime);
            }
            stop(runtime, false);
            if let Some(heir) = heir {
                heir(Remains { runtime, block });
            }
        }
    }

    while !runtime.safepoints.is_deserted() {
        runtime.memory.port.wait(Channel::Safepoint, Some(DETACH_PERIOD), &|| false);
    }
    let rest = &mut Rest { runtime, will, is_finalized: false };
    finalize(runtime);
    rest.is_finalized = true;
}

/// Whether no mutator and no root is left.
pub fn is_unused(runtime: &'static Runtime) -> bool {
    // Attaching collects the cells of scoped roots that outlived their mutators.
    drop(Mutator::attach(runtime));
    runtime.safepoints.is_deserted() && runtime.memory.roots.lent() == 0
}

pub fn finalize(runtime: &'static Runtime) {
    if feature::REFERENCES.is_set()
        && let Some(teardown) = runtime.teardown.get()
        && let Ok(mutator) = Mutator::attach(runtime)
    {
        let MutatorThread { locals, runtime, thread_state } = mutator.into_thread();
        teardown(runtime, thread_state, locals);
    }
}

/// Unless the block is to be used again, it need not wait for a worker that is in the listener.
pub fn stop(runtime: &Runtime, is_reused: bool) {
    let was_open = worker::shut_down(runtime);
    if is_reused {
        worker::join(runtime);
    }
    if !was_open || runtime.extras.listener().is_none() {
        return;
    }
    let regions = &runtime.memory.regions;
    let count = |role| regions.ids().filter(|&id| regions[id].role() == role).count() as u32;
    runtime.event_log.emit(Event::Exit {
        capacity: runtime.size_bytes() as u32,
        used: runtime.memory.used_bytes(),
        region: regions.region_bytes(),
        young_regions: count(Role::Eden) + count(Role::Survivor),
        survivor_regions: count(Role::Survivor),
    });
    runtime.deliver_events();
}

/// Backs all of the block with memory again, and returns the event queue. `false` if the port
/// refuses the first.
///
/// # Safety
///
/// After `true`, nothing uses the heap again.
pub unsafe fn vacate(runtime: &Runtime) -> bool {
    let is_whole = runtime.memory.pool.recommit(runtime.memory);
    if is_whole && let Some(lender) = runtime.extras.queue() {
        // SAFETY: this heap has borrowed it, and is at its end.
        unsafe { lender.take_back() };
    }
    is_whole
}

impl Remains {
    /// The block. Fails while any kind of root remains, and can be tried again once that is
    /// dropped.
    pub fn into_block(mut self) -> Result<&'static mut [MaybeUninit<u8>], Self> {
        let is_idle = self.runtime.workers.living.load(SeqCst) == 0 && is_unused(self.runtime);
        // SAFETY: no mutator, root or worker is left, and without the heap nobody can make one.
        unsafe { if is_idle && vacate(self.runtime) { Ok(self.block.as_mut()) } else { Err(self) } }
    }
}

impl fmt::Debug for Remains {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Remains").field("bytes", &self.block.len()).finish_non_exhaustive()
    }
}
