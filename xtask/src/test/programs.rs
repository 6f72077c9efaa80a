//! What ordinary programs may cost, beside a mark and sweep. Every figure is exact.

use crate::{
    process::all,
    programs::{Comparison, Firmware, Row, Setting, probes, sizing},
};
use anyhow::{Context, Result, anyhow, ensure};
use g1gc_programs::PROGRAMS;
use std::ops::RangeInclusive;

/// The most that the programs may take in one setting: a little more than they do. Whether a large
/// array has to wait shifts with every build, so those stalls have the range of many seeds.
struct Budget {
    setting: Setting,
    /// The geometric mean, and the worst.
    stretch: [f64; 2],
    cost: [f64; 2],
    /// The longest stall of a program of small objects. It has no full collection.
    small_stall: u64,
    /// The longest stall and the full collections of any other, or `None` to leave those out.
    large: Option<[u64; 2]>,
}

const USUAL: Setting = Setting::USUAL;
const THINKING: Setting = Setting { think: 300, ..USUAL };

#[rustfmt::skip]
const BUDGETS: [Budget; 7] = [
    //     setting                                    stretch      cost         small   large
    budget(USUAL,                                     [4.9, 13.0], [2.08, 3.7], 50_000, Some([150_000, 0])),
    budget(Setting { kib: 32, ..USUAL },              [6.3, 15.5], [2.96, 4.9], 50_000, Some([100_000, 0])),
    budget(Setting { kib: 1024, ..USUAL },            [6.8, 25.0], [1.94, 3.6], 50_000, Some([999_000, 0])),
    budget(Setting { live: 60, ..USUAL },             [8.9, 33.0], [2.24, 3.6], 50_000, Some([1_700_000, 40])),
    budget(Setting { goal: 10_000, ..USUAL },         [6.1, 15.5], [2.48, 4.3], 13_000, None),
    budget(THINKING,                                  [2.6, 5.2],  [1.38, 1.8], 50_000, Some([150_000, 0])),
    budget(Setting { interval: 100_000, ..THINKING }, [2.3, 4.7],  [1.39, 1.9], 50_000, None),
];

const fn budget(
    setting: Setting,
    stretch: [f64; 2],
    cost: [f64; 2],
    small_stall: u64,
    large: Option<[u64; 2]>,
) -> Budget {
    Budget { setting, stretch, cost, small_stall, large }
}

/// The programs that `Sizing` must give a block in which they get their share.
const LEAST_WELL_SIZED: usize = 10;
const LEAST_FILL_PERCENT: f64 = 85.0;
const FULL_INSTRUCTIONS_PER_OBJECT: f64 = 350.0;

/// What a program may hold on average in the usual setting, in percent of what it was asked to.
/// This keeps the programs honest, not the collector. `deep` has a quarter of its data on the
/// stack, outside the heap.
const LIVE_PERCENT: RangeInclusive<u64> = 70..=125;

pub fn budgets() -> Result<()> {
    let firmware = &Firmware::build(&[])?;
    all(BUDGETS
        .iter()
        .map(|budget| budget.check(firmware))
        .chain([fill, full, sized].map(|check| check(firmware))))
}

impl Budget {
    fn check(&self, firmware: &Firmware) -> Result<()> {
        let Self { setting, stretch: [stretch, _], cost: [cost, _], large, .. } = *self;
        let programs: Vec<_> =
            PROGRAMS.iter().filter(|it| it.has_small_objects || large.is_some()).collect();
        let comparison = Comparison::measure(firmware, &programs, setting);
        println!("{}", comparison.table());
        let mut checks = Vec::new();
        for row in &comparison.rows {
            let command = || format!("`cargo xtask programs {} {setting}`", row.program.name);
            checks.push(self.check_program(row).with_context(command));
        }
        for (name, mean, most) in [
            ("mean stretch", comparison.mean(Row::stretch), stretch),
            ("mean cost", comparison.mean(Row::cost), cost),
        ] {
            let mean = mean.ok_or_else(|| anyhow!("there is no {name}"));
            checks.push(mean.and_then(|mean| at_most(name, mean, most)).context(setting));
        }
        all(checks.into_iter().chain(comparison.failures.into_iter().map(Err)))
    }

    fn check_program(&self, row: &Row) -> Result<()> {
        let Self { setting, stretch: [_, stretch], cost: [_, cost], small_stall, large } = *self;
        if setting == USUAL {
            holds_its_data(row)?;
        }
        let timing = row.g1gc.context("out of memory")?;
        let [most, most_full] =
            large.filter(|_| !row.program.has_small_objects).unwrap_or([small_stall, 0]);
        ensure!(row.full <= most_full, "{} full collections", row.full);
        ensure!(timing.longest <= most, "a stall of {}, above {most}", timing.longest);
        at_most("stretch", timing.stretch, stretch)?;
        // A program for which the mark and sweep has no room has no cost to compare.
        row.cost().map_or(Ok(()), |measured| at_most("cost", measured, cost))
    }
}

fn at_most(name: &str, figure: f64, most: f64) -> Result<()> {
    ensure!(figure <= most, "the {name} is {figure:.2}, above {most}");
    Ok(())
}

fn holds_its_data(row: &Row) -> Result<()> {
    let live_bytes = row.live_bytes.context("it never fills the block")?;
    let percent = 100 * live_bytes / u64::from(USUAL.live_bytes());
    ensure!(LIVE_PERCENT.contains(&percent), "it holds {percent}% of the live data asked for");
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

fn sized(firmware: &Firmware) -> Result<()> {
    let rows = sizing::measure(firmware, THINKING)?;
    println!("{}", sizing::table(&rows));
    let has_share = |share: &f64| *share >= sizing::SHARE_PERCENT.into();
    let count = rows.iter().filter_map(|row| row.share().filter(has_share)).count();
    ensure!(count >= LEAST_WELL_SIZED, "only {count} programs get their share");
    all(rows.iter().map(|row| {
        let over_goal = row.outcome.map_or(0, |(_, timing)| timing.over_goal);
        ensure!(over_goal == 0 && row.full == 0, "{} misses the goal", row.program.name);
        Ok(())
    }))
}
