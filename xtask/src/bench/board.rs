//! The sections that count instructions on one core. Counts are exact: each job runs once.

use super::{
    collector::Collector,
    jobs::{Failure, Runner},
    sample::Sample,
};
use crate::{
    c_library::firmware::Firmware,
    checksum::{BOARD_SIZE, Workload},
    table::{KIB, MIB, Table, bytes, millions, ratio},
};
use anyhow::{Context, Result};
use std::time::Duration;

const BLOCK: u64 = 128 * KIB;
const LARGE_BLOCK: u64 = 8 * MIB;
const GC_ARENA_POOL: u64 = 256 * KIB;
const GOAL: Option<u64> = Some(50_000);
const LIMIT: Duration = Duration::from_secs(120);
/// How full, in percent, gc-arena's pool is when it collects. The best one is reported.
const THRESHOLDS: [u32; 3] = [75, 90, 95];

/// Speed and stalls with the 0.05 ms goal, and whether a tight block will do.
pub fn board(runner: &mut Runner, g1gc: &Collector, peer: Option<&Collector>) -> Result<()> {
    let mut measure = |workloads: [Workload; 4], block| {
        runner.each(&workloads.map(|workload| g1gc.job(workload, block).with_goal(GOAL)))
    };
    let ours = measure(BOARD_SIZE, BLOCK)?;
    // The board size's own steps would barely fill the large block once.
    let sparse = measure(BOARD_SIZE.map(|it| it.with_steps(|steps| steps * 10)), LARGE_BLOCK)?;
    let dense = measure(BOARD_SIZE.map(|it| it.grown(30)), LARGE_BLOCK)?;

    let title = "riscv32, 0.05 ms goal: millions of instructions.";
    let mut speed = Table::new(title, header("collector", &["geometric mean"]));
    let title = "Longest pause / longest assist in instructions; full collections.";
    let mut stalls = Table::new(title, header("collector", &[]));
    speed.row("g1gc, 128 KiB", ours.iter().map(|sample| millions(sample.wall)));
    stalls.row("g1gc, 128 KiB", ours.iter().map(longest));
    stalls.row("g1gc, 8 MiB, same live data", sparse.iter().map(longest));
    stalls.row("g1gc, 8 MiB, 30 times as much", dense.iter().map(longest));
    if let Some(peer) = peer {
        let theirs = BOARD_SIZE.iter().map(|&workload| best_of(runner, peer, workload));
        let theirs = theirs.collect::<Result<Vec<_>>>()?;
        speed.row("gc-arena, 256 KiB", theirs.iter().map(|sample| millions(sample.wall)));
        speed.ratios(
            "g1gc / gc-arena",
            ours.iter().zip(&theirs).map(|(a, b)| ratio(a.wall, b.wall)),
        );
        stalls.row("gc-arena, 256 KiB", theirs.iter().map(longest));
    }
    runner.print(&speed);
    runner.print(&stalls);
    tight(runner, g1gc)
}

fn longest(sample: &Sample) -> String {
    format!("{} / {}; {}", sample.pauses.max, sample.longest_assist, sample.full_collections)
}

fn best_of(runner: &mut Runner, gc_arena: &Collector, workload: Workload) -> Result<Sample> {
    runner.expect(THRESHOLDS.len());
    let mut samples = Vec::new();
    for threshold in THRESHOLDS {
        let job = gc_arena.job(workload, GC_ARENA_POOL).with_option(threshold);
        samples.extend(runner.attempt(&job, LIMIT)?);
    }
    let best = samples.into_iter().min_by_key(|sample| sample.wall);
    best.with_context(|| format!("gc-arena completes `{workload}` with no threshold"))
}

fn tight(runner: &mut Runner, g1gc: &Collector) -> Result<()> {
    runner.expect(BOARD_SIZE.len());
    let header =
        ["workload", "peak live data", "block", "millions of instructions", "full collections"];
    let mut table =
        Table::new("riscv32, default options, a block of 1.25 times the live data.", header);
    for workload in BOARD_SIZE {
        let live = workload.demand().peak_live_bytes;
        let job = g1gc.job(workload, live + live / 4);
        let outcome = match runner.attempt(&job, LIMIT)?.map_err(Failure::name) {
            Ok(sample) => vec![millions(sample.wall), sample.full_collections.to_string()],
            Err(failure) => vec![failure.into()],
        };
        table.row(workload.name(), [bytes(live), bytes(job.block)].into_iter().chain(outcome));
    }
    runner.print(&table);
    Ok(())
}

/// Ten times the live data in ten times the block.
pub fn scaling(runner: &mut Runner, g1gc: &Collector) -> Result<()> {
    let mut costs = |factor: u32| -> Result<Vec<f64>> {
        let jobs =
            BOARD_SIZE.map(|it| g1gc.job(it.grown(factor), BLOCK * u64::from(it.growth(factor))));
        let samples = BOARD_SIZE.iter().zip(runner.each(&jobs)?);
        Ok(samples
            .map(|(it, sample)| ratio(sample.wall, it.grown(factor).demand().objects))
            .collect())
    };
    let (small, large) = (costs(1)?, costs(10)?);
    let title = "riscv32, default options: instructions per allocated object.";
    let mut table = Table::new(title, header("live data and block", &["geometric mean"]));
    table.row("board size, 128 KiB", small.iter().map(|cost| format!("{cost:.1}")));
    table.row("10 times both (trees: 8)", large.iter().map(|cost| format!("{cost:.1}")));
    table.ratios("large / small", large.iter().zip(small).map(|(large, small)| large / small));
    runner.print(&table);
    Ok(())
}

/// The workloads in C, against the same in Rust.
pub fn from_c(runner: &mut Runner, firmware: &Firmware) -> Result<()> {
    let counts = firmware.compare()?;
    let title = "cortex-m4, 128 KiB, 0.05 ms goal: millions of instructions.";
    let mut speed = Table::new(title, header("language", &["geometric mean"]));
    speed.row("Rust", counts.iter().map(|it| millions(it.rust)));
    speed.row("C", counts.iter().map(|it| millions(it.c)));
    speed.row("C, small library", counts.iter().map(|it| millions(it.small)));
    speed.ratios("C / Rust", counts.iter().map(|it| ratio(it.c, it.rust)));
    runner.print(&speed);
    let mut flash = Table::new("cortex-m4: the whole image of a C firmware.", ["program", "bytes"]);
    for program in ["leanest", "smallest", "every-call", "workloads"] {
        flash.row(program, [firmware.flash_bytes(program)?.to_string()]);
    }
    runner.print(&flash);
    Ok(())
}

fn header<'a>(first: &'a str, more: &[&'a str]) -> Vec<&'a str> {
    [&[first], &BOARD_SIZE.map(Workload::name)[..], more].concat()
}
