//! Checks of the x86_64 board's paging, and of the cross builds that CMake must refuse.

use super::host::agrees;
use crate::{
    checksum::BOARD_SIZE,
    install,
    launch::CLASSIC,
    process::{self, all},
};
use anyhow::{Result, ensure};
use std::{fs, process::Command};

/// The heaps start small, so pages are mapped and unmapped while both processors run.
pub fn paging() -> Result<()> {
    let place = "qemu x86_64 --cores 2";
    let verified = BOARD_SIZE.map(|it| agrees(place, it, 2, "-Xmx1m -Xms64k --verify"));
    let with_worker = agrees(place, BOARD_SIZE[3], 1, &format!("-Xmx1m -Xms64k {CLASSIC}"));
    all(verified.into_iter().chain([with_worker]))
}

/// Each case is what a project sets, its arguments to `g1gc_add_library`, and what it must be told.
pub fn cross_builds() -> Result<()> {
    const CROSS: &str = "set(CMAKE_CROSSCOMPILING ON)";
    let softfp = "set(CMAKE_C_FLAGS -mfloat-abi=softfp)";
    let hard = "set(CMAKE_C_FLAGS -mfloat-abi=hard)";
    let cases = [
        (CROSS, "", "needs a TARGET"),
        (softfp, "TARGET thumbv8m.main-none-eabihf", "needs TARGET thumbv8m.main-none-eabi "),
        (hard, "TARGET thumbv7em-none-eabi", "needs TARGET thumbv7em-none-eabihf "),
        // Only the compiler knows that there is no such flag.
        (
            CROSS,
            "TARGET thumbv7em-none-eabi RUSTFLAGS -Copt-level=2 -Cno-such-flag",
            "no-such-flag",
        ),
    ];
    install::program("cmake", &["cmake", "make"])?;
    all(cases.map(|(setting, arguments, advice)| {
        let project = tempfile::tempdir()?;
        let text = format!(
            "cmake_minimum_required(VERSION 3.18)\nproject(user NONE)\n{setting}\n\
             include(${{G1GC}}/platform/c/g1gc.cmake)\ng1gc_add_library(g1gc {arguments})\n"
        );
        fs::write(project.path().join("CMakeLists.txt"), text)?;
        let cmake =
            |words: &[&str]| Command::new("cmake").current_dir(&project).args(words).output();
        let mut output = cmake(&[".", &format!("-DG1GC={}", process::root().display())])?;
        if output.status.success() {
            output = cmake(&["--build", ".", "--target", "g1gc-build"])?;
        }
        // CMake wraps its messages.
        let said = String::from_utf8_lossy(&output.stderr);
        let said = said.split_whitespace().flat_map(|word| [word, " "]).collect::<String>();
        ensure!(!output.status.success() && said.contains(advice), "{arguments}: {said}");
        Ok(())
    }))
}
