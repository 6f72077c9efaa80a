//! `rp2040`: the four workloads on the RP2040 recipe, in a simulator that counts cycles.

use crate::{
    checksum::{BOARD_SIZE, Workload},
    cross, install,
    process::{self, Run, all},
};
use anyhow::{Context, Result, ensure};
use object::{Object, ObjectSection, ObjectSymbol};
use serde::Deserialize;
use std::{
    fs,
    path::{Path, PathBuf},
    process::Command,
    time::Duration,
};

const HOME: &str = "examples/chips/rp2040js";
/// The function in which an allocation does all of its work for the collector.
const SLOW_PATH: &str = "::find_room";
const TARGET: &str = "thumbv6m-none-eabi";

/// The options of `cargo xtask rp2040`.
#[derive(Debug, clap::Args)]
pub struct Args {
    /// The pause goal. The command fails unless 99 stalls of 100 keep it.
    #[arg(long, value_name = "MICROSECONDS", default_value_t = USUAL.goal)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..))]
    goal: u32,
    /// Leave the collector's code in flash.
    #[arg(long)]
    from_flash: bool,
}

const USUAL: Args = Args { goal: 250, from_flash: false };

/// What the firmware says.
#[derive(Deserialize)]
struct Report {
    checksum: String,
    /// Its pauses and assists.
    stalls: u64,
}

/// What the simulator says of the calls of the slow path, and of the whole run.
#[derive(Deserialize)]
struct Totals {
    calls: u64,
    over_goal: u64,
    max_ns: u64,
    cycles: u64,
    misses: u64,
}

pub fn test() -> Result<()> {
    simulate(&USUAL)
}

pub fn simulate(args: &Args) -> Result<()> {
    let (script, (image, slow_path)) = (install_simulator()?, build(args.from_flash)?);
    all(BOARD_SIZE.map(|workload| {
        let mut node = Command::new("node");
        node.arg(&script).arg(&image).arg(slow_path.to_string()).arg(args.goal.to_string());
        node.args(numbers(workload).map(|number| number.to_string()));
        let (status, output) = node.capture(Duration::from_secs(600))?;
        let (Report { checksum, stalls }, Totals { calls, over_goal, max_ns, cycles, misses }) =
            parse(&output).with_context(|| format!("{workload} failed ({status}): {output}"))?;
        println!(
            "{workload}: {over_goal} of {stalls} stalls over {} us, the longest {} us; \
             {cycles} cycles, with {misses} misses of the modelled flash cache",
            args.goal,
            max_ns / 1000
        );
        ensure!(checksum == workload.checksum(1, 1), "{workload} has the wrong checksum");
        // A call that only refills a buffer is short, and does not count as a stall.
        ensure!(calls > 0, "{workload} never called {SLOW_PATH}");
        ensure!(over_goal * 100 <= stalls, "{workload} misses the goal in over 1 stall of 100");
        Ok(())
    }))
}

fn parse(output: &str) -> Option<(Report, Totals)> {
    let (report, totals) = output.split_once('\n')?;
    serde_json::from_str(report).ok().zip(serde_json::from_str(totals).ok())
}

/// The workload's number in the firmware, and its parameters.
fn numbers(workload: Workload) -> [u32; 4] {
    match workload {
        Workload::Trees { depth } => [0, depth, 0, 0],
        Workload::Ring { slots, pushes, size } => [1, slots, pushes, size],
        Workload::Cache { keys, operations } => [2, keys, operations, 0],
        Workload::Shuffle { trees, steps } => [3, trees, steps, 0],
    }
}

/// Gives a copy of the script, beside the package that it imports.
fn install_simulator() -> Result<PathBuf> {
    install::program("npm", &["nodejs", "npm"])?;
    let (source, home) = (process::root().join(HOME), process::target_dir().join("rp2040js"));
    fs::create_dir_all(&home)?;
    for file in ["package.json", "simulate.mjs"] {
        fs::copy(source.join(file), home.join(file))?;
    }
    let npm = |subcommand| {
        let mut npm = Command::new("npm");
        npm.current_dir(&home).args([subcommand, "--silent"]);
        npm
    };
    if !npm("ls").output()?.status.success() {
        let advice = format!("rp2040js is missing: run `npm install` in {}", home.display());
        ensure!(install::allowed(), advice);
        npm("install").args(["--ignore-scripts", "--no-audit"]).run()?;
    }
    Ok(home.join("simulate.mjs"))
}

/// Gives the contents of the flash and the slow path's address, and says how much code lies in RAM.
fn build(is_in_flash: bool) -> Result<(PathBuf, u64)> {
    let mut cargo = cross::cargo_in_profile("build", TARGET, "release")?;
    cargo.args(["--quiet", "--locked", "--manifest-path"]).arg(Path::new(HOME).join("Cargo.toml"));
    cargo.args(["--features", if is_in_flash { "from-flash" } else { "" }]);
    let elf = process::build_executable(&mut cargo)?;
    let bytes = fs::read(&elf)?;
    let file = object::File::parse(&*bytes)?;
    let in_ram = file.section_by_name(".g1gc_in_ram").map_or(0, |section| section.size());
    println!("code in RAM: {in_ram} bytes");
    let is_it = |name: &str| format!("{:#}", rustc_demangle::demangle(name)).ends_with(SLOW_PATH);
    let slow_path = file.symbols().find(|symbol| symbol.name().is_ok_and(is_it));
    let slow_path =
        slow_path.with_context(|| format!("the firmware has no {SLOW_PATH}"))?.address();
    let image = elf.with_extension("bin");
    cross::objcopy()?.args(["--output-target", "binary"]).arg(elf).arg(&image).run()?;
    // The lowest bit only says that the code is Thumb.
    Ok((image, slow_path & !1))
}
