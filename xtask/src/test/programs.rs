//! What ordinary programs may cost, beside a mark and sweep. Every figure is exact.

use super::all;
use crate::programs::{Comparison, Firmware, Row, Setting, probes, suited_to};
use anyhow::{Context, Result, anyhow, ensure};
use std::ops::RangeInclusive;

/// Millions of instructions in the usual setting: about a tenth above the measured figures.
const PROGRAM_MILLIONS: [(&str, f64); 18] = [
    ("frames", 31.0),
    ("builder", 32.0),
    ("lru", 66.0),
    ("classes", 336.0),
    ("table", 143.0),
    ("deep", 579.0),
    ("pins", 36.0),
    ("weakmap", 133.0),
    ("display", 28.0),
    ("persistent", 88.0),
    ("json", 30.0),
    ("closures", 32.0),
    ("timers", 82.0),
    ("rehash", 23.0),
    ("graph", 30.0),
    ("phases", 36.0),
    ("sectors", 73.0),
    ("queue", 19.0),
];

/// g1gc's instructions over the mark and sweep's.
const MEAN_RATIO: f64 = 1.5;
const WORST_RATIO: f64 = 2.5;
const LEAST_UTILISATION_PERCENT: u64 = 25;
const LEAST_FILL_PERCENT: f64 = 85.0;
const FULL_INSTRUCTIONS_PER_OBJECT: f64 = 200.0;

/// What a program may hold on average, in percent of what it was asked to. This keeps the programs
/// honest, not the collector. `deep` has a quarter of its data on the stack, outside the heap.
const LIVE_PERCENT: RangeInclusive<u64> = 70..=125;

/// Something that must hold for each program.
type Aim = fn(&Row) -> Result<()>;

pub fn aims() -> Result<()> {
    let firmware = &Firmware::build(&[])?;
    let usual = [is_within_budget, is_fast, keeps_goal, avoids_full, leaves_time];
    all([
        compare(firmware, Setting::USUAL, &usual, Some(MEAN_RATIO)),
        compare(firmware, Setting::HURRIED, &[keeps_goal], None),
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

fn is_within_budget(row: &Row) -> Result<()> {
    let budget = PROGRAM_MILLIONS.iter().find(|(name, _)| *name == row.program.name);
    let (_, budget) = budget.context("it has no budget")?;
    let millions = row.g1gc.total as f64 / 1e6;
    ensure!(millions <= *budget, "{millions:.1} million instructions, of a budget of {budget}");
    Ok(())
}

fn is_fast(row: &Row) -> Result<()> {
    let Some(ratio) = row.ratio() else { return Ok(()) };
    ensure!(ratio <= WORST_RATIO, "the ratio is {ratio:.2}, above {WORST_RATIO}");
    Ok(())
}

fn keeps_goal(Row { g1gc, .. }: &Row) -> Result<()> {
    ensure!(g1gc.over_goal == 0, "{} stalls over the goal, up to {}", g1gc.over_goal, g1gc.longest);
    Ok(())
}

fn keeps_goal_if_small(row: &Row) -> Result<()> {
    if row.program.has_small_objects { keeps_goal(row) } else { Ok(()) }
}

fn avoids_full(Row { g1gc, .. }: &Row) -> Result<()> {
    ensure!(g1gc.full == 0, "{} full collections", g1gc.full);
    Ok(())
}

fn leaves_time(Row { g1gc, .. }: &Row) -> Result<()> {
    let (percent, least) = (g1gc.utilisation, LEAST_UTILISATION_PERCENT);
    ensure!(percent >= least, "the utilisation is {percent}%, below {least}%");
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
