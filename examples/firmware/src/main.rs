//! A megabyte of links through a block of 32 KiB.

#![no_std]
#![no_main]

mod port;

use core::{iter, time::Duration};
use g1gc::{Block, Config, Error, Heap, Ref, Trace};
use semihosting::{println, process};

#[derive(Trace)]
struct Link {
    value: u32,
    next: Option<Ref<Link>>,
}

static BLOCK: Block<{ 32 * 1024 }> = Block::new();

#[cortex_m_rt::entry]
fn main() -> ! {
    let core = cortex_m::Peripherals::take().expect("main runs once");
    let block = BLOCK.take().expect("main runs once");
    let config = Config::new().pause_goal(Duration::from_millis(1));
    let heap = Heap::new(block, port::MainLoop::start(core.SYST), &config);
    let heap = heap.expect("the options suit the block");

    assert_eq!(churn(&heap), Ok(100));
    println!("{} pauses", heap.stats().pauses.count);
    process::exit(0)
}

/// Builds lists and forgets them, and gives the length of the last.
fn churn(heap: &Heap) -> Result<usize, Error> {
    let mut m = heap.attach()?;
    let mut list = m.alloc(Link { value: 0, next: None })?;
    for value in 1..100_000 {
        let next = (value % 100 != 0).then_some(list);
        list = m.alloc(Link { value, next })?;
    }
    Ok(iter::successors(Some(list.get(&m)), |link| link.get(Link::NEXT)).count())
}
