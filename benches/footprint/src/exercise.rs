//! The smallest use of a heap that needs all of the collector. It does not recurse, so that the
//! stack it takes is the collector's.

use core::{mem::ManuallyDrop, num::NonZeroUsize, time::Duration};
use g1gc::{
    Any, Array, Block, Config, Gc, Heap, Mutator, Plan, Ref,
    port::{Port, ThreadId},
};

const WHOLE: Config = Config::new().pause_goal(Duration::from_micros(50)).max_mutators(1);
const LEAN: Config = WHOLE.plan(Plan::SWEEP).max_roots(16);
const CONFIG: Config = if cfg!(feature = "lean") { LEAN } else { WHOLE };
const CHAINS: usize = 509;

struct OneCore;

// SAFETY: there is one thread, and no method unwinds or uses the heap.
unsafe impl Port for OneCore {
    fn now(&self) -> u64 {
        g1gc_boards::now()
    }

    fn thread(&self) -> ThreadId {
        ThreadId(NonZeroUsize::MIN)
    }
}

/// The table, its links and their payloads are all of this one type, so that the firmware has one
/// allocation site, and adds as little code of its own as it can.
type Slots = Array<Option<Ref<Any>>>;

pub fn run() -> Option<()> {
    static BLOCK: Block<{ 128 * 1024 }> = Block::new();
    // A firmware never ends, and so never takes its heap down.
    let heap = ManuallyDrop::new(Heap::new(BLOCK.take()?, &OneCore, &CONFIG).ok()?);
    let m = &mut ManuallyDrop::new(heap.attach().ok()?);
    let chains = slots(m, CHAINS)?;
    // Chains die old for a while, and then only grow, until memory runs out.
    let mut step = 0;
    while let Some(link) = slots(m, 1 + step % 25) {
        let (chains, link) = (chains.get(m), link.get(m));
        let index = (step.wrapping_mul(step) >> 3) % CHAINS;
        if step > 50_000 || step % 4 == 0 {
            set(link, 0, chains.at(index));
        }
        set(chains, index, Some(link.into_any()));
        step += 1;
    }
    #[cfg(feature = "check")]
    check(&heap);
    Some(())
}

#[inline(never)]
fn slots(m: &mut Mutator, len: usize) -> Option<Ref<Slots>> {
    m.alloc(Slots::new(len, None)).ok()
}

#[inline(never)]
fn set(slots: Gc<'_, Slots>, index: usize, value: Option<Gc<'_, Any>>) {
    slots.set_at(index, value);
}

/// Out of line, so that the statistics are not on the stack during a collection.
#[cfg(feature = "check")]
#[inline(never)]
fn check(heap: &Heap) {
    let seen = heap.stats();
    assert!(seen.mark_cycles > 0 && seen.full > 0, "some kind of collection never ran");
    assert!((seen.mixed > 0) != cfg!(feature = "lean"), "it must evacuate unless it is lean");
}
