//! `mutants`: small faults in the collector, each of which a scenario must notice.

use crate::{
    faults::{self, Suite},
    process,
};
use anyhow::Result;
use std::{process::Command, time::Duration};

/// The options of `cargo xtask mutants`.
#[derive(Debug, clap::Args)]
pub struct Args {
    /// Only the faults with this in their name.
    filter: Option<String>,
}

const SCENARIOS: Suite = Suite { name: "scenarios", command, limit: Duration::from_secs(300) };

/// Unoptimised, since each fault needs a build and then only one short test.
fn command() -> Command {
    let mut command = process::cargo("test");
    command.args(["--package", "g1gc", "--test", "scenarios"]);
    command.args(["--config", "profile.dev.package.g1gc.opt-level=0"]);
    command.args(["--config", "profile.dev.debug=false"]);
    command
}

pub fn mutants(args: &Args) -> Result<()> {
    SCENARIOS.mutate(faults::FOR_SCENARIOS, args.filter.as_deref().unwrap_or(""))
}
