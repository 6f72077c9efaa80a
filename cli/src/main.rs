//! The `g1gc` program.

use std::process::ExitCode;

use clap::Parser;

/// Tools for the logs of the g1gc garbage collector, and for those of JDK 7 and 8's G1.
#[derive(Parser)]
#[command(name = "g1gc", version)]
struct Line {
    #[command(subcommand)]
    command: g1gc_cli::Command,
}

fn main() -> ExitCode {
    match Line::parse().command.perform() {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::FAILURE
        }
    }
}
