//! Inputs on which collectors tend to stall, thrash or give up: `benches/cliffs`, at two sizes.

use crate::{
    board::{Board, Emulation},
    process::{self, Run, all},
    programs::in_parallel,
    table::{Table, millions, ratio},
};
use anyhow::{Context, Result, ensure};
use serde::Deserialize;
use serde_json::Value;
use std::{path::Path, time::Duration};

const SCALES: [u32; 2] = [1, 10];
/// The most that ten times the data may cost.
const MOST_GROWTH: f64 = 15.0;

/// The goal, and a twentieth for the program's own work in the step that has the stall.
const LONGEST_STEP: u64 = 52_500;

/// Each keeps the goal with no full collection, unless it is [`ROUGH`]. The firmware checks the rest.
#[rustfmt::skip]
const CASES: [&str; 41] = [
    "recursion", "held-roots", "new-array", "fill", "set-at", "list", "pins", "hashes", "burst",
    "finalizers", "ephemerons", "dead-keys", "weak", "soft", "interval", "jump-1", "jump-2",
    "jump-5", "jump-7", "vector", "map", "bytes", "interning", "large-arrays", "leak", "plain",
    "crowded", "tiny", "little", "hurried", "refused", "dropped", "connections", "announced",
    "doubling", "pages", "middling", "replies", "sleeping", "napping", "ticks",
];

/// What a case may have at one scale: stalls over the goal, the longest of them, and full
/// collections. docs/limits.md gives the reasons.
#[rustfmt::skip]
const ROUGH: &[(&str, u32, [u64; 3])] = &[
    ("recursion",    10, [10,    150_000,    0]),
    ("hashes",       10, [200,   65_000,     0]),
    ("burst",        1,  [15,    200_000,    0]),
    ("burst",        10, [25,    300_000,    0]),
    ("large-arrays", 1,  [30,    2_500_000,  0]),
    ("large-arrays", 10, [600,   10_000_000, 0]),
    ("leak",         1,  [200,   2_500_000,  5]),
    ("leak",         10, [200,   25_000_000, 5]),
    ("interning",    1,  [10,    600_000,    0]),
    ("interning",    10, [100,   6_000_000,  0]),
    ("dropped",      1,  [5,     100_000,    0]),
    ("dropped",      10, [40,    250_000,    0]),
    ("announced",    10, [5,     100_000,    0]),
    ("doubling",     10, [50,    2_500_000,  0]),
    ("pages",        10, [40,    1_500_000,  0]),
];

/// The firmware's line of JSON. Times are in instructions.
#[derive(Clone, Copy, Deserialize)]
struct Report {
    total: u64,
    longest: u64,
    over_goal: u64,
    full: u64,
}

impl Report {
    fn check(self, name: &str, scale: u32) -> Result<()> {
        let Self { longest, over_goal, full, .. } = self;
        let rough = ROUGH.iter().find(|it| (it.0, it.1) == (name, scale));
        let [most_over, most, most_full] = rough.map_or([over_goal, LONGEST_STEP, 0], |it| it.2);
        ensure!(
            over_goal <= most_over && longest <= most && full <= most_full,
            "at scale {scale}: {over_goal} over the goal, up to {longest}, and {full} full"
        );
        Ok(())
    }
}

pub fn cases() -> Result<()> {
    let elf = &Board::Riscv32.build("g1gc-cliffs", "cliffs", &["firmware"])?;
    let results = in_parallel(&CASES, |name| SCALES.map(|scale| boot(elf, name, scale)));
    let header = ["case", "millions", "at ten times", "growth", "longest stall", "at ten times"];
    let (mut table, mut checks) = (Table::new("riscv32, a goal of 50000.", header), Vec::new());
    for (name, [small, large]) in CASES.into_iter().zip(results) {
        let judged = small.and_then(|small| {
            let large = large?;
            let growth = ratio(large.total, small.total);
            let costs = [millions(small.total), millions(large.total), format!("{growth:.1}")];
            table.row(
                name,
                costs.into_iter().chain([small, large].map(|it| it.longest.to_string())),
            );
            all(
                [(small, SCALES[0]), (large, SCALES[1])].map(|(run, scale)| run.check(name, scale))
            )?;
            // The arrays of that case stay the same size, and so are ten times as many in a heap.
            ensure!(
                growth <= MOST_GROWTH || name == "large-arrays",
                "ten times the data costs {growth:.1} times as much"
            );
            Ok(())
        });
        checks.push(judged.context(name));
    }
    println!("{table}");
    all(checks)
}

/// The console's output goes to the `g1gc` program as it is.
pub fn planted_leak() -> Result<()> {
    let elf = &Board::Riscv32.build("g1gc-cliffs", "cliffs", &["firmware"])?;
    let capture = tempfile::NamedTempFile::new()?;
    std::fs::write(&capture, console(elf, "planted-leak", 1)?)?;
    // With xtask selected too, the tool's library is the one that is built already.
    let packages = ["--package", "xtask", "--package", "g1gc-cli"];
    let mut build = process::cargo("build");
    let tool = process::build_executable(build.args(packages).args(["--quiet", "--bin", "g1gc"]))?;
    let tool = process::keep(&tool, "g1gc")?;
    for (command, what) in [("retainers", None), ("growth", None), ("why", Some("Session"))] {
        let mut g1gc = std::process::Command::new(&tool);
        g1gc.args([command, "--json"]);
        let answer: Value = serde_json::from_str(&g1gc.arg(capture.path()).args(what).read()?)?;
        let blamed = &answer["roots"][0][if what.is_some() { "root" } else { "name" }];
        ensure!(blamed == "history", "`g1gc {command}` blames {blamed}");
    }
    Ok(())
}

fn console(elf: &Path, name: &str, scale: u32) -> Result<String> {
    let words = [name.to_owned(), scale.to_string()];
    let mut qemu = Board::Riscv32.qemu(elf, Emulation { cores: 1, icount: true }, &words)?;
    let (status, output) = qemu.capture(Duration::from_secs(300))?;
    ensure!(status.success(), "{} failed ({status})", qemu.quoted());
    Ok(output)
}

fn boot(elf: &Path, name: &str, scale: u32) -> Result<Report> {
    let output = console(elf, name, scale)?;
    serde_json::from_str(&output).with_context(|| format!("{name} printed {output}"))
}
