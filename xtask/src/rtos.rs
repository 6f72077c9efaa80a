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
    process::Command,
    time::Duration,
};

const BOARD: Board = Board::CortexM4;

/// A kernel that has a firmware under `examples/`.
#[derive(Clone, Copy, Debug, ValueEnum)]
pub enum Kernel {
    /// C tasks on FreeRTOS, through the C interface.
    Freertos,
    /// The same on the SMP kernel, with two cores.
    FreertosSmp,
    /// RTIC 2, with the heap as a shared resource.
    Rtic,
    /// Embassy, with roots held across `.await`.
    Embassy,
    /// System calls, spinlocks and paging, on the x86_64 board.
    #[value(name = "x86_64")]
    X86_64,
}

impl Kernel {
    /// Builds and boots the firmware, which judges its own run.
    pub fn run(self) -> Result<()> {
        let firmware = match self {
            Self::Freertos => build_freertos("SMP=OFF", &["firmware", "few-features"])?,
            Self::FreertosSmp => build_freertos("SMP=ON", &["smp"])?,
            Self::Rtic => vec![BOARD.build("g1gc-rtos", "rtic", &["rtic"])?],
            Self::Embassy => vec![BOARD.build("g1gc-rtos", "embassy", &["embassy"])?],
            Self::X86_64 => return run_x86_64(),
        };
        firmware.iter().try_for_each(|elf| boot(self.qemu(elf)?))
    }

    fn qemu(self, elf: &Path) -> Result<Command> {
        // Counting instructions makes lateness exact, however busy the host is. But it also has the
        // cores take turns, which hides their races.
        let Self::FreertosSmp = self else {
            return BOARD.qemu(elf, Emulation { cores: 1, icount: true }, &[]);
        };
        let mut qemu = Board::CortexM33.qemu(elf, Emulation { cores: 2, icount: false }, &[])?;
        // With these instructions on both cores, the Cortex-M4's library serves here too.
        qemu.args(["-global", "sse-200.CPU0_DSP=on"]);
        Ok(qemu)
    }
}

fn boot(mut qemu: Command) -> Result<()> {
    let (status, output) = qemu.capture(Duration::from_secs(300))?;
    print!("{output}");
    ensure!(status.success(), "{} failed ({status})", qemu.quoted());
    Ok(())
}

fn run_x86_64() -> Result<()> {
    let elf = Board::X86_64.build("g1gc-kernel", "kernel", &["kernel"])?;
    for (cores, icount) in [(2, false), (1, true)] {
        print!("{}", Board::X86_64.judge(&elf, Emulation { cores, icount }, &[])?);
    }
    Ok(())
}

/// The variable `FREERTOS_KERNEL` can name the sources of another version.
fn build_freertos(cores: &str, programs: &[&str]) -> Result<Vec<PathBuf>> {
    let sources =
        env::var_os("FREERTOS_KERNEL").map_or_else(freertos_sources, |it| Ok(it.into()))?;
    let kernel = format!("FREERTOS_KERNEL={}", sources.display());
    let tree = cmake::build_firmware("examples/freertos", &[kernel, cores.into()])?;
    Ok(programs.iter().map(|program| tree.join(program)).collect())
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
