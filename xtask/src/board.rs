//! The emulated boards: building firmware for one, and starting QEMU on it.

use crate::{
    cross, install,
    process::{self, Run},
};
use anyhow::{Result, bail, ensure};
use clap::ValueEnum;
use std::{
    fmt,
    path::{Path, PathBuf},
    process::{Command, ExitStatus},
    time::Duration,
};

const MICROVM: &str = "microvm,acpi=off,pic=off,pit=off,rtc=off -m 128M -no-reboot";
/// What stands in for semihosting on x86-64: see `platform/boards/src/host/pc.rs`.
const DEBUG_PORTS: &str = "-chardev file,id=out,path=/dev/stdout,append=on \
    -chardev file,id=err,path=/dev/stderr,append=on -device isa-debugcon,iobase=0xe9,chardev=out \
    -device isa-debugcon,iobase=0xea,chardev=err -device isa-debug-exit,iobase=0xf4";

/// A board of `platform/boards`. Its name is also the feature that selects it there.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, ValueEnum)]
pub enum Board {
    /// RV32IMAC, 1 to 4 cores.
    Riscv32,
    /// Cortex-A53, 1 to 4 cores.
    Aarch64,
    /// A small x86-64 kernel that really pages, 1 to 4 cores.
    #[value(name = "x86_64")]
    X86_64,
    /// MPS2 AN521, 1 or 2 cores.
    CortexM33,
    /// MPS2 AN386.
    CortexM4,
    /// The micro:bit: 16 KiB of RAM, no compare-and-swap.
    CortexM0,
}

/// How QEMU runs a board.
#[derive(Clone, Copy, Debug, clap::Args)]
pub struct Emulation {
    /// Emulated cores.
    #[arg(long, value_name = "N", default_value_t = 1)]
    pub cores: u32,
    /// Make one nanosecond one instruction.
    #[arg(long)]
    pub icount: bool,
}

impl Default for Emulation {
    fn default() -> Self {
        Self { cores: 1, icount: false }
    }
}

