//! The programs on the host, untimed, with the verifier on.

use g1gc::Config;
use g1gc_programs::{FRAGMENTED, HOST_PROGRAMS, LEAST_LIVE_BYTES, Outcome, PROGRAMS, Request};

const DEFAULT: Config = Config::new();

fn perform(task: &str, config: Config, block_bytes: usize) -> Outcome {
    let line = format!("{task} {block_bytes} {LEAST_LIVE_BYTES} 0 7");
    let (request, _) = Request::parse(&line).unwrap();
    let heap = g1gc_std::heap(&config.max_heap(block_bytes).max_roots(32).verify()).unwrap();
    let mut m = heap.attach().unwrap();
    m.offer_stack(vec![0; request.stack_slots()].leak()).unwrap();
    let outcome = request.perform(&mut m, &mut []);
    assert!(!outcome.out_of_memory, "{task}");
    outcome
}

#[test]
fn checksums_do_not_depend_on_when_the_collector_runs() {
    for program in PROGRAMS.iter().chain(HOST_PROGRAMS) {
        let roomy = perform(program.name, DEFAULT, 4 << 20).checksum;
        for config in [DEFAULT, DEFAULT.classic_g1(true), DEFAULT.max_new_size_percent(0)] {
            let tight = perform(program.name, config, 48 << 10).checksum;
            assert_eq!(tight, roomy, "{} with {config:?}", program.name);
        }
    }
}

#[test]
fn the_other_measurements_keep_their_objects() {
    assert!(perform("fill 1024", DEFAULT, 64 << 10).objects >= 16);
    for heap in &FRAGMENTED {
        assert!(perform(&format!("full {}", heap.name), DEFAULT, 64 << 10).objects >= 256);
    }
}
