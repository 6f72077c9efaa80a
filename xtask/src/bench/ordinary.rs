//! The ordinary programs on this machine: g1gc with its default goal and with 1 ms, and libgc.

use super::{
    Args,
    collector::{Collector, Job},
    host::GOAL,
    runner::Runner,
    sample::median,
    table::{Table, bytes, geometric_mean, millions, ratio},
    workload::{KIB, MIB, Work},
};
use anyhow::{Context, Result};
use g1gc_programs::{HOST_PROGRAMS, PROGRAMS};

/// Each program's live data and block, in MiB. Its work grows with its live data, which is chosen
/// for a run of some tenths of a second. The blocks leave room for libgc's larger objects.
const SIZES: [(&str, u64, u64); 19] = [
    ("frames", 8, 64),
    ("builder", 4, 32),
    ("lru", 4, 32),
    ("classes", 4, 32),
    ("table", 4, 32),
    ("deep", 8, 64),
    ("pins", 8, 64),
    ("weakmap", 4, 32),
    ("display", 8, 64),
    ("persistent", 2, 16),
    ("json", 8, 64),
    ("closures", 8, 64),
    ("timers", 4, 32),
    ("rehash", 4, 32),
    ("graph", 2, 16),
    ("phases", 8, 64),
    ("sectors", 16, 128),
    ("queue", 16, 128),
    ("lists", 30, 256),
];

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
        jobs.extend(collectors.get(1).map(|libgc| libgc.job(work, block)));
    }
    let samples = runner.interleave(&jobs, args.runs)?;
    let walls: Vec<u64> = samples.iter().map(|runs| median(runs, |run| run.wall).wall).collect();

    let mut header = vec!["program", "live", "block", "g1gc", "1 ms goal", "default / 1 ms"];
    header.extend(collectors.iter().skip(1).flat_map(|_| ["libgc", "g1gc / libgc"]));
    let mut table = Table::new("Host, ordinary programs: wall time in ms.", header);
    let rows = || walls.chunks(collectors.len() + 1);
    for ((work, block), walls) in sizes.iter().zip(rows()) {
        let Work::Program { name, live } = *work else { continue };
        let rivals = walls[1..]
            .iter()
            .flat_map(|&rival| [millions(rival), format!("{:.2}", ratio(walls[0], rival))]);
        table.row(name, [bytes(live), bytes(*block), millions(walls[0])].into_iter().chain(rivals));
    }
    let means = (1..=collectors.len()).flat_map(|rival| {
        let ratios: Vec<f64> = rows().map(|walls| ratio(walls[0], walls[rival])).collect();
        [String::new(), format!("**{:.2}**", geometric_mean(&ratios))]
    });
    table.row("**geometric mean**", [const { String::new() }; 3].into_iter().chain(means));
    runner.print(&table);
    Ok(())
}

/// Every program on every collector, in a block that makes each of them collect.
pub fn checks(collectors: &[Collector]) -> Vec<Job<'_>> {
    let works = PROGRAMS.iter().chain(HOST_PROGRAMS);
    let works = works.map(|program| Work::Program { name: program.name, live: 128 * KIB });
    works.flat_map(|work| collectors.iter().map(move |it| it.job(work, 2 * MIB))).collect()
}

#[test]
fn every_program_has_a_size() {
    assert_eq!(sizes(1).unwrap().len(), SIZES.len());
}
