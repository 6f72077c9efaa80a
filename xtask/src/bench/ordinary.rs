//! The ordinary programs on this machine: g1gc with its default goal and with 1 ms, and libgc.

use super::{
    Args,
    collector::{Collector, Job, Kind},
    host::GOAL,
    jobs::Runner,
    sample::{Sample, median},
    workload::Work,
};
use crate::table::{KIB, MIB, Table, bytes, geometric_mean, millions, ratio};
use anyhow::{Context, Result};
use g1gc_programs::{HOST_PROGRAMS, PROGRAMS};

/// Each program's live data and block, in MiB. Its work grows with its live data, which is chosen
/// for a run of some tenths of a second. The blocks leave room for libgc's larger objects.
const SIZES: [(&str, u64, u64); 19] = [
    ("frames", 4, 32),
    ("builder", 3, 24),
    ("lru", 3, 24),
    ("classes", 4, 32),
    ("table", 4, 32),
    ("deep", 8, 64),
    ("pins", 3, 24),
    ("weakmap", 3, 24),
    ("display", 4, 32),
    ("persistent", 3, 24),
    ("json", 5, 40),
    ("closures", 6, 48),
    ("timers", 3, 24),
    ("rehash", 4, 32),
    ("graph", 2, 16),
    ("phases", 8, 64),
    ("sectors", 8, 64),
    ("queue", 8, 64),
    ("lists", 30, 256),
];

/// Has libgc grow its heap and collect at its own pace, instead of using the block up first.
const PACED: &str = "--paced";

/// `--small` divides the sizes by this.
const SMALL: u64 = 8;

/// Each program, and its block.
fn sizes(divisor: u64) -> Result<Vec<(Work, u64)>> {
    let size = |name: &'static str| {
        let size = SIZES.iter().find(|size| size.0 == name);
        let (_, live, block) = size.with_context(|| format!("{name} has no host size"))?;
        Ok((Work::Program { name, live: live * MIB / divisor }, block * MIB / divisor))
    };
    PROGRAMS.iter().chain(HOST_PROGRAMS).map(|program| size(program.name)).collect()
}

/// The first of the `collectors` is g1gc, and the second, if any, libgc.
pub fn ordinary(runner: &mut Runner, args: &Args, collectors: &[Collector]) -> Result<()> {
    let sizes = sizes(if args.small { SMALL } else { 1 })?;
    let mut jobs = Vec::new();
    for &(work, block) in &sizes {
        let g1gc = collectors[0].job(work, block);
        jobs.extend([g1gc.clone(), g1gc.with_goal(Some(GOAL))]);
        if let Some(libgc) = collectors.get(1).map(|libgc| libgc.job(work, block)) {
            jobs.extend([libgc.clone(), libgc.with_option(PACED)]);
        }
    }
    let samples = runner.interleave_sparing(&jobs, args.runs, is_on_libgc)?;
    let rows: Vec<Row> = samples.chunks(jobs.len() / sizes.len()).map(Row::of).collect();

    let mut header = vec!["program", "live", "block", "g1gc", "1 ms goal", "default / 1 ms"];
    if collectors.len() > 1 {
        header.extend(["libgc, used up", "libgc, paced", "g1gc / faster libgc"]);
    }
    let mut table = Table::new("Host, ordinary programs: wall time in ms.", header);
    for (&(work, block), row) in sizes.iter().zip(&rows) {
        let Work::Program { name, live } = work else { continue };
        table.row(name, [bytes(live), bytes(block)].into_iter().chain(row.cells()));
    }
    let mean = |of: fn(&Row) -> Option<f64>| {
        let ratios: Vec<f64> = rows.iter().filter_map(of).collect();
        if ratios.is_empty() {
            String::new()
        } else {
            format!("**{:.2}**", geometric_mean(&ratios))
        }
    };
    let (to_goal, to_libgc) = (mean(|row| Some(row.ratio_to_goal())), mean(Row::ratio_to_libgc));
    table
        .row("**geometric mean**", ["", "", "", "", &to_goal, "", "", &to_libgc].map(String::from));
    runner.print(&table);
    Ok(())
}

fn is_on_libgc(job: &Job<'_>) -> bool {
    job.collector.kind == Kind::Libgc
}

/// One program's median times.
struct Row {
    default: u64,
    with_goal: u64,
    /// With each pacing. `None` if it had no room.
    libgc: Vec<Option<u64>>,
}

impl Row {
    fn of(samples: &[Vec<Sample>]) -> Self {
        let wall = |runs: &[Sample]| median(runs, |run| run.wall).wall;
        let libgc = samples[2..].iter().map(|runs| (!runs.is_empty()).then(|| wall(runs)));
        Self { default: wall(&samples[0]), with_goal: wall(&samples[1]), libgc: libgc.collect() }
    }

    fn ratio_to_goal(&self) -> f64 {
        ratio(self.default, self.with_goal)
    }

    fn ratio_to_libgc(&self) -> Option<f64> {
        Some(ratio(self.default, *self.libgc.iter().flatten().min()?))
    }

    fn cells(&self) -> Vec<String> {
        let mut cells = vec![millions(self.default), millions(self.with_goal)];
        cells.push(format!("{:.2}", self.ratio_to_goal()));
        cells.extend(self.libgc.iter().map(|wall| wall.map_or("no room".into(), millions)));
        cells.extend(self.ratio_to_libgc().map(|ratio| format!("{ratio:.2}")));
        cells
    }
}

/// Every program on every collector, at a size that takes no time.
pub fn checks(collectors: &[Collector]) -> Vec<Job<'_>> {
    let mut jobs = Vec::new();
    for program in PROGRAMS.iter().chain(HOST_PROGRAMS) {
        let work = Work::Program { name: program.name, live: 128 * KIB };
        let each = collectors.iter().map(|it| it.job(work, 4 * MIB));
        jobs.extend(each.map(|job| if is_on_libgc(&job) { job.with_option(PACED) } else { job }));
    }
    jobs
}

#[test]
fn every_program_has_a_size() {
    assert_eq!(sizes(1).unwrap().len(), SIZES.len());
}
