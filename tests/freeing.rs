//! The block of a host's heap is freed. It is a program of its own, since it counts what the whole
//! process has allocated.

use g1gc::{Array, Config, Heap, Mutator};
use std::{
    alloc::{GlobalAlloc, Layout, System},
    sync::atomic::{AtomicUsize, Ordering::SeqCst},
};

const MIB: usize = 1 << 20;

static BYTES: AtomicUsize = AtomicUsize::new(0);

struct Counting;

// SAFETY: it hands every call on to the system's allocator.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        BYTES.fetch_add(layout.size(), SeqCst);
        // SAFETY: the caller's promise.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, start: *mut u8, layout: Layout) {
        BYTES.fetch_sub(layout.size(), SeqCst);
        // SAFETY: the caller's promise.
        unsafe { System.dealloc(start, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

fn start(config: Config) -> (Heap, Mutator) {
    let heap = g1gc_std::heap(&config.max_heap(8 * MIB)).unwrap();
    let m = heap.attach().unwrap();
    (heap, m)
}

fn blocks() -> usize {
    BYTES.load(SeqCst) / (8 * MIB)
}

#[test]
fn a_block_is_freed_once_nothing_points_into_it() {
    let default = Config::new();
    for config in [default, default.classic_g1(true), default.max_new_size_percent(0)] {
        for _ in 0..200 {
            let (heap, m) = start(config);
            drop((m, heap));
            assert_eq!(blocks(), 0);
            drop(start(config));
            assert_eq!(blocks(), 0);

            let (heap, mut m) = start(config);
            let scoped = m.alloc(Array::new(4, 7u8)).unwrap();
            let pinned = scoped.get(&m).pin().unwrap();
            drop((heap, m));
            drop(start(config));
            let mut bytes = [0; 4];
            pinned.read(0, &mut bytes);
            assert_eq!((blocks(), bytes), (1, [7; 4]));
            drop((scoped, pinned));
        }
    }
}
