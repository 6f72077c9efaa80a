//! The programs on libgc. It reads a request, and prints each pause and then a line of JSON.

use g1gc::Mutator;
use g1gc_programs::Request;
use std::{env, process::ExitCode, time::Instant};

const BAD_ARGUMENTS: u8 = 2;

fn main() -> ExitCode {
    let line = env::args().skip(1).collect::<Vec<_>>().join(" ");
    let Some((request, pacing @ ("" | "--paced"))) = Request::parse(&line) else {
        eprintln!("error: expected TASK BLOCK_BYTES LIVE_BYTES THINK SEED [--paced]");
        return BAD_ARGUMENTS.into();
    };
    // SAFETY: this is the main thread and the only mutator. The programs cannot allocate outside
    // the collected heap, so their references are in it or on the stack.
    let mut m = unsafe {
        Mutator::new(request.block_bytes as usize, pacing.is_empty(), request.stack_slots())
    };

    let start = Instant::now();
    let checksum = request.perform(&mut m, &mut []).checksum;
    let wall = start.elapsed().as_nanos();
    m.flush_log();
    println!(r#"{{"checksum":"{checksum:08x}","wall_ns":{wall}}}"#);
    ExitCode::SUCCESS
}
