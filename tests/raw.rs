//! The `raw` module, on which the C library is built.

use g1gc::{
    Array, Config, Heap,
    port::{Port, ThreadId},
    raw::{self, Tail, Type},
};
use g1gc_std::StdPort;
use std::{
    mem::MaybeUninit,
    sync::{
        OnceLock,
        atomic::{AtomicUsize, Ordering::SeqCst},
    },
};

/// Counts the locks that are taken.
struct Counting(AtomicUsize);

// SAFETY: threads are `StdPort`'s, and it starts no workers.
unsafe impl Port for Counting {
    fn now(&self) -> u64 {
        0
    }

    fn thread(&self) -> ThreadId {
        StdPort.thread()
    }

    fn enter_critical(&self) -> usize {
        self.0.fetch_add(1, SeqCst)
    }
}

#[test]
fn most_allocations_take_no_lock() {
    const OBJECTS: usize = 1000;
    static PORT: Counting = Counting(AtomicUsize::new(0));
    static PAIR: OnceLock<Type> = OnceLock::new();
    let pair = PAIR.get_or_init(|| Type::new("pair", 0, 2, Tail::None).unwrap());
    let block = g1gc_std::block(1 << 20).unwrap();
    let heap = Heap::new(block, &PORT, &Config::new()).unwrap();
    let mut m = heap.attach().unwrap();

    let before = PORT.0.load(SeqCst);
    for _ in 0..OBJECTS {
        pair.alloc(&mut m, 0).unwrap();
    }
    let locks = PORT.0.load(SeqCst) - before;
    assert!((1..OBJECTS / 10).contains(&locks), "{locks} locks for {OBJECTS} objects");
}

#[test]
fn only_the_indices_of_leaked_roots_have_a_root() {
    const BYTES: usize = 64 << 10;
    let block = vec![MaybeUninit::new(0); BYTES].leak();
    let heap = Heap::new(block, &StdPort, &Config::new()).unwrap();
    let mut m = heap.attach().unwrap();
    let object = m.alloc(Array::new(1, 0u8)).unwrap();
    let leak = |_| raw::leak_root(object.get(&m).root().unwrap());
    let mut leaked: Vec<u32> = (0..400).map(leak).collect();
    leaked.sort_unstable();
    // SAFETY: no other thread has the heap, and its block began as zeros.
    let found = (0..BYTES as u32).filter(|&index| unsafe { raw::has_root(&heap, index) });
    assert_eq!(Vec::from_iter(found), leaked);
}
