//! Any sequence of operations leaves the heap equal to its shadow.

#![no_main]

#[expect(
    dead_code,
    unused_imports,
    reason = "a fuzzer needs runs that repeat, so it starts no workers"
)]
#[path = "../../shadow/model/mod.rs"]
mod model;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    model::run(input, model::Helpers::None);
});
