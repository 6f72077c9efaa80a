//! The programs on the mark and sweep, as RV32 firmware. It reads a request, saves the timeline,
//! and prints a line of JSON.

#![no_std]
#![no_main]

#[path = "../../../programs/src/bin/emulator/mod.rs"]
mod emulator;

use core::mem::MaybeUninit;
use g1gc::{Mutator, Stats};
use g1gc_boards::{eprintln, host, println};
use g1gc_programs::Request;

const LINE_BYTES: usize = 256;
const BAD_ARGUMENTS: u8 = 2;

g1gc_boards::entry!(main);

fn main() -> u8 {
    let mut buffer = [MaybeUninit::uninit(); LINE_BYTES];
    let line = host::command_line(&mut buffer);
    let Some((request, "")) = line.and_then(|line| Request::parse(line.arguments)) else {
        eprintln!("error: expected TASK BLOCK_BYTES LIVE_BYTES THINK SEED");
        return BAD_ARGUMENTS;
    };
    // SAFETY: xtask gives QEMU that much RAM, and this is the only use of it.
    let (timeline, ram) = unsafe { emulator::memory() };
    // SAFETY: this is the only mutator, and the firmware has one thread.
    let mut m = unsafe { Mutator::new(ram, request.block_bytes, request.stack_slots()) };

    let outcome = request.perform(&mut m, timeline);
    emulator::save(&timeline[..outcome.readings]);
    let Stats { collections, capacity_bytes, live_bytes_sum } = m.stats();
    let live = live_bytes_sum.checked_div(collections).unwrap_or(0);
    println!(r#"{{{outcome},"full":{collections},"capacity":{capacity_bytes},"live":{live}}}"#);
    0
}
