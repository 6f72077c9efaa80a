//! Builds, runs, tests and measures g1gc.

pub mod board;
pub mod cross;
pub mod install;
pub mod process;
pub mod report;

use anyhow::Result;
use clap::{Parser, ValueEnum};
use std::process::ExitCode;

/// Builds, runs, tests and measures g1gc.
#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Set up the Rust target of every board now, instead of on first use.
    Setup,
    /// Draw a log as one HTML page.
    Report(report::Report),
}

fn main() -> ExitCode {
    perform(Task::parse()).unwrap_or_else(|error| {
        eprintln!("error: {error:#}");
        ExitCode::FAILURE
    })
}

fn perform(task: Task) -> Result<ExitCode> {
    match task {
        Task::Report(report) => report.perform()?,
        Task::Setup => {
            for board in board::Board::value_variants() {
                cross::cargo("build", board.target())?;
            }
        }
    }
    Ok(ExitCode::SUCCESS)
}
