//! The test steps of the C interface.

use super::{
    archive, cmake,
    firmware::{Comparison, Firmware},
};
use crate::{
    process::{Run, all},
    size,
};
use anyhow::{Result, ensure};
use std::{fs, path::Path, process::Command, time::Duration};

/// A little above the measured figures: for the smallest firmware with each library, and for one
/// with every call.
const FLASH_BYTES: [(&str, u64); 3] =
    [("leanest", 42 * 1024), ("smallest", 48 * 1024), ("every-call", 131 * 1024)];
/// The most instructions that C may take, in percent of Rust's.
const INSTRUCTIONS_PERCENT: u64 = 150;

/// Runs the C tests on the host, against every build.
pub fn host() -> Result<()> {
    const FATAL_STATUS: i32 = 70;
    let tree = cmake::build("platform/c/tests/host", &[])?;
    let runs = [
        ("plain", "plain", 0, ""),
        ("checked", "checked", 0, ""),
        ("manual", "", 0, ""),
        ("released-header", "", 0, "all is well"),
        ("released-program", "", 0, "all is well"),
        ("plain", "fatal", FATAL_STATUS, "was a root missed?"),
        ("checked", "overrun", FATAL_STATUS, "out of bounds"),
    ];
    all(runs.map(|(build, argument, code, says)| {
        let mut test = Command::new(tree.join(format!("test-{build}")));
        let (status, output) = test.arg(argument).capture(Duration::from_secs(300))?;
        let passed = status.code() == Some(code) && output.contains(says);
        ensure!(passed, "{} failed ({status}):\n{output}", test.quoted());
        Ok(())
    }))?;
    if !cfg!(target_vendor = "apple") {
        Command::new(tree.join("test-steady-clock")).run()?;
    }
    exports_only_its_own(&tree.join("plain-library"))
}

/// The flash, the instructions and the names of the library for a Cortex-M4.
pub fn board() -> Result<()> {
    let firmware = Firmware::build()?;
    let names =
        ["full-library", "small-library"].map(|it| exports_only_its_own(&firmware.path(it)));
    let programs = [
        "leanest",
        "leanest-checked",
        "smallest",
        "smallest-checked",
        "smallest-configured",
        "every-call",
    ];
    let plans = programs.map(|program| {
        let modules = size::flash_by_module(&firmware.path(program))?;
        let has_young = modules.contains_key("g1gc::trace::copy");
        ensure!(
            has_young == (program == "every-call"),
            "{program} must link a young generation only if it asks for one"
        );
        Ok(())
    });
    let runs = programs.map(|program| firmware.run(program).map(drop));
    let sizes = FLASH_BYTES.map(|(program, budget)| {
        let bytes = firmware.flash_bytes(program)?;
        println!("{program}: {bytes} of {budget} bytes of flash");
        ensure!(bytes <= budget, "{program} is over budget");
        Ok(())
    });
    let counts = firmware.compare()?.into_iter().map(|Comparison { workload, rust, c, small }| {
        println!("{workload}: {c} instructions from C ({small} if small), {rust} from Rust");
        ensure!(c * 100 <= rust * INSTRUCTIONS_PERCENT, "{workload} is too slow from C");
        Ok(())
    });
    all(names.into_iter().chain(plans).chain(runs).chain(sizes).chain(counts))
}

fn exports_only_its_own(directory: &Path) -> Result<()> {
    let library = fs::read(directory.join("libg1gc.a"))?;
    if !archive::is_elf(&library)? {
        return Ok(());
    }
    let (own, foreign): (Vec<_>, Vec<_>) =
        archive::exports(&library)?.into_iter().partition(|name| name.starts_with("g1gc_"));
    ensure!(!own.is_empty() && foreign.is_empty(), "{} exports {foreign:?}", directory.display());
    Ok(())
}
