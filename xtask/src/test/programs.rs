//! What ordinary programs may cost, beside a mark and sweep. Every figure is exact.

use crate::{
    process::all,
    programs::{Comparison, Firmware, Row, Setting, probes, suited_to},
};
use anyhow::{Context, Result, anyhow, ensure};
use std::ops::RangeInclusive;

/// In the usual setting: millions of instructions, about a tenth above the measured figure; and the
/// least utilisation in percent, 25 for those that have it and else a third below the measured one.
const BUDGETS: [(&str, f64, u64); 18] = [
    ("frames", 15.2, 25),
    ("builder", 18.0, 0),
    ("lru", 15.5, 25),
    ("classes", 18.7, 10),
    ("table", 8.8, 25),
    ("deep", 9.3, 6),
    ("pins", 21.0, 0),
    ("weakmap", 27.2, 6),
    ("display", 50.0, 0),
    ("persistent", 24.1, 10),
    ("json", 17.8, 25),
    ("closures", 15.0, 25),
    ("timers", 16.5, 25),
    ("rehash", 16.5, 0),
    ("graph", 16.0, 12),
    ("phases", 13.3, 16),
    ("sectors", 11.8, 25),
    ("queue", 16.2, 12),
];

// These hold the measured figures. docs/performance.md says where those fall short of the aims.
/// g1gc's instructions over the mark and sweep's.
const MEAN_RATIO: f64 = 2.0;
const WORST_RATIO: f64 = 3.1;
/// A program of large objects may have to wait for room this often.
const MOST_WAITS: u64 = 12;
/// With the shortest goal, `deep` overruns this often, and by this many percent at most.
const HURRIED_OVERRUNS: (u64, u64) = (4, 25);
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
        compare(firmware, Setting::HURRIED, &[nearly_keeps_goal], None),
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

fn nearly_keeps_goal(Row { g1gc, .. }: &Row) -> Result<()> {
    let ((most, percent), over) = (HURRIED_OVERRUNS, g1gc.over_goal);
    let longest = u64::from(Setting::HURRIED.goal) * (100 + percent) / 100;
    ensure!(
        over <= most && g1gc.longest <= longest,
        "{over} stalls over the goal, up to {}",
        g1gc.longest
    );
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
