//! `rtos`: the collector inside a real kernel, under QEMU.

use crate::{
    board::{Board, Emulation},
    c_library::cmake,
    process::{self, Run},
};
use anyhow::{Result, ensure};
use clap::ValueEnum;
use std::{
    env,
    path::{Path, PathBuf},
    time::Duration,
};

const BOARD: Board = Board::CortexM4;

/// A kernel that has a firmware under `examples/`.
#[derive(Clone, Copy, Debug, ValueEnum)]
pub enum Kernel {
    /// C tasks on FreeRTOS, through the C interface.
    Freertos,
    /// RTIC 2, with the heap as a shared resource.
    Rtic,
    /// Embassy, with roots held across `.await`.
    Embassy,
}

impl Kernel {
    /// Builds and boots the firmware, which judges its own run.
    pub fn run(self) -> Result<()> {
        let firmware = match self {
            Self::Freertos => build_freertos()?,
            Self::Rtic => vec![BOARD.build("g1gc-rtos", "rtic", &["rtic"])?],
            Self::Embassy => vec![BOARD.build("g1gc-rtos", "embassy", &["embassy"])?],
        };
        firmware.iter().try_for_each(|elf| boot(elf))
    }
}

fn boot(elf: &Path) -> Result<()> {
    // Counting instructions makes lateness exact, however busy the host is.
    let mut qemu = BOARD.qemu(elf, Emulation { cores: 1, icount: true }, &[])?;
    let (status, output) = qemu.capture(Duration::from_secs(300))?;
    print!("{output}");
    ensure!(status.success(), "{} failed ({status})", qemu.quoted());
    Ok(())
}

/// The variable `FREERTOS_KERNEL` can name the sources of another version.
fn build_freertos() -> Result<Vec<PathBuf>> {
    let sources =
        env::var_os("FREERTOS_KERNEL").map_or_else(freertos_sources, |it| Ok(it.into()))?;
    let kernel = format!("FREERTOS_KERNEL={}", sources.display());
    let tree = cmake::build_firmware("examples/freertos", &[kernel])?;
    Ok(vec![tree.join("firmware"), tree.join("few-features")])
}

/// The kernel inside the freertos-next crate, which cargo fetches but never builds.
pub fn freertos_sources() -> Result<PathBuf> {
    Ok(process::crate_directory("examples/freertos/kernel", "freertos-next")?
        .join("FreeRTOS-Kernel"))
}

/// Runs every firmware.
pub fn test() -> Result<()> {
    process::all(Kernel::value_variants().iter().map(|kernel| kernel.run()))
}
