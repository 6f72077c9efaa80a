//! Builds, runs, tests and measures g1gc.

mod api;
mod bench;
mod board;
mod c_library;
mod checksum;
mod cross;
mod faults;
mod install;
mod js;
mod launch;
mod logging;
mod loom;
mod mutants;
mod outcome;
mod package;
mod process;
mod programs;
mod rp2040;
mod rtos;
mod size;
mod soak;
mod table;
mod test;

use anyhow::Result;
use clap::{Parser, ValueEnum};
use std::{env, process::ExitCode};

/// Builds, runs, tests and measures g1gc.
#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    #[command(flatten)]
    Launch(launch::Launch),
    /// Run the lints and the tests, or the named steps.
    Test(test::Args),
    /// Check the concurrent protocols with loom.
    Loom(loom::Args),
    /// Plant faults in the collector, one at a time, and expect a test to fail.
    Mutants(mutants::Args),
    /// Measure the flash and the stack that the collector adds to a Cortex-M4 firmware.
    Size(size::Args),
    /// Measure g1gc against its peers.
    Bench(bench::Args),
    /// Count the instructions of ordinary programs on g1gc and on a mark and sweep.
    Programs(programs::Args),
    /// Run random workloads with random options, and check each.
    Soak(soak::Args),
    /// Boot a firmware that embeds the collector in a real kernel.
    Rtos { kernel: rtos::Kernel },
    /// Time the RP2040 recipe on a simulator.
    Rp2040(rp2040::Args),
    /// Run JavaScript on a Cortex-M4, with MicroQuickJS.
    Js(js::Args),
    /// Build the static library for C.
    CLibrary(c_library::Args),
    /// Refresh the snapshot of the public API.
    Api,
    /// Build and run the examples outside the checkout, as a user would.
    Package,
    /// Set up the Rust target of every board now, instead of on first use.
    Setup,
    #[command(flatten)]
    Tool(g1gc_cli::Command),
}

fn main() -> ExitCode {
    let words = env::args_os().map(|word| word.to_string_lossy().into_owned());
    perform(Task::parse_from(launch::wrap_collector_options(words))).unwrap_or_else(|error| {
        eprintln!("error: {error:#}");
        ExitCode::from(if error.is::<process::BadArguments>() { 2 } else { 1 })
    })
}

fn perform(task: Task) -> Result<ExitCode> {
    match task {
        Task::Tool(command) => command.perform()?,
        Task::Launch(launch) => return launch.perform(),
        Task::Test(args) => test::test(&args)?,
        Task::Loom(args) => loom::loom(&args)?,
        Task::Mutants(args) => mutants::mutants(&args)?,
        Task::Size(args) => size::size(&args)?,
        Task::Bench(args) => bench::bench(&args)?,
        Task::Programs(args) => programs::programs(&args)?,
        Task::Soak(args) => soak::soak(&args)?,
        Task::Rtos { kernel } => kernel.run()?,
        Task::Rp2040(args) => rp2040::simulate(&args)?,
        Task::Js(args) => return js::js(&args),
        Task::CLibrary(args) => c_library::build(&args)?,
        Task::Api => api::refresh()?,
        Task::Package => package::package()?,
        Task::Setup => {
            for board in board::Board::value_variants() {
                cross::cargo("build", board.target())?;
            }
        }
    }
    Ok(ExitCode::SUCCESS)
}
