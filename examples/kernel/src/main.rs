//! What a kernel does with a heap, on the `x86_64` board. `cargo xtask rtos x86_64` boots it on two
//! processors, and then on one to count instructions. docs/kernels.md has the rules that it follows.

#![no_std]
#![no_main]

mod memory;
mod system_calls;

use core::mem::MaybeUninit;
use g1gc::{Config, Error, Heap};
use g1gc_boards::{BoardPort, cores, host, println};

type Block = &'static mut [MaybeUninit<u8>];

const CPUS: usize = 2;
const CONFIG: Config = Config::new().max_heap(2 << 20).max_mutators(CPUS);

g1gc_boards::entry!(main);

fn main() -> u8 {
    let mut buffer = [MaybeUninit::uninit(); 64];
    cores::start(host::command_line(&mut buffer).expect("a short command line").cores);
    cores::reserve(cores::count());
    let block = g1gc_boards::spare_ram().expect("nothing else takes it");
    if cores::count() == 1 {
        [CPUS, 1024].into_iter().fold(block, |block, places| {
            let count = |heap: &Heap| system_calls::count_instructions(heap, places);
            with_heap(block, CONFIG.max_mutators(places), count)
        });
        return 0;
    }
    // The block starts off a page, and its regions are smaller than one.
    let (_, block) = block.split_at_mut(1000);
    let block = with_heap(block, CONFIG.min_heap(64 << 10).verify(), memory::grow_and_shrink);
    let block = with_heap(block, CONFIG, memory::page_aligned_buffer);
    let block = with_heap(block, CONFIG.max_heap(128 << 10).verify(), system_calls::serve);
    let block = with_heap(block, CONFIG, system_calls::hurry_an_idle_processor);
    g1gc_conformance::run(&BoardPort, block, Some(&beside), &mut |_| ()).expect("a sound port");
    println!("port: conforms");
    0
}

fn with_heap(block: Block, config: Config, body: impl Fn(&Heap) -> Result<(), Error>) -> Block {
    let heap = Heap::new(block, &BoardPort, &config).expect("the options suit the block");
    body(&heap).expect("the heap has room");
    heap.close().expect("no root is left")
}

/// Runs `other` on the second processor, and `own` on the first.
fn beside(other: &(dyn Fn() + Sync), own: &dyn Fn()) {
    struct OnFirst<'a>(&'a dyn Fn());
    // SAFETY: only the first processor, which made it, looks inside.
    unsafe impl Sync for OnFirst<'_> {}
    let own = &OnFirst(own);
    cores::run(CPUS, &move |cpu| if cpu == 0 { ({ own }.0)() } else { other() });
}
