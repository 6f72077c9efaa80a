//! Checks of the log on its way from a board to a page, and of the humongous example.

use crate::{
    board::{Board, Emulation},
    launch::Build,
    outcome::{Outcome, check},
    process::{Run, all, build_executable, cargo},
};
use anyhow::{Context, Result, ensure};
use g1gc_cli::{Figures, History, Kind, Pause, StallKind, frames::Capture};
use std::{fs, io::Read, process::Command, time::Duration};

pub fn log() -> Result<()> {
    let places = [
        "run cache 5000 300000 -Xmx1m",
        "qemu riscv32 cache --icount -XX:MaxGCPauseMillis=0.05",
        "qemu riscv32 cache --icount -XX:MaxGCPauseMillis=0.05 -XX:+ClassicG1",
        "qemu aarch64 shuffle --cores 2",
        // The queue for details leaves its 8 KiB block a heap of under 1 KiB.
        "qemu cortex-m0 ring 8 1000 24",
    ];
    let others = [captured(), humongous(), accounted(), cheap()];
    all(places.map(reported).into_iter().chain(others))
}

/// With a concurrent worker, the log's pause lines hold at least this share of the time paused.
const LEAST_LOGGED: f64 = 0.9;
/// Details and region maps make a board's run at most this many times as long.
const MOST_SLOWDOWN: f64 = 1.5;

/// Does `cargo xtask LINE` with a log, and has `judge` look at both.
fn logged<T>(line: &str, judge: impl FnOnce(&History, &Outcome) -> Result<T>) -> Result<T> {
    let folder = tempfile::tempdir()?;
    let log = folder.path().join("gc.log");
    check(&format!("{line} -Xloggc:{}", log.display()), |run| {
        judge(&g1gc_cli::read(&fs::read(&log)?)?, run)
    })
}

fn accounted() -> Result<()> {
    let lines = [
        "run cache 5000 300000 -Xmx1m",
        "run shuffle 100 20000 -Xmx1m -XX:+PrintGCDetails",
        "run cache 5000 300000 -Xmx1m -XX:+ClassicG1",
        "qemu riscv32 cache --cores 2 --icount",
    ];
    all(lines.map(|line| {
        logged(&format!("{line} -XX:ConcGCThreads=1"), |history, run| {
            let waits = history.stalls.iter().filter(|stall| stall.kind == StallKind::Wait);
            let waits = waits.fold(0.0, |sum, wait| sum + wait.span.duration);
            let [paused, waited] =
                [Figures::of(history).total, waits].map(|time| time / run.pauses.total_ns as f64);
            println!("{line}: pause lines hold {paused:.3} of the time, wait lines {waited:.3}");
            // On a busy host, a stop that only waits for a worker without a core can be any length.
            let share = if line.contains("--icount") { paused } else { paused + waited };
            ensure!(share >= LEAST_LOGGED, "the log leaves out too much");
            Ok(())
        })
    }))
}

/// Logging costs little, and the log tells of most of it. The rest is the collections that the
/// event queue's room and the clock's readings add.
fn cheap() -> Result<()> {
    let settings = ["", " -XX:MaxGCPauseMillis=0.05", " -XX:+ClassicG1"];
    all(settings.into_iter().flat_map(|setting| {
        ["trees", "ring", "cache", "shuffle"].map(|workload| {
            let line = format!("qemu riscv32 {workload} --icount{setting}");
            let plain = check(&line, |run| Ok(run.wall_ns as f64))?;
            logged(
                &format!("{line} -XX:+PrintGCDetails -XX:+G1PrintHeapRegions"),
                |history, run| {
                    let costs = history.log_costs.iter();
                    let told: f64 = costs.map(|cost| cost.listener.duration + cost.in_pauses).sum();
                    let (times, told) = (run.wall_ns as f64 / plain, told / plain);
                    println!(
                        "{line}: {times:.2} times as long with a log, which tells of {told:.2}"
                    );
                    ensure!(times <= MOST_SLOWDOWN, "logging costs too much");
                    ensure!(told >= (times - 1.0) / 2.0, "the log hides its cost");
                    ensure!(history.dropped == 0 && history.maps.len() >= 10, "the log is thin");
                    Ok(())
                },
            )
        })
    }))
}

/// The log and the page hold the collections that the JSON counts.
fn reported(line: &str) -> Result<()> {
    let folder = tempfile::tempdir()?;
    let [log, page] = ["gc.log", "gc.html"].map(|name| folder.path().join(name));
    check(&format!("{line} -Xloggc:{} --report {}", log.display(), page.display()), |run| {
        let history = g1gc_cli::read(&fs::read(&log)?)?;
        agrees(&history, run)?;
        ensure!(history.passed_over.is_empty(), "lines {:?} are unreadable", history.passed_over);
        let mut copying =
            history.pauses.iter().filter(|it| matches!(it.kind, Kind::Young | Kind::Mixed));
        ensure!(copying.all(|pause| pause.phases.is_some()), "a pause has no phases");
        ensure!(!history.maps.is_empty() && !history.log_costs.is_empty(), "no details");
        let cycles = history.pacings.len() as u64;
        ensure!(cycles >= run.collections.mark_cycles, "only {cycles} cycles have a pacing line");
        // Only emulated instructions are exact enough to compare.
        let (logged, real) = (longest_stop(&history), run.pauses.max_ns as f64);
        ensure!(!line.contains("--icount") || logged > 0.95 * real, "the log has only {logged} ns");
        let count = format!("<dd>{}</dd>", history.pauses.len());
        ensure!(fs::read_to_string(&page)?.contains(&count), "the page has other pauses");
        Ok(())
    })
}

/// The lines of one stop follow each other with no gap, as far as their stamps can tell.
fn longest_stop(history: &History) -> f64 {
    const STAMP_NS: f64 = 1000.0;
    let start = |pause: &Pause| pause.span.at.unwrap_or_default();
    let stops = history.pauses.chunk_by(|a, b| start(b) <= start(a) + a.span.duration + STAMP_NS);
    stops.map(|stop| stop.iter().map(|pause| pause.span.duration).sum()).fold(0.0, f64::max)
}

fn agrees(history: &History, Outcome { collections, assists, .. }: &Outcome) -> Result<()> {
    let count = |kind| history.pauses.iter().filter(|pause| pause.kind == kind).count() as u64;
    let logged = [Kind::Young, Kind::Mixed, Kind::Remark, Kind::Full].map(count);
    let counted = [collections.young, collections.mixed, collections.remarks, collections.full];
    ensure!(logged == counted, "the log has {logged:?} young, mixed, remark and full pauses");
    let assisted = history.stalls.iter().filter(|stall| stall.kind != StallKind::Wait).count();
    // Closing the heap comes after the count.
    ensure!(assisted as u64 >= assists.count, "the log lacks assists");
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
    let log = Capture::read(&bytes[4..], Some(&elf))?.log();
    agrees(&g1gc_cli::read(log.as_bytes())?, &serde_json::from_slice(json)?)
}

fn humongous() -> Result<()> {
    // With the whole workspace selected, it shares the collector's build with the tests.
    let mut build = cargo("build");
    build.args(["--quiet", "--workspace", "--example", "humongous"]);
    let mut example = Command::new(build_executable(&mut build)?);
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
