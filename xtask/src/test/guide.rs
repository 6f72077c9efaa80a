//! The interpreter of docs/guide.md. Its own tests hold the guide to its code, and run it on the
//! host.

use crate::{
    board::{Board, Emulation},
    process::{self, Run},
};
use anyhow::{Result, ensure};
use std::{fs, time::Duration};

const PACKAGE: &str = "tally";
const BOARD: Board = Board::CortexM4;
const TIME_LIMIT: Duration = Duration::from_secs(300);

/// The demo must print what the guide says that it does.
pub fn guide() -> Result<()> {
    let mut clippy = BOARD.cargo("clippy", PACKAGE)?;
    clippy.args(["--quiet", "--bin", "board", "--features", "board"]);
    clippy.args(["--", "--deny", "warnings"]).run()?;
    let elf = BOARD.build(PACKAGE, "board", &["board"])?;
    let (status, printed) = BOARD.qemu(&elf, Emulation::default(), &[])?.capture(TIME_LIMIT)?;
    ensure!(status.success(), "on {BOARD} the demo ended with {status}, after\n{printed}");
    let expected = fs::read_to_string(process::root().join("examples/guide/demo.out"))?;
    print!("{printed}");
    ensure!(printed == expected, "on {BOARD} the demo should print\n{expected}");
    Ok(())
}
