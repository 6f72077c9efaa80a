//! `test`: every check of the project, as a list of named steps.

mod boards;
mod budgets;
mod chips;
mod cliffs;
mod guide;
mod host;
mod layers;
mod log;
mod programs;
mod scheme;
mod source;

use crate::process;
use anyhow::{Result, ensure};
use std::time::Instant;

struct Step {
    name: &'static str,
    about: &'static str,
    run: fn() -> Result<()>,
}

const fn step(name: &'static str, run: fn() -> Result<()>, about: &'static str) -> Step {
    Step { name, about, run }
}

const STEPS: &[Step] = &[
    step("fmt", source::format, "rustfmt"),
    step("layers", layers::imports, "imports run one way, in every crate"),
    step(
        "faults",
        crate::faults::still_apply,
        "the faults of `mutants` and `loom` can still be planted",
    ),
    step("api", crate::api::test, "the public API matches its snapshot"),
    step("clippy", source::clippy, "clippy and rustdoc on the host"),
    step("firmware", source::firmware, "clippy on the crate and the firmware, for every target"),
    step("cargo-test", source::tests, "unit, scenario, property and documentation tests"),
    step(
        "loom",
        || crate::loom::loom(&Default::default()),
        "the models of the concurrent protocols",
    ),
    step("host", host::checksums, "host-size checksums and metadata; 1 to 8 threads"),
    step("arguments", host::arguments, "errors and exit statuses of run and qemu"),
    step("tsan", host::thread_sanitizer, "racing mutators under ThreadSanitizer"),
    step("board-support", boards::support, "each board's clock, ticker, cores and lock"),
    step("boards", boards::checksums, "checksums on every board, also with the verifier"),
    step("cycle", boards::whole_cycle, "mixed pauses, evacuation failure and full collection"),
    step("multicore", boards::multicore, "a mutator on each core, also without compare-and-swap"),
    step("log", log::log, "the log: through defmt into a report, whole, and cheap on a board"),
    step("irq", boards::interrupts, "no missed tick, and the worst latency"),
    step("pauses", budgets::pauses, "no stall above 50,000 instructions"),
    step("instructions", budgets::instructions, "the workloads' instruction budgets"),
    step("small-core", budgets::small_core, "a Cortex-M0 against a Cortex-M4"),
    step("programs", programs::aims, "ordinary programs, against a mark and sweep"),
    step("cliffs", cliffs::cases, "inputs on which collectors tend to stall or give up"),
    step("leak", cliffs::planted_leak, "the tool names the root of a leak on a board"),
    step("size", budgets::size, "the flash and stack budgets"),
    step("guide", guide::guide, "the code of the guide, on the host and on a board"),
    step("scheme", scheme::programs, "the Scheme example, on the host and on a board"),
    step("c", crate::c_library::test::host, "the C interface on the host, with POSIX threads"),
    step("c-board", crate::c_library::test::board, "the flash and the instructions, from C"),
    step("rtos", crate::rtos::test, "the FreeRTOS, RTIC and Embassy firmware"),
    step("chips", chips::recipes, "the recipes for real chips compile against their HALs"),
    step("package", crate::package::package, "the examples and the tool, from packages and git"),
    step("peers", crate::bench::peers_agree, "the benchmark's peers get g1gc's checksums"),
    step("soak", host::short_soak, "a few runs of the soak"),
];

/// The options of `cargo xtask test`.
#[derive(Debug, clap::Args)]
pub struct Args {
    /// The steps to run [default: all].
    #[arg(value_name = "STEP")]
    steps: Vec<String>,
    /// Name the steps, and run none.
    #[arg(long)]
    list: bool,
}

/// Runs the steps. One that fails does not stop the others.
pub fn test(args: &Args) -> Result<()> {
    let list = STEPS.iter().map(|step| format!("{:<14} {}", step.name, step.about));
    let list = list.collect::<Vec<_>>().join("\n");
    if args.list {
        println!("{list}");
        return Ok(());
    }
    if let Some(name) = args.steps.iter().find(|name| STEPS.iter().all(|step| step.name != *name)) {
        return Err(process::bad_arguments(format!("no step '{name}'; these exist:\n{list}")));
    }
    let is_chosen = |name| args.steps.is_empty() || args.steps.iter().any(|step| step == name);
    let mut failed = Vec::new();
    for Step { name, about, run } in STEPS.iter().filter(|step| is_chosen(step.name)) {
        println!("== {name}: {about}");
        let start = Instant::now();
        match run() {
            Ok(()) => println!("== {name} passed in {} s", start.elapsed().as_secs()),
            Err(error) => {
                println!("{error:#}\n== {name} FAILED");
                failed.push(*name);
            }
        }
    }
    ensure!(failed.is_empty(), "to repeat what failed: cargo xtask test {}", failed.join(" "));
    Ok(())
}