impl Board {
    /// The Rust target.
    pub fn target(self) -> &'static str {
        match self {
            Self::Riscv32 => "riscv32imac-unknown-none-elf",
            Self::Aarch64 => "aarch64-unknown-none-softfloat",
            Self::X86_64 => "x86_64-unknown-none",
            Self::CortexM33 => "thumbv8m.main-none-eabi",
            Self::CortexM4 => "thumbv7em-none-eabi",
            Self::CortexM0 => "thumbv6m-none-eabi",
        }
    }

    /// The most cores it can have.
    pub fn max_cores(self) -> u32 {
        match self {
            Self::Riscv32 | Self::Aarch64 | Self::X86_64 => 4,
            Self::CortexM33 => 2,
            Self::CortexM4 | Self::CortexM0 => 1,
        }
    }

    /// Refuses a number of cores that this board cannot have.
    pub fn check(self, Emulation { cores, .. }: Emulation) -> Result<()> {
        match self.max_cores() {
            most if (1..=most).contains(&cores) => Ok(()),
            1 => Err(process::bad_arguments(format!("--cores {cores}: {self} has one core"))),
            most => Err(process::bad_arguments(format!("--cores {cores}: {self} has 1 to {most}"))),
        }
    }

    /// A cargo command for `package`, which depends on `g1gc-boards`, with this board selected.
    pub fn cargo(self, subcommand: &str, package: &str) -> Result<Command> {
        let mut command = cross::cargo(subcommand, self.target())?;
        command.args(["--package", package, "--features", &format!("g1gc-boards/{self}")]);
        if self == Self::CortexM0 {
            // The micro:bit has only 256 KiB of flash. The runner, with every feature, fits at `s`.
            let level = if package == "g1gc-scheme" { 'z' } else { 's' };
            command.args(["--config", &format!("profile.firmware.opt-level='{level}'")]);
        }
        Ok(command)
    }

    /// Builds the program `bin` of `package` with `features`, and gives the ELF file.
    pub fn build(self, package: &str, bin: &str, features: &[&str]) -> Result<PathBuf> {
        let mut build = self.cargo("build", package)?;
        build.args(["--quiet", "--bin", bin, "--features", &features.join(",")]);
        process::build_executable(&mut build)
    }

    /// A command that boots `elf`, which can read `arguments`. See also [`status`](Self::status).
    pub fn qemu(self, elf: &Path, emulation: Emulation, arguments: &[String]) -> Result<Command> {
        let Emulation { cores, icount } = emulation;
        self.check(emulation)?;
        let (program, package, machine) = match self {
            Self::Riscv32 => ("qemu-system-riscv32", "qemu-system-misc", "virt -m 128M -bios none"),
            Self::Aarch64 => {
                ("qemu-system-aarch64", "qemu-system-arm", "virt -m 128M -cpu cortex-a53 -nic none")
            }
            Self::X86_64 => ("qemu-system-x86_64", "qemu-system-x86", MICROVM),
            Self::CortexM33 => ("qemu-system-arm", "qemu-system-arm", "mps2-an521"),
            Self::CortexM4 => ("qemu-system-arm", "qemu-system-arm", "mps2-an386"),
            Self::CortexM0 => ("qemu-system-arm", "qemu-system-arm", "microbit"),
        };
        install::program(program, &[package])?;
        let mut qemu = Command::new(program);
        qemu.arg("-machine").args(machine.split(' '));
        qemu.args(["-display", "none", "-monitor", "none", "-serial", "none"]);
        // The AN521 always has both cores. The second sleeps until the firmware starts it.
        if self != Self::CortexM33 {
            qemu.args(["-smp", &cores.to_string()]);
        }
        if icount {
            qemu.args(["-icount", "shift=0,sleep=off"]);
        }
        // The first word, where a program's name would be, tells the firmware its cores.
        let line = format!("cores={cores} {}", arguments.join(" "));
        if self == Self::X86_64 {
            qemu.args(DEBUG_PORTS.split(' ')).arg("-append").arg(line);
        } else {
            let line = line.replace(',', ",,");
            qemu.arg("-semihosting-config").arg(format!("enable=on,target=native,arg={line}"));
        }
        qemu.arg("-kernel").arg(elf);
        Ok(qemu)
    }

    /// Lets the firmware that `qemu` boots read `file`. With semihosting it can read any.
    pub fn offer_file(self, qemu: &mut Command, file: &Path) {
        if self == Self::X86_64 && file.is_file() {
            qemu.arg("-initrd").arg(file);
        }
    }

    /// The status that the firmware ended with, given QEMU's.
    pub fn status(self, qemu: ExitStatus) -> Result<ExitStatus> {
        match qemu.code() {
            _ if self != Self::X86_64 => Ok(qemu),
            Some(code @ 3..) => Ok(exit_status((code - 3) / 2)),
            _ => bail!("the x86_64 kernel crashed, or never started ({qemu})"),
        }
    }

    /// Boots a firmware that judges its own run, and gives what it printed.
    pub fn judge(self, elf: &Path, emulation: Emulation, arguments: &[String]) -> Result<String> {
        process::with_piped_errors(|errors| {
            let mut qemu = self.qemu(elf, emulation, arguments)?;
            let (status, output) = qemu.stderr(errors).capture(Duration::from_secs(120))?;
            ensure!(self.status(status)?.success(), "{} failed: {output}", qemu.quoted());
            Ok(output)
        })
    }
}

#[cfg(unix)]
fn exit_status(code: i32) -> ExitStatus {
    std::os::unix::process::ExitStatusExt::from_raw(code << 8)
}

#[cfg(windows)]
fn exit_status(code: i32) -> ExitStatus {
    std::os::windows::process::ExitStatusExt::from_raw(code.cast_unsigned())
}

impl fmt::Display for Board {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.to_possible_value().expect("no board is hidden").get_name())
    }
}
