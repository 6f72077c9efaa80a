//! What ordinary programs may cost, beside a mark and sweep. Every figure is exact.

use crate::{
    process::all,
    programs::{Comparison, Firmware, Row, Setting, probes, suited_to},
};
use anyhow::{Context, Result, anyhow, ensure};
use std::ops::RangeInclusive;

/// In the usual setting: millions of instructions, about a tenth above the measured figure; and the
/// least utilisation in percent, 25 for those well above it and else a third below the measured
/// one. Any change shifts the pauses, so where seeds differ much, the measured figure is the worst
/// one's.
const BUDGETS: [(&str, f64, u64); 18] = [
    ("frames", 12.8, 25),
    ("builder", 15.5, 5),
    ("lru", 12.3, 25),
    ("classes", 16.6, 18),
    ("table", 8.3, 25),
    ("deep", 10.2, 10),
    ("pins", 21.0, 10),
    ("weakmap", 18.5, 16),
    ("display", 32.0, 0),
    ("persistent", 22.5, 25),
    ("json", 16.5, 25),
    ("closures", 14.5, 25),
    ("timers", 13.9, 25),
    ("rehash", 13.2, 0),
    ("graph", 13.4, 16),
    ("phases", 12.7, 16),
    ("sectors", 10.1, 25),
    ("queue", 15.5, 12),
];

// These hold the measured figures. docs/performance.md says where those fall short of the aims.
/// g1gc's instructions over the mark and sweep's.
const MEAN_RATIO: f64 = 1.8;
const WORST_RATIO: f64 = 2.8;
/// A program of large objects may have to wait for room this often.
const MOST_WAITS: u64 = 4;
/// A stall is timed with the program's own step around it, which tells against the shortest goal.
const STEP_INSTRUCTIONS: u64 = 500;
const LEAST_FILL_PERCENT: f64 = 85.0;
const FULL_INSTRUCTIONS_PER_OBJECT: f64 = 310.0;

/// What a program may hold on average, in percent of what it was asked to. This keeps the programs
/// honest, not the collector. `deep` has a quarter of its data on the stack, outside the heap.
const LIVE_PERCENT: RangeInclusive<u64> = 70..=125;

/// Something that must hold for each program.
type Aim = fn(&Row) -> Result<()>;

pub fn aims() -> Result<()> {
    let firmware = &Firmware::build(&[])?;
    let usual = [is_within_budget, is_fast, keeps_goal, avoids_full];
    all([
        compare(firmware, Setting::USUAL, &usual, Some(MEAN_RATIO)),
        compare(firmware, Setting::HURRIED, &[keeps_goal_but_for_its_step], None),
        compare(firmware, Setting::CROWDED, &[keeps_goal_if_small], None),
        fill(firmware),
        full(firmware),
        compare(firmware, Setting::LARGE, &[is_fast, keeps_goal, avoids_full], Some(MEAN_RATIO)),
    ])
}

fn compare(firmware: &Firmware, setting: Setting, aims: &[Aim], mean: Option<f64>) -> Result<()> {
    let comparison = Comparison::measure(firmware, &suited_to(setting), setting);
    println!("{}", comparison.table());
    let mut checks = Vec::new();
    for row in &comparison.rows {
        let command = || format!("`cargo xtask programs {} {setting}`", row.program.name);
        let results =
            aims.iter().map(|aim| aim(row)).chain([completes(row), holds_its_data(row, setting)]);
        checks.extend(results.map(|result| result.with_context(command)));
    }
    if let (Some(most), Some(mean)) = (mean, comparison.mean_ratio())
        && mean > most
    {
        checks.push(Err(anyhow!("{setting}: the mean ratio is {mean:.2}, above {most}")));
    }
    all(checks.into_iter().chain(comparison.failures.into_iter().map(Err)))
}

fn completes(row: &Row) -> Result<()> {
    ensure!(!row.g1gc.out_of_memory, "out of memory");
    Ok(())
}

fn holds_its_data(row: &Row, setting: Setting) -> Result<()> {
    let Some(live_bytes) = row.live_bytes else { return Ok(()) };
    let percent = 100 * live_bytes / u64::from(setting.live_bytes());
    ensure!(LIVE_PERCENT.contains(&percent), "it holds {percent}% of the live data asked for");
    Ok(())
}

fn is_within_budget(Row { program, g1gc, .. }: &Row) -> Result<()> {
    let budget = BUDGETS.iter().find(|(name, ..)| *name == program.name);
    let &(_, budget, least) = budget.context("it has no budget")?;
    let (millions, percent) = (g1gc.total as f64 / 1e6, g1gc.utilisation);
    ensure!(millions <= budget, "{millions:.1} million instructions, of a budget of {budget}");
    ensure!(percent >= least, "the utilisation is {percent}%, below {least}%");
    Ok(())
}

fn is_fast(row: &Row) -> Result<()> {
    let Some(ratio) = row.ratio() else { return Ok(()) };
    ensure!(ratio <= WORST_RATIO, "the ratio is {ratio:.2}, above {WORST_RATIO}");
    Ok(())
}

fn keeps_goal(Row { program, g1gc, .. }: &Row) -> Result<()> {
    let (over, most) = (g1gc.over_goal, if program.has_small_objects { 0 } else { MOST_WAITS });
    ensure!(over <= most, "{over} stalls over the goal, up to {}", g1gc.longest);
    Ok(())
}

fn keeps_goal_but_for_its_step(Row { g1gc, .. }: &Row) -> Result<()> {
    let (longest, most) = (g1gc.longest, u64::from(Setting::HURRIED.goal) + STEP_INSTRUCTIONS);
    ensure!(longest <= most, "a stall of {longest}, above {most}");
    Ok(())
}

fn keeps_goal_if_small(row: &Row) -> Result<()> {
    if row.program.has_small_objects { keeps_goal(row) } else { Ok(()) }
}

/// A program of large objects may need one, for room in one piece.
fn avoids_full(Row { program, g1gc, .. }: &Row) -> Result<()> {
    ensure!(g1gc.full <= u64::from(!program.has_small_objects), "{} full collections", g1gc.full);
    Ok(())
}

fn fill(firmware: &Firmware) -> Result<()> {
    let figures = probes::fill(firmware, Setting::USUAL)?;
    println!("{}", probes::fill_table(&figures));
    all(figures.iter().map(|probes::Figures { case, g1gc, .. }| {
        ensure!(*g1gc >= LEAST_FILL_PERCENT, "{case}: {g1gc:.1}%, below {LEAST_FILL_PERCENT}%");
        Ok(())
    }))
}

fn full(firmware: &Firmware) -> Result<()> {
    let figures = probes::full(firmware, Setting::USUAL)?;
    println!("{}", probes::full_table(&figures));
    all(figures.iter().map(|probes::Figures { case, g1gc, .. }| {
        let most = FULL_INSTRUCTIONS_PER_OBJECT;
        ensure!(*g1gc <= most, "{case}: {g1gc:.0} instructions for each object, above {most}");
        Ok(())
    }))
}
