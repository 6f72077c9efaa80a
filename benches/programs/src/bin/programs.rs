//! The programs on g1gc, as RV32 firmware. It reads a request and then the collector's options,
//! saves the timeline, and prints a line of JSON.

#![no_std]
#![no_main]

mod emulator;

use core::{fmt::Display, mem::MaybeUninit, slice};
use g1gc::{Heap, Options, Stats};
use g1gc_boards::{BoardPort, eprintln, host, println};
use g1gc_programs::Request;

const LINE_BYTES: usize = 1024;
const BAD_ARGUMENTS: u8 = 2;

g1gc_boards::entry!(main);

fn main() -> u8 {
    let mut buffer = [MaybeUninit::uninit(); LINE_BYTES];
    let line = host::command_line(&mut buffer);
    let Some((request, options)) = line.and_then(|line| Request::parse(line.arguments)) else {
        return refuse("expected TASK BLOCK_BYTES LIVE_BYTES THINK SEED [OPTION..]");
    };
    let config = match Options::parse(options) {
        Ok(options) if options.log().is_enabled() => return refuse("this firmware has no log"),
        Ok(options) => options.config().max_heap(request.block_bytes as usize),
        Err(error) => return refuse(error),
    };

    // SAFETY: xtask gives QEMU that much RAM, and this is the only use of it.
    let (timeline, ram) = unsafe { emulator::memory() };
    let (block, stack) = ram.split_at_mut(ram.len() - request.stack_slots() * size_of::<u32>());
    let heap = match Heap::new(block, &BoardPort, &config) {
        Ok(heap) => heap,
        Err(error) => return refuse(error),
    };
    let mut m = heap.attach().expect("it is the first mutator");
    if !stack.is_empty() {
        stack.fill(MaybeUninit::new(0));
        // SAFETY: the bytes are initialised and ours for good. They are whole words at the end of
        // the RAM, which is aligned.
        let stack =
            unsafe { slice::from_raw_parts_mut(stack.as_mut_ptr().cast(), request.stack_slots()) };
        m.offer_stack(stack).expect("the stack is smaller than the block");
    }

    let outcome = request.perform(&mut m, timeline);
    emulator::save(&timeline[..outcome.readings]);
    let Stats { full, mark_cycles, allocated_bytes, .. } = heap.stats();
    let capacity = heap.geometry().capacity_bytes;
    println!(
        r#"{{{outcome},"cycles":{mark_cycles},"full":{full},"capacity":{capacity},"allocated":{allocated_bytes}}}"#
    );
    0
}

fn refuse(reason: impl Display) -> u8 {
    eprintln!("error: {reason}");
    BAD_ARGUMENTS
}
