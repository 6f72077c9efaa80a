//! The interpreter of docs/guide.md. Its own tests hold the guide to its code.

use super::all;
use crate::{
    board::{Board, Emulation},
    process::{self, Run, cargo},
};
use anyhow::{Result, ensure};
use std::{fs, fs::File, process::Command, time::Duration};

const PACKAGE: &str = "tally";
const BOARD: Board = Board::CortexM4;
const TIME_LIMIT: Duration = Duration::from_secs(300);

pub fn guide() -> Result<()> {
    all([cargo("test").args(["--quiet", "--package", PACKAGE]).run(), host(), board()])
}

fn host() -> Result<()> {
    let mut build = cargo("build");
    build.args(["--quiet", "--package", PACKAGE]);
    let demo = File::open(process::root().join("examples/guide/demo.tally"))?;
    check("the host", &Command::new(process::build_executable(&mut build)?).stdin(demo).read()?)
}

fn board() -> Result<()> {
    let mut clippy = BOARD.cargo("clippy", PACKAGE)?;
    clippy.args(["--quiet", "--bin", "board", "--features", "board"]);
    clippy.args(["--", "--deny", "warnings"]).run()?;
    let elf = BOARD.build(PACKAGE, "board", &["board"])?;
    let (status, printed) = BOARD.qemu(&elf, Emulation::default(), &[])?.capture(TIME_LIMIT)?;
    ensure!(status.success(), "on {BOARD} the demo ended with {status}, after\n{printed}");
    check(&BOARD.to_string(), &printed)
}

/// The demo must print what the guide says that it does.
fn check(place: &str, printed: &str) -> Result<()> {
    let expected = fs::read_to_string(process::root().join("examples/guide/demo.out"))?;
    print!("on {place}:\n{printed}");
    ensure!(printed == expected, "on {place} the demo should print\n{expected}");
    Ok(())
}
