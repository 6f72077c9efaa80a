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

/// These keep the goal, with no full collection.
#[rustfmt::skip]
const CALM: [&str; 22] = [
    "recursion", "held-roots", "new-array", "fill", "set-at", "list", "pins", "hashes", "burst",
    "finalizers", "ephemerons", "dead-keys", "weak", "soft", "interval", "jump-1",
    "jump-2", "jump-5", "jump-7", "vector", "map", "bytes",
];

/// These cannot be calm, and may have this many full collections and stalls over the goal. The
/// first large array waits for room in one piece, and the overhead limit ends the leak. Interning
/// allocates several objects in one call, which may each bring a stall.
const ROUGH: [(&str, u64, u64); 3] =
    [("large-arrays", 1, 15), ("leak", 5, 12_000), ("interning", 0, 50)];

/// The firmware's line of JSON. Times are in instructions.
#[derive(Clone, Copy, Deserialize)]
struct Report {
    total: u64,
    longest: u64,
    over_goal: u64,
    full: u64,
}

pub fn cases() -> Result<()> {
    let elf = &Board::Riscv32.build("g1gc-cliffs", "cliffs", &["firmware"])?;
    let results = in_parallel(&CALM, |name| SCALES.map(|scale| boot(elf, name, scale)));
    let header = ["case", "millions", "at ten times", "growth", "longest stall", "at ten times"];
    let (mut table, mut checks) = (Table::new("riscv32, a goal of 50000.", header), Vec::new());
    for (name, [small, large]) in CALM.into_iter().zip(results) {
        let judged = small.and_then(|small| {
            let large = large?;
            let growth = ratio(large.total, small.total);
            let costs = [millions(small.total), millions(large.total), format!("{growth:.1}")];
            table.row(
                name,
                costs.into_iter().chain([small, large].map(|it| it.longest.to_string())),
            );
            for Report { longest, full, .. } in [small, large] {
                ensure!(longest <= LONGEST_STEP && full == 0, "a step of {longest}, {full} full");
            }
            ensure!(growth <= MOST_GROWTH, "ten times the data costs {growth:.1} times as much");
            Ok(())
        });
        checks.push(judged.context(name));
    }
    println!("{table}");
    for (name, most_full, most_over) in ROUGH {
        checks.push(boot(elf, name, 1).and_then(|Report { full, over_goal, longest, .. }| {
            println!("{name}: {full} full, {over_goal} stalls over the goal, up to {longest}");
            ensure!(full <= most_full && over_goal <= most_over, "{name}: too many of those");
            Ok(())
        }));
    }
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
