//! `loom`: the models in loom-tests, and the faults that they must notice.

use crate::{
    faults::{self, Suite},
    process::{self, Run},
};
use anyhow::Result;
use std::{process::Command, time::Duration};

/// The options of `cargo xtask loom`.
#[derive(Debug, clap::Args)]
pub struct Args {
    /// Only the models, or the mutations, with this in their name.
    filter: Option<String>,
    /// Remove a barrier or weaken an ordering, one at a time, and expect a model to fail.
    #[arg(long)]
    mutate: bool,
}

const MODELS: Suite =
    Suite { name: "loom", command: || cargo("test"), limit: Duration::from_secs(600) };

/// Cargo, with loom behind the collector's sync facade.
pub fn cargo(subcommand: &str) -> Command {
    let mut command = process::cargo(subcommand);
    command.args(["--package", "g1gc-loom-tests", "--profile", "loom", "--tests"]);
    command.env("RUSTFLAGS", "--cfg loom").env_remove("CARGO_ENCODED_RUSTFLAGS");
    command
}

/// Runs every model with one preemption fewer, which takes a small part of the time.
pub fn quickly() -> Result<()> {
    cargo("test").env("G1GC_LOOM_QUICK", "1").run()
}

pub fn loom(args: &Args) -> Result<()> {
    let filter = args.filter.as_deref().unwrap_or("");
    if args.mutate {
        return MODELS.mutate(faults::FOR_LOOM, filter);
    }
    let listed = cargo("test").args(["--quiet", "--", "--list", filter]).read()?;
    if !listed.contains(": test") {
        return Err(process::bad_arguments(format!("no model has '{filter}' in its name")));
    }
    cargo("test").args(["--", filter]).run()
}
