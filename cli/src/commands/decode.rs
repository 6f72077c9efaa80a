//! `g1gc decode`: the log in a capture of defmt frames.

use std::path::PathBuf;

use anyhow::{Context, Result};

use crate::{frames::Capture, input::Input, json};

/// The arguments of `g1gc decode`.
#[derive(clap::Args)]
pub struct Decode {
    /// What the firmware sent: raw defmt bytes, or without --elf the text that a viewer printed
    /// [default: standard input, as with -].
    capture: Option<PathBuf>,
    /// The firmware that sent it.
    #[arg(long)]
    elf: Option<PathBuf>,
    /// Print each event as a JSON object on a line, instead of the log.
    #[arg(long)]
    json: bool,
}

impl Decode {
    pub(super) fn perform(self) -> Result<()> {
        let input = Input::new(self.capture)?;
        let capture = Capture::read(&input.read()?, self.elf.as_deref())
            .with_context(|| format!("cannot decode {input}"))?;
        capture.warn_of_damage(&input);
        super::print(&match self.json {
            true => capture.events().map(|event| format!("{}\n", json::event(&event))).collect(),
            false => capture.log(),
        })
    }
}
