//! Checks of the log on its way from a board to a page, and of the humongous example.

use super::all;
use crate::{
    board::{Board, Emulation},
    frames,
    launch::Build,
    outcome::{Outcome, check},
    process::{Run, cargo},
};
use anyhow::{Context, Result, ensure};
use g1gc_report::{Figures, History, Kind};
use std::{fs, io::Read, time::Duration};

pub fn log() -> Result<()> {
    let places = [
        "run cache 5000 300000 -Xmx1m",
        "qemu riscv32 cache --icount -XX:MaxGCPauseMillis=0.05",
        "qemu aarch64 shuffle --cores 2",
        "qemu cortex-m0 cache 8 2000",
    ];
    all(places.map(reported).into_iter().chain([captured(), humongous()]))
}

/// The log and the page hold the collections that the JSON counts.
fn reported(line: &str) -> Result<()> {
    let folder = tempfile::tempdir()?;
    let [log, page] = ["gc.log", "gc.html"].map(|name| folder.path().join(name));
    check(&format!("{line} -Xloggc:{} --report {}", log.display(), page.display()), |run| {
        let history = g1gc_report::read(&fs::read(&log)?)?;
        agrees(&history, run)?;
        ensure!(history.passed_over.is_empty(), "lines {:?} are unreadable", history.passed_over);
        ensure!(history.pauses[0].phases.is_some() && !history.maps.is_empty(), "no details");
        // Only emulated instructions are exact enough to compare.
        let (logged, real) = (Figures::of(&history).max, run.pauses.max_ns as f64);
        ensure!(!line.contains("--icount") || logged > 0.95 * real, "the log has only {logged} ns");
        let count = format!("<dd>{}</dd>", history.pauses.len());
        ensure!(fs::read_to_string(&page)?.contains(&count), "the page has other pauses");
        Ok(())
    })
}

fn agrees(history: &History, Outcome { collections, assists, .. }: &Outcome) -> Result<()> {
    let count = |kind| history.pauses.iter().filter(|pause| pause.kind == kind).count() as u64;
    let logged = [Kind::Young, Kind::Mixed, Kind::Full].map(count);
    let counted = [collections.young, collections.mixed, collections.full];
    ensure!(logged == counted, "the log has {logged:?} young, mixed and full collections");
    // Closing the heap comes after the count.
    ensure!(history.assists.len() as u64 >= assists.count, "the log lacks assists");
    Ok(())
}

/// A raw capture decodes with its ELF, and loses only the frame that its cut start damages.
fn captured() -> Result<()> {
    let elf = Build::Board(Board::CortexM4).runner()?;
    let words = ["cache", "-XX:+PrintGCDetails", "--json"].map(String::from);
    let mut qemu = Board::CortexM4.qemu(&elf, Emulation::default(), &words)?;
    let (status, bytes) = qemu.watch(Duration::from_secs(120), |mut console| {
        let mut bytes = Vec::new();
        console.read_to_end(&mut bytes)?;
        Ok(bytes)
    })?;
    ensure!(status.success(), "{} failed", qemu.quoted());
    let json = bytes.trim_ascii_end().rsplit(|&byte| byte == b'\n').next().unwrap_or_default();
    let capture = tempfile::NamedTempFile::new()?;
    fs::write(&capture, &bytes[4..])?;
    let log = frames::decode(capture.path(), Some(&elf))?;
    agrees(&g1gc_report::read(&log)?, &serde_json::from_slice(json)?)
}

fn humongous() -> Result<()> {
    let mut example = cargo("run");
    example.args(["--quiet", "--example", "humongous"]);
    let (status, log) = example.capture(Duration::from_secs(600))?;
    ensure!(status.success(), "{} failed", example.quoted());
    let story = [
        "[GC pause (G1 Humongous Allocation) (young) (initial-mark)",
        "[GC concurrent-root-region-scan-end",
        "[GC concurrent-mark-end",
        "[GC remark",
        "[GC cleanup",
        "garbage-first heap",
    ];
    story
        .iter()
        .try_fold(log.as_str(), |rest, line| {
            Ok(rest
                .split_once(line)
                .with_context(|| format!("no '{line}' in its place:\n{log}"))?
                .1)
        })
        .map(drop)
}
