//! What ordinary programs may cost, beside a mark and sweep. Every figure is exact.

use crate::{
    process::all,
    programs::{Comparison, Firmware, Row, Setting, probes},
};
use anyhow::{Context, Result, anyhow, ensure};
use g1gc_programs::PROGRAMS;
use std::ops::RangeInclusive;

/// The most that the programs may take in one setting. None may have a full collection.
struct Budget {
    setting: Setting,
    /// The geometric mean, and the worst.
    stretch: [f64; 2],
    cost: [f64; 2],
    /// The longest stall of a program of large objects, or `None` to leave those programs out. A
    /// program of small objects must always keep the goal.
    large_stall: Option<u64>,
}

const USUAL: Setting = Setting::USUAL;
const THINKING: Setting = Setting { think: 300, ..USUAL };

#[rustfmt::skip]
const BUDGETS: [Budget; 7] = [
    //     setting                                    stretch     cost          large stall
    budget(USUAL,                                     [2.8, 5.0], [1.45, 2.2], Some(50_000)),
    budget(Setting { kib: 32, ..USUAL },              [2.8, 5.0], [1.60, 2.5], Some(50_000)),
    budget(Setting { kib: 1024, ..USUAL },            [4.0, 8.0], [1.45, 2.2], Some(100_000)),
    budget(Setting { live: 60, ..USUAL },             [4.0, 8.0], [2.00, 3.5], Some(150_000)),
    budget(Setting { goal: 10_000, ..USUAL },         [2.8, 5.0], [1.60, 2.5], None),
    budget(THINKING,                                  [1.9, 3.5], [1.45, 2.2], Some(50_000)),
    budget(Setting { interval: 100_000, ..THINKING }, [1.9, 2.5], [1.45, 2.2], None),
];

const fn budget(
    setting: Setting,
    stretch: [f64; 2],
    cost: [f64; 2],
    large_stall: Option<u64>,
) -> Budget {
    Budget { setting, stretch, cost, large_stall }
}

const LEAST_FILL_PERCENT: f64 = 85.0;
const FULL_INSTRUCTIONS_PER_OBJECT: f64 = 310.0;

/// What a program may hold on average in the usual setting, in percent of what it was asked to.
/// This keeps the programs honest, not the collector. `deep` has a quarter of its data on the
/// stack, outside the heap.
const LIVE_PERCENT: RangeInclusive<u64> = 70..=125;

pub fn budgets() -> Result<()> {
    let firmware = &Firmware::build(&[])?;
    all(BUDGETS.iter().map(|budget| budget.check(firmware)).chain([fill(firmware), full(firmware)]))
}

impl Budget {
    fn check(&self, firmware: &Firmware) -> Result<()> {
        let Self { setting, stretch: [stretch, _], cost: [cost, _], large_stall } = *self;
        let programs: Vec<_> =
            PROGRAMS.iter().filter(|it| it.has_small_objects || large_stall.is_some()).collect();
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
        let Self { setting, stretch: [_, stretch], cost: [_, cost], large_stall } = *self;
        if setting == USUAL {
            holds_its_data(row)?;
        }
        let timing = row.g1gc.context("out of memory")?;
        ensure!(row.full == 0, "{} full collections", row.full);
        let large_stall = large_stall.filter(|_| !row.program.has_small_objects);
        let (longest, most) = (timing.longest, large_stall.unwrap_or(setting.goal.into()));
        ensure!(longest <= most, "a stall of {longest}, above {most}");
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
