//! `js`: MicroQuickJS on QEMU's Cortex-M4, on g1gc or on its own collector.

mod firmware;
mod measure;
mod test;

use crate::process::bad_arguments;
use anyhow::Result;
use firmware::{Engine, Firmware, Job, Script};
use std::{io, path::PathBuf, process::ExitCode};
pub use test::test;

const KIB: usize = 1024;
/// The bounds on `-Xmx`: room for a context, and all of the board's SRAM.
const LEAST_MEMORY: usize = 16 * KIB;
const MOST_MEMORY: usize = 4096 * KIB;

/// The options of `cargo xtask js`. Collector options go among them: -Xmx is all of the engine's
/// memory [default: 2m], -Xss the stack's part of it on g1gc [default: 512 + 1/32], and the pause
/// goal is 0.05 ms, or 50,000 instructions, unless -XX:MaxGCPauseMillis is given.
#[derive(Debug, clap::Args)]
pub struct Args {
    /// Scripts, which run in turn and share their globals.
    #[arg(value_name = "FILE", required_unless_present_any = ["deadline", "measure"])]
    files: Vec<PathBuf>,
    /// Run the unchanged engine.
    #[arg(long, conflicts_with_all = ["verify", "stress"])]
    own_collector: bool,
    /// Use the checked library, and check the whole heap around every pause.
    #[arg(long)]
    verify: bool,
    /// Use the checked library, and collect at every allocation.
    #[arg(long)]
    stress: bool,
    /// End with the instructions and the longest stall, as JSON.
    #[arg(long)]
    json: bool,
    /// Run the FreeRTOS firmware with a periodic handler, on both collectors.
    #[arg(long, exclusive = true)]
    deadline: bool,
    /// Compare the two collectors on Octane and on the example's scripts.
    #[arg(long, exclusive = true)]
    measure: bool,
    /// Instructions are always counted.
    #[arg(long, hide = true)]
    icount: bool,
    /// See `wrap_collector_options`.
    #[arg(long, hide = true)]
    collector: Vec<String>,
}

/// Does what the options ask, and gives the firmware's exit status.
pub fn js(args: &Args) -> Result<ExitCode> {
    if args.deadline || args.measure {
        return if args.deadline { test::deadline() } else { measure::measure() }
            .map(|()| ExitCode::SUCCESS);
    }
    let job = args.job()?;
    let engine = match job.options.is_empty() {
        _ if args.own_collector => Engine::Own,
        _ if args.verify || args.stress => Engine::Checked,
        true => Engine::Small,
        false => Engine::Full,
    };
    let streams = [io::stdout().into(), io::stderr().into()];
    let status = Firmware::build(&[engine])?.relay(engine, &job, streams)?;
    Ok(ExitCode::from(status))
}

impl Args {
    fn job(&self) -> Result<Job> {
        let scripts = self.files.iter().map(|file| Script::read(file)).collect::<Result<_>>()?;
        let (mut job, mut options) = (Job::new(scripts, 2048 * KIB), Vec::new());
        job.wants_figures = self.json;
        for word in &self.collector {
            if word.starts_with("-Xmx") {
                job.memory = size(word)?;
            } else if word.starts_with("-Xss") {
                job.stack = Some(size(word)?);
            } else if let Some(millis) = word.strip_prefix("-XX:MaxGCPauseMillis=") {
                parse(word)?;
                job.goal_ns = (millis.parse::<f64>()? * 1e6).round() as u64;
            } else {
                options.push(word.as_str());
            }
        }
        options.extend(self.verify.then_some("-XX:+VerifyHeap"));
        options.extend(self.stress.then_some("-XX:+StressGC"));
        job.options = options.join(" ").replace('\n', " ");

        if !(LEAST_MEMORY..=MOST_MEMORY).contains(&job.memory) {
            return Err(bad_arguments("-Xmx: the engine takes from 16k to 4m"));
        } else if !(KIB..=job.memory - LEAST_MEMORY * 3 / 4).contains(&job.stack()) {
            return Err(bad_arguments(
                "-Xss: the stack takes at least 1k, and must leave 12k of -Xmx",
            ));
        } else if self.own_collector && !job.options.is_empty() {
            return Err(bad_arguments(format!(
                "{}: the engine's own collector has no options",
                job.options
            )));
        }
        let heap = parse(&job.options)?.config().geometry(job.memory - job.stack());
        heap.map_err(|error| bad_arguments(error.to_string()))?;
        Ok(job)
    }
}

fn parse(options: &str) -> Result<g1gc::Options<'_>> {
    g1gc::Options::parse(options).map_err(|error| bad_arguments(error.to_string()))
}

/// The bytes of an option such as `-Xmx128k`.
fn size(option: &str) -> Result<usize> {
    let text = option["-Xmx".len()..].to_ascii_lowercase();
    let units = [("k", KIB), ("m", KIB * KIB), ("g", KIB * KIB * KIB), ("", 1)];
    let in_unit =
        |(suffix, unit)| text.strip_suffix(suffix)?.parse::<usize>().ok()?.checked_mul(unit);
    let bytes = units.into_iter().find_map(in_unit);
    bytes.ok_or_else(|| bad_arguments(format!("{option}: expected a size, such as 128k")))
}
