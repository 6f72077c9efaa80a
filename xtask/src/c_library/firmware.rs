//! What the collector costs from C, on QEMU's Cortex-M4.

use super::cmake;
use crate::{
    board::{Board, Emulation},
    checksum::{BOARD_SIZE, Workload},
    outcome,
    process::Run,
    size,
};
use anyhow::{Context, Result, ensure};
use std::{path::PathBuf, time::Duration};

const BOARD: Board = Board::CortexM4;

/// The programs of `benches/c`.
pub struct Firmware(PathBuf);

/// The instructions that one workload takes.
pub struct Comparison {
    pub workload: Workload,
    pub rust: u64,
    pub c: u64,
    /// From C, with the small library.
    pub small: u64,
}

impl Firmware {
    pub fn build() -> Result<Self> {
        cmake::build_firmware("benches/c", &[]).map(Self)
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.join(name)
    }

    /// Gives what the program printed.
    pub fn run(&self, program: &str) -> Result<String> {
        let mut qemu =
            BOARD.qemu(&self.path(program), Emulation { cores: 1, icount: true }, &[])?;
        let (status, output) = qemu.capture(Duration::from_secs(120))?;
        ensure!(status.success(), "{} failed ({status}):\n{output}", qemu.quoted());
        Ok(output)
    }

    /// A program's whole image, start-up code included.
    pub fn flash_bytes(&self, program: &str) -> Result<u64> {
        Ok(size::flash_by_module(&self.path(program))?.values().sum::<i64>().try_into()?)
    }

    /// Runs the four workloads in both languages, and checks the checksums.
    pub fn compare(&self) -> Result<Vec<Comparison>> {
        let (full, small) = (self.run("workloads")?, self.run("workloads-small")?);
        let compare = |workload: Workload| {
            let line = format!("qemu {BOARD} --icount -XX:MaxGCPauseMillis=0.05 {workload}");
            let rust = outcome::check(&line, |run| Ok(run.wall_ns))?;
            let (c, small) = (instructions(&full, workload)?, instructions(&small, workload)?);
            Ok(Comparison { workload, rust, c, small })
        };
        BOARD_SIZE.into_iter().map(compare).collect()
    }
}

/// Finds the line `NAME CHECKSUM INSTRUCTIONS`, which must have the right checksum.
fn instructions(output: &str, workload: Workload) -> Result<u64> {
    let start = format!("{} {} ", workload.name(), workload.checksum(1, 1));
    let count = output.lines().find_map(|line| line.strip_prefix(&start));
    let count = count.with_context(|| format!("no line starts with `{start}`:\n{output}"))?;
    Ok(u64::from_str_radix(count, 16)?)
}
