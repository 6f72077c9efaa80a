//! Allocation with run-time types, which is how the C library allocates.

use g1gc::{
    Config, Heap,
    port::{Port, ThreadId},
    raw::{Tail, Type},
};
use g1gc_std::StdPort;
use std::sync::{
    OnceLock,
    atomic::{AtomicUsize, Ordering::SeqCst},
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
