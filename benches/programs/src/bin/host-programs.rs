//! The programs on g1gc, on a host. It reads a request and then the collector's options, and prints
//! a line of JSON. The request's think counts instructions, so it has no effect here.

use g1gc::{Heap, Options, Stats};
use g1gc_programs::Request;
use g1gc_std::StdPort;
use std::{env, fmt::Display, process::ExitCode, time::Instant};

const BAD_ARGUMENTS: u8 = 2;
const OUT_OF_MEMORY: u8 = 3;

fn main() -> ExitCode {
    let line = env::args().skip(1).collect::<Vec<_>>().join(" ");
    let Some((request, options)) = Request::parse(&line) else {
        return refuse("expected TASK BLOCK_BYTES LIVE_BYTES THINK SEED [OPTION..]");
    };
    let config = match Options::parse(options) {
        Ok(options) if options.log().is_enabled() => return refuse("this program has no log"),
        // With more mutators, each would be allowed a shorter stack.
        Ok(options) => options.config().max_heap(request.block_bytes as usize).max_mutators(1),
        Err(error) => return refuse(error),
    };
    let Some(block) = g1gc_std::touched_block(request.block_bytes as usize) else {
        return refuse("the system has no block of that size");
    };
    let heap = match Heap::new(block, &StdPort, &config) {
        Ok(heap) => heap,
        Err(error) => return refuse(error),
    };
    let mut m = heap.attach().expect("it is the first mutator");
    if request.stack_slots() > 0 {
        let stack = vec![0; request.stack_slots()].leak();
        m.offer_stack(stack).expect("the stack is smaller than the block");
    }

    let start = Instant::now();
    let outcome = request.perform(&mut m, &mut []);
    let (checksum, wall) = (outcome.checksum, start.elapsed().as_nanos());
    if outcome.out_of_memory {
        return OUT_OF_MEMORY.into();
    }
    let Stats { full, young, mixed, mark_cycles, pauses, .. } = heap.stats();
    print!(r#"{{"checksum":"{checksum:08x}","wall_ns":{wall},"collections":{{"young":{young},"#);
    print!(r#""mixed":{mixed},"full":{full},"mark_cycles":{mark_cycles}}},"#);
    let g1gc::Stalls { count, total_ns, max_ns, .. } = pauses;
    println!(r#""pauses":{{"count":{count},"total_ns":{total_ns},"max_ns":{max_ns}}}}}"#);
    ExitCode::SUCCESS
}

fn refuse(reason: impl Display) -> ExitCode {
    eprintln!("error: {reason}");
    BAD_ARGUMENTS.into()
}
