//! Checks that cargo makes.

use crate::{
    bench::{LIBGC_PROGRAMS, has_libgc},
    board::Board,
    cross,
    process::{Run, cargo},
    programs::MARK_SWEEP,
};
use anyhow::Result;
use clap::ValueEnum;

const DENY_WARNINGS: [&str; 4] = ["--quiet", "--", "--deny", "warnings"];

/// A workspace of its own, so that the peer's dependencies stay out of the project's.
const PEER: [&str; 2] = ["--manifest-path", "benches/peers/gc-arena/Cargo.toml"];

/// Another, which only a nightly toolchain can run.
const FUZZ: [&str; 2] = ["--manifest-path", "tests/fuzz/Cargo.toml"];

/// Another, for users to copy.
const MINIMAL: [&str; 2] = ["--manifest-path", "examples/firmware/Cargo.toml"];

pub fn format() -> Result<()> {
    cargo("fmt").args(MINIMAL).arg("--check").run()?;
    cargo("fmt").args(["--all", "--check"]).run()?;
    cargo("fmt").args(FUZZ).arg("--check").run()?;
    let packages = ["--package", "mark-sweep", "--package", "mark-sweep-programs"];
    cargo("fmt").args(MARK_SWEEP).args(packages).arg("--check").run()?;
    let packages = ["--package", "libgc-collector", "--package", "libgc-programs"];
    cargo("fmt").args(LIBGC_PROGRAMS).args(packages).arg("--check").run()?;
    cargo("fmt").args(PEER).arg("--check").run()
}

pub fn clippy() -> Result<()> {
    let everything = ["--workspace", "--all-targets", "--features", "g1gc-programs/host"];
    cargo("clippy").args(everything).args(DENY_WARNINGS).run()?;
    if has_libgc() {
        cargo("clippy").args(LIBGC_PROGRAMS).arg("--workspace").args(DENY_WARNINGS).run()?;
    }
    crate::loom::cargo("clippy").args(DENY_WARNINGS).run()?;
    let mut doc = cargo("doc");
    doc.args(["--quiet", "--no-deps", "--package", "g1gc"]).env("RUSTDOCFLAGS", "-Dwarnings").run()
}

/// Each run lints the collector too, so together they cover its features on and off.
pub fn firmware() -> Result<()> {
    for &board in Board::value_variants() {
        let mut firmware = board.cargo("clippy", "g1gc-runner")?;
        firmware.args(["--package", "g1gc-boards", "--package", "g1gc-scheme"]);
        firmware.args(DENY_WARNINGS).run()?;
    }
    let mut kernels = Board::CortexM4.cargo("clippy", "g1gc-rtos")?;
    kernels.args(["--features", "rtic,embassy"]).args(DENY_WARNINGS).run()?;
    let mut kernel = Board::X86_64.cargo("clippy", "g1gc-kernel")?;
    kernel.args(["--features", "kernel,g1gc/default"]).args(DENY_WARNINGS).run()?;
    cross::cargo("clippy", Board::CortexM4.target())?.args(MINIMAL).args(DENY_WARNINGS).run()?;
    let mut library = cross::cargo("clippy", Board::CortexM0.target())?;
    library.args(["--package", "g1gc-c", "--features", "checked"]).args(DENY_WARNINGS).run()?;
    for part in ["lean", "extras"] {
        let mut small = cross::cargo("clippy", Board::CortexM4.target())?;
        small.args(["--package", "g1gc-c", "--no-default-features", "--features", part]);
        small.args(DENY_WARNINGS).run()?;
    }
    let mut footprint = Board::CortexM4.cargo("clippy", "g1gc-footprint")?;
    footprint.args(["--features", "check"]).args(DENY_WARNINGS).run()?;
    let mut programs = Board::Riscv32.cargo("clippy", "g1gc-programs")?;
    programs.args([
        "--package",
        "g1gc-cliffs",
        "--package",
        "g1gc-calls",
        "--features",
        "firmware",
    ]);
    programs.args(DENY_WARNINGS).run()?;
    let mut mark_sweep = cross::cargo("clippy", Board::Riscv32.target())?;
    mark_sweep.args(MARK_SWEEP).arg("--workspace").args(DENY_WARNINGS).run()?;
    cross::cargo("clippy", Board::Riscv32.target())?.args(PEER).args(DENY_WARNINGS).run()
}

pub fn tests() -> Result<()> {
    cargo("test").args(["--workspace", "--quiet", "--no-fail-fast"]).run()
}
