//! The smallest use of a heap that needs all of the collector. It does not recurse, so that the
//! stack it takes is the collector's.

use core::{num::NonZeroUsize, time::Duration};
use g1gc::{
    Array, Block, Config, Heap, Mutator, Ref, Trace,
    port::{Port, ThreadId},
};

const CONFIG: Config = Config::new().pause_goal(Duration::from_micros(50));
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

#[derive(Trace)]
struct Link {
    bytes: Ref<Array<u8>>,
    next: Option<Ref<Link>>,
}

type Chains = Array<Option<Ref<Link>>>;

pub fn run() -> Option<()> {
    static BLOCK: Block<{ 128 * 1024 }> = Block::new();
    let heap = Heap::new(BLOCK.take()?, &OneCore, &CONFIG).ok()?;
    let mut m = heap.attach().ok()?;
    let chains = m.alloc(Chains::new(CHAINS, None)).ok()?;
    // Chains die old for a while, and then only grow, until memory runs out.
    let mut step = 0;
    while push(&mut m, &chains, step, step > 50_000 || step % 4 == 0).is_some() {
        step += 1;
    }
    check(&heap);
    Some(())
}

fn push(m: &mut Mutator, chains: &Ref<Chains>, step: usize, grows: bool) -> Option<()> {
    let index = (step.wrapping_mul(step) >> 3) % CHAINS;
    let bytes = m.alloc(Array::new(step % 100, 0)).ok()?;
    let next = chains.get(m).at(index).filter(|_| grows).map(|next| next.hold());
    let link = m.alloc(Link { bytes, next: next.transpose().ok()? }).ok()?;
    chains.get(m).set_at(index, Some(link.get(m)));
    Some(())
}

/// Out of line, so that the statistics are not on the stack during a collection.
#[inline(never)]
fn check(heap: &Heap) {
    let seen = heap.stats();
    let kinds = [seen.young, seen.mark_cycles, seen.mixed, seen.evacuation_failures, seen.full];
    assert!(!kinds.contains(&0), "some kind of collection never ran");
}
