//! Runs that a check makes. Each is written as the command that repeats it.

use crate::launch::{Launch, wrap_collector_options};
use anyhow::{Context, Result, ensure};
use clap::Parser;
use serde::Deserialize;
use std::{fs, fs::File, process::ExitStatus};

/// The parts of the runner's JSON that checks read.
#[derive(Debug, Deserialize)]
pub struct Outcome {
    pub checksum: String,
    pub wall_ns: u64,
    pub block_bytes: u64,
    pub metadata_bytes: u64,
    pub collections: Collections,
    pub pauses: Stalls,
    pub assists: Stalls,
    pub irq: Option<Irq>,
}

/// Collections, by kind.
#[derive(Debug, Deserialize)]
pub struct Collections {
    pub young: u64,
    pub mixed: u64,
    pub full: u64,
    pub mark_cycles: u64,
    pub evacuation_failures: u64,
    pub remarks: u64,
}

/// Pauses, or assists.
#[derive(Debug, Deserialize)]
pub struct Stalls {
    pub count: u64,
    pub total_ns: u64,
    pub max_ns: u64,
}

/// How the timer interrupt fared.
#[derive(Debug, Deserialize)]
pub struct Irq {
    pub ticks: u64,
    pub missed: u64,
    pub max_latency_ns: u64,
}

#[derive(Parser)]
struct Line {
    #[command(subcommand)]
    launch: Launch,
}

/// Does `cargo xtask LINE`, and gives its status and all that it printed, errors first.
pub fn attempt(line: &str) -> Result<(ExitStatus, String)> {
    let words = ["xtask"].into_iter().chain(line.split_whitespace()).map(String::from);
    let launch = Line::try_parse_from(wrap_collector_options(words))?.launch;
    let errors = tempfile::NamedTempFile::new()?;
    let mut output = Vec::new();
    let result = launch.relay(&mut output, File::create(&errors)?.into());
    let errors = fs::read_to_string(errors)?;
    let (status, _) = result.with_context(|| format!("{errors}`cargo xtask {line}`"))?;
    Ok((status, errors + &String::from_utf8_lossy(&output)))
}

/// Does `cargo xtask LINE --json`, which must succeed, and has `judge` look at the outcome.
pub fn check<T>(line: &str, judge: impl FnOnce(&Outcome) -> Result<T>) -> Result<T> {
    let (status, output) = attempt(&format!("{line} --json"))?;
    let verdict = || {
        ensure!(status.success(), "{status}");
        judge(&serde_json::from_str(output.lines().last().unwrap_or_default())?)
    };
    verdict().map_err(|error| anyhow::anyhow!("`cargo xtask {line}`: {error:#}\n{output}"))
}
