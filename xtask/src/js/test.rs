//! The example's scripts against the unchanged engine, and its deadline firmware.

use super::{
    KIB,
    firmware::{Engine, Firmware, GOAL_NS, Job, Script},
    measure,
};
use crate::{c_library::cmake, process};
use anyhow::{Context, Result, ensure};
use std::fs;

/// What a script may cost on g1gc.
struct Budget {
    script: &'static str,
    /// About three times the memory in which it completes on the engine's own collector.
    kib: usize,
    /// Of the instructions on the engine's own collector.
    percent: u64,
    stall: u64,
}

const fn within_goal(script: &'static str, kib: usize) -> Budget {
    Budget { script, kib, percent: 150, stall: GOAL_NS }
}

const BUDGETS: [Budget; 5] = [
    within_goal("words", 80),
    within_goal("json", 140),
    within_goal("atoms", 80),
    // It needs that much for its stack's share.
    within_goal("recursion", 200),
    // It misses the goal: see docs/runtimes.md. This keeps it from getting worse.
    Budget { script: "append", kib: 130, percent: 300, stall: 6 * GOAL_NS },
];
const MOST_FLASH: i64 = 56 * KIB as i64;

/// The step `js` of `cargo xtask test`.
pub fn test() -> Result<()> {
    let firmware = &Firmware::build(&[Engine::Own, Engine::Small, Engine::Checked])?;
    let mut checks = Vec::from(BUDGETS.map(|budget| keeps(firmware, &budget)));
    for plan in ["compact", "classic"] {
        let checked = |names: &[&str], kib, extra: &str| {
            let options = format!("-XX:G1Plan={plan} -XX:+VerifyHeap {extra}");
            agrees(firmware, Engine::Checked, &Job { options, ..job(names, kib)? })
        };
        checks.push(checked(&["language", "builtins"], 56, "-XX:+StressGC"));
        checks.push(checked(&["atoms", "json"], 200, ""));
    }
    let flash = measure::added_flash(firmware)?;
    println!("g1gc adds {flash} bytes of flash");
    checks.push((flash <= MOST_FLASH).then_some(()).context("g1gc adds too much flash"));
    checks.extend([
        errors_do_not_stop_the_next_script(firmware),
        a_changed_source_is_refused(),
        deadline(),
    ]);
    process::all(checks)
}

fn job(names: &[&str], kib: usize) -> Result<Job> {
    let scripts = names.iter().map(|name| Script::of_example(&format!("scripts/{name}.js")));
    Ok(Job::new(scripts.collect::<Result<_>>()?, kib * KIB))
}

fn agrees(firmware: &Firmware, engine: Engine, job: &Job) -> Result<()> {
    let (expected, outcome) = (firmware.run(Engine::Own, job)?.0, firmware.run(engine, job)?.0);
    ensure!(
        outcome == expected && outcome.status == 0,
        "{}: {outcome:?}, and not {expected:?}",
        job.options
    );
    Ok(())
}

fn keeps(firmware: &Firmware, budget: &Budget) -> Result<()> {
    let (name, job) = (budget.script, &job(&[budget.script], budget.kib)?);
    let ((expected, own), (outcome, g1gc)) =
        (firmware.run(Engine::Own, job)?, firmware.run(Engine::Small, job)?);
    ensure!(
        outcome == expected && outcome.status == 0,
        "{name}: {outcome:?}, and not {expected:?}"
    );
    let percent = g1gc.instructions * 100 / own.instructions;
    println!(
        "{name}: {percent}% of the instructions; longest stall {}, against {}",
        g1gc.longest_stall, own.longest_stall
    );
    ensure!(percent <= budget.percent, "{name} takes {percent}% of the instructions");
    ensure!(
        (1..=budget.stall).contains(&g1gc.longest_stall),
        "{name} stalls for {}",
        g1gc.longest_stall
    );
    Ok(())
}

fn errors_do_not_stop_the_next_script(firmware: &Firmware) -> Result<()> {
    let job = &job(&["syntax-error", "exception", "full-heap", "language"], 64)?;
    let (expected, outcome) =
        (firmware.run(Engine::Own, job)?.0, firmware.run(Engine::Small, job)?.0);
    ensure!(outcome == expected, "{outcome:?}, and not {expected:?}");
    let reports = ["SyntaxError", "RangeError: level 3", "InternalError: out of memory"];
    let has_all = reports.iter().all(|report| outcome.errors.contains(report));
    ensure!(has_all && outcome.status == 3 && outcome.output.ends_with("later 3\n"), "{outcome:?}");
    Ok(())
}

fn a_changed_source_is_refused() -> Result<()> {
    let directory = tempfile::tempdir()?;
    fs::write(directory.path().join("mquickjs.c"), "int another_version;\n")?;
    let definition = format!("MQUICKJS={}", directory.path().display());
    let mut configure =
        cmake::configure(super::firmware::HOME, &directory.path().join("tree"), &[definition]);
    let output = configure.output()?;
    // CMake breaks its lines where it likes.
    let message = Vec::from_iter(str::from_utf8(&output.stderr)?.split_whitespace()).join(" ");
    ensure!(!output.status.success() && message.contains("mquickjs.c has changed"), "{message}");
    Ok(())
}

/// Runs the FreeRTOS firmware, which must keep its deadline on g1gc, and only there.
pub fn deadline() -> Result<()> {
    let firmware = Firmware::build(&[Engine::DeadlineOwn, Engine::DeadlineG1gc])?;
    let (own, g1gc) = (firmware.boot(Engine::DeadlineOwn)?, firmware.boot(Engine::DeadlineG1gc)?);
    print!("on the engine's own collector:\n{own}on g1gc:\n{g1gc}");
    let has_kept = |output: &str| output.lines().any(|line| line.starts_with("0 of "));
    ensure!(own.lines().next() == g1gc.lines().next(), "the checksums differ");
    ensure!(has_kept(&g1gc), "the handler has missed its deadline on g1gc");
    ensure!(!has_kept(&own), "the handler has kept its deadline on the engine's own collector");
    Ok(())
}
