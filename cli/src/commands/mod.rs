//! The commands. Each has a file here and a variant of [`Command`], which `cargo xtask` takes over.

mod decode;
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
