//! The two collectors side by side: instructions, stalls, memory and flash.

use super::{
    KIB, LEAST_MEMORY,
    firmware::{Engine, Firmware, Job, Script},
};
use crate::{
    install,
    process::{self, Run},
    size,
};
use anyhow::{Result, ensure};
use std::{path::PathBuf, process::Command};

const OCTANE_PACKAGE: &str = "benchmark-octane@1.0.1";
const OCTANE: [&str; 4] = ["richards", "deltablue", "raytrace", "splay"];
const OWN_SCRIPTS: [&str; 4] = ["append", "words", "json", "atoms"];
/// More than any of them needs.
const AMPLE: usize = 512 * KIB;

/// Prints the table of docs/runtimes.md.
pub fn measure() -> Result<()> {
    let (firmware, octane) = (Firmware::build(&[Engine::Own, Engine::Small])?, fetch_octane()?);
    let mut programs = Vec::new();
    for name in OCTANE {
        let [before, after] = ["octane/before.js", "octane/after.js"].map(Script::of_example);
        let benchmark = Script::read_from(&octane, &format!("{name}.js"))?;
        programs.push((name, vec![before?, benchmark, after?]));
    }
    for name in OWN_SCRIPTS {
        programs.push((name, vec![Script::of_example(&format!("scripts/{name}.js"))?]));
    }

    println!(
        "| script | instructions: own | g1gc / own | longest stall: own | g1gc | least KiB: own | g1gc | g1gc / own |"
    );
    println!("|{}", " --- |".repeat(8));
    let (count, mut sums) = (programs.len() as f64, [0.0; 2]);
    for (name, scripts) in programs {
        let job = |memory| Job::new(scripts.clone(), memory);
        let [least_own, least] =
            [Engine::Own, Engine::Small].map(|it| least_memory(&firmware, it, &job));
        let (least_own, least) = (least_own?, least?);
        let (expected, own) = firmware.run(Engine::Own, &job(least_own * 5 / 2))?;
        let (outcome, g1gc) = firmware.run(Engine::Small, &job(least_own * 5 / 2))?;
        ensure!(
            outcome == expected && outcome.status == 0,
            "{name}: {outcome:?}, and not {expected:?}"
        );
        let [work, memory] =
            [g1gc.instructions as f64 / own.instructions as f64, least as f64 / least_own as f64];
        sums = [sums[0] + work, sums[1] + memory];
        println!(
            "| {name} | {:.0} million | {work:.2} | {} | {} | {} | {} | {memory:.2} |",
            own.instructions as f64 / 1e6,
            own.longest_stall,
            g1gc.longest_stall,
            least_own / KIB,
            least / KIB,
        );
    }
    println!("| mean | | {:.2} | | | | | {:.2} |", sums[0] / count, sums[1] / count);
    println!("\ng1gc adds {} bytes of flash", added_flash(&firmware)?);
    Ok(())
}

/// By how much the whole image grows.
pub fn added_flash(firmware: &Firmware) -> Result<i64> {
    let flash =
        |engine| size::flash_by_module(&firmware.path(engine)).map(|it| it.values().sum::<i64>());
    Ok(flash(Engine::Small)? - flash(Engine::Own)?)
}

/// The least whole number of KiB in which the job completes, by bisection.
fn least_memory(firmware: &Firmware, engine: Engine, job: &dyn Fn(usize) -> Job) -> Result<usize> {
    let (mut too_little, mut enough) = (LEAST_MEMORY / KIB - 1, AMPLE / KIB);
    while enough - too_little > 1 {
        let middle = too_little.midpoint(enough);
        match firmware.run(engine, &job(middle * KIB))?.0.status {
            0 => enough = middle,
            _ => too_little = middle,
        }
    }
    Ok(enough * KIB)
}

/// The directory that has Octane's scripts.
fn fetch_octane() -> Result<PathBuf> {
    let home = process::target_dir().join("octane");
    let scripts = home.join("node_modules/benchmark-octane/lib/octane");
    if !scripts.is_dir() {
        install::program("npm", &["npm"])?;
        let mut npm = Command::new("npm");
        npm.args([
            "install",
            "--ignore-scripts",
            "--no-audit",
            "--no-fund",
            "--no-save",
            OCTANE_PACKAGE,
        ]);
        npm.arg("--prefix").arg(&home).read()?;
    }
    Ok(scripts)
}
