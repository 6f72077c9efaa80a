//! `test`: the lints and the tests, as a list of named steps.

mod boards;
mod budgets;
mod chips;
mod cliffs;
mod guide;
mod host;
mod kernels;
mod lanes;
mod layers;
mod log;
mod programs;
mod scheme;
mod source;

use crate::process;
use anyhow::{Result, ensure};
use lanes::Lane;
use std::time::Instant;

struct Step {
    lane: Lane,
    name: &'static str,
    about: &'static str,
    run: fn() -> Result<()>,
}

const fn host(name: &'static str, run: fn() -> Result<()>, about: &'static str) -> Step {
    Step { lane: Lane::Host, name, about, run }
}

const fn boards(name: &'static str, run: fn() -> Result<()>, about: &'static str) -> Step {
    Step { lane: Lane::Boards, ..host(name, run, about) }
}

const STEPS: &[Step] = &[
    host("fmt", source::format, "rustfmt"),
    host("layers", layers::imports, "imports run one way, in every crate"),
    host(
        "faults",
        crate::faults::still_apply,
        "the faults of `mutants` and `loom` can still be planted",
    ),
    host("api", crate::api::test, "the public API matches its snapshot"),
    host("clippy", source::clippy, "clippy and rustdoc on the host"),
    boards("firmware", source::firmware, "clippy on the crate and the firmware, for every target"),
    host("cargo-test", source::tests, "unit, scenario, property and documentation tests"),
    host("loom", crate::loom::quickly, "the models of the concurrent protocols, searched briefly"),
    host("host", host::checksums, "host-size checksums and metadata; 1 to 8 threads"),
    boards("arguments", host::arguments, "errors and exit statuses of run and qemu"),
    host("tsan", host::thread_sanitizer, "racing mutators under ThreadSanitizer"),
    boards("board-support", boards::support, "each board's clock, ticker, cores and lock"),
    boards("boards", boards::checksums, "checksums on every board, also with the verifier"),
    boards("cycle", boards::whole_cycle, "mixed pauses, evacuation failure and full collection"),
    boards("multicore", boards::multicore, "a mutator on each core, also without compare-and-swap"),
    boards("paging", kernels::paging, "two processors, verified, on pages that come and go"),
    boards("log", log::log, "the log: through defmt into a report, whole, and cheap on a board"),
    boards("irq", boards::interrupts, "no missed tick, and the worst latency"),
    boards("pauses", budgets::pauses, "no stall above 50,000 instructions"),
    boards("instructions", budgets::instructions, "the workloads' instruction budgets"),
    boards("small-core", budgets::small_core, "a Cortex-M0 against a Cortex-M4"),
    boards("programs", programs::budgets, "ordinary programs, against a mark and sweep"),
    boards("calls", crate::bench::calls::budgets, "each call's instructions, from Rust and from C"),
    boards("cliffs", cliffs::cases, "inputs on which collectors tend to stall or give up"),
    boards("leak", cliffs::planted_leak, "the tool names the root of a leak on a board"),
    boards("guide", guide::guide, "the code of the guide, on a board"),
    boards("scheme", scheme::programs, "the Scheme example, on a board"),
    host("size", budgets::size, "the flash and stack budgets"),
    host("c", crate::c_library::test::host, "the C interface on the host, with POSIX threads"),
    boards("c-board", crate::c_library::test::board, "the flash and the instructions, from C"),
    host(
        "cmake",
        kernels::cross_builds,
        "a cross build gets its flags, and names a fitting target",
    ),
    boards("rtos", crate::rtos::test, "FreeRTOS on one core and two, RTIC, Embassy, and a kernel"),
    boards("js", crate::js::test, "JavaScript against the unchanged engine, and its deadline"),
    host("chips", chips::recipes, "the recipes for real chips compile against their HALs"),
    host("rp2040", crate::rp2040::test, "a simulated RP2040 keeps a goal of 0.25 ms"),
    host("package", crate::package::briefly, "the README's example, from the packages"),
    boards("peers", crate::bench::peers_agree, "the benchmark's peers get g1gc's checksums"),
    boards("soak", host::short_soak, "a few runs of the soak"),
];

impl Step {
    fn passes(&self) -> bool {
        let Self { name, about, run, .. } = self;
        println!("== {name}: {about}");
        let (start, result) = (Instant::now(), run());
        match &result {
            Ok(()) => println!("== {name} passed in {} s", start.elapsed().as_secs()),
            Err(error) => {
                println!("{error:#}\n== {name} FAILED after {} s", start.elapsed().as_secs())
            }
        }
        result.is_ok()
    }
}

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
    let chosen = Vec::from_iter(STEPS.iter().filter(|step| is_chosen(step.name)));
    let failed = if chosen.iter().all(|step| step.lane == chosen[0].lane) {
        chosen.iter().filter(|step| !step.passes()).map(|step| step.name).collect()
    } else {
        lanes::run(&Vec::from_iter(chosen.iter().map(|step| (step.lane, step.name))))?
    };
    ensure!(failed.is_empty(), "to repeat what failed: cargo xtask test {}", failed.join(" "));
    Ok(())
}
