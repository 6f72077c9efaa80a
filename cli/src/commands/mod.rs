//! The commands. Each has a file here and a variant of [`Command`], which `cargo xtask` takes over.

mod decode;
mod leaks;
pub(crate) mod report;

use std::io::{self, Write};

use anyhow::{Context, Result};

/// What the program can do.
#[derive(clap::Subcommand)]
#[non_exhaustive]
pub enum Command {
    /// Draw a log as one HTML page.
    Report(report::Report),
    /// Print the log in a capture of defmt frames.
    Decode(decode::Decode),
    /// Show which roots and objects keep the most of a heap snapshot alive.
    Retainers(leaks::Retainers),
    /// Show the path from a root to an object or a type in a heap snapshot.
    Why(leaks::Why),
    /// Show what has grown between two heap snapshots.
    Growth(leaks::Growth),
}

impl Command {
    /// Does it.
    ///
    /// # Errors
    ///
    /// The input cannot be read or understood, or the output cannot be written.
    pub fn perform(self) -> Result<()> {
        match self {
            Self::Report(report) => report.perform(),
            Self::Decode(decode) => decode.perform(),
            Self::Retainers(retainers) => retainers.perform(),
            Self::Why(why) => why.perform(),
            Self::Growth(growth) => growth.perform(),
        }
    }
}

/// Writes to standard output. A reader that leaves early, as `head` does, is no error.
fn print(text: &str) -> Result<()> {
    match io::stdout().write_all(text.as_bytes()) {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        result => result.context("cannot write to standard output"),
    }
}
