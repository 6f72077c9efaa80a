//! Runs each line of the demo, as firmware.

#![no_std]
#![no_main]

use core::time::Duration;
use g1gc::{Block, Config, Heap};
use g1gc_boards::{BoardPort, host::Console, println};
use tally::Machine;

static BLOCK: Block<{ 32 * 1024 }> = Block::new();

g1gc_boards::entry!(main);

fn main() -> u8 {
    let block = BLOCK.take().expect("main runs once");
    let config = Config::new().pause_goal(Duration::from_millis(1));
    let heap = Heap::new(block, &BoardPort, &config).expect("the options suit the block");
    let (m, out) = (&mut heap.attach().expect("no other is attached"), &mut Console::Out);
    let mut machine = Machine::new(m, out).expect("the heap is empty");
    for line in include_str!("../../demo.tally").lines() {
        if let Err(error) = machine.run(m, line) {
            println!("error: {error}");
        }
    }
    0
}
