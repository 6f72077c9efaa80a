//! Building `examples/javascript`, and running scripts on it.

use super::KIB;
use crate::{
    board::{Board, Emulation},
    c_library::cmake,
    process::{self, Run, bad_arguments},
    rtos,
};
use anyhow::{Context, Result, bail, ensure};
use serde::Deserialize;
use std::{
    fs,
    path::{Path, PathBuf},
    process::{Command, Stdio},
    time::Duration,
};
use tempfile::NamedTempFile;
use wait_timeout::ChildExt;

pub const HOME: &str = "examples/javascript";
pub const GOAL_NS: u64 = 50_000;
/// Only a script that never ends should meet this.
const TIME_LIMIT: Duration = Duration::from_secs(1200);

/// A firmware of the example.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Engine {
    Own,
    /// On g1gc's small library, which takes no options but the memory and the goal.
    Small,
    Full,
    Checked,
    DeadlineOwn,
    DeadlineG1gc,
}

impl Engine {
    fn target(self) -> &'static str {
        match self {
            Self::Own => "run-own",
            Self::Small => "run-small",
            Self::Full => "run-full",
            Self::Checked => "run-checked",
            Self::DeadlineOwn => "deadline-own",
            Self::DeadlineG1gc => "deadline-g1gc",
        }
    }
}

#[derive(Clone)]
pub struct Script {
    name: String,
    text: Vec<u8>,
}

impl Script {
    pub fn read(file: &Path) -> Result<Self> {
        let name = file.display().to_string().replace('\n', " ");
        let text = fs::read(file)
            .map_err(|error| bad_arguments(format!("cannot read {name}: {error}")))?;
        Ok(Self { name, text })
    }

    /// A file of the example, under its short name, so that no figure depends on the checkout's place.
    pub fn of_example(file: &str) -> Result<Self> {
        Self::read_from(&process::root().join(HOME), file)
    }

    pub fn read_from(directory: &Path, file: &str) -> Result<Self> {
        Ok(Self { name: file.into(), ..Self::read(&directory.join(file))? })
    }
}

/// One run of the firmware.
#[derive(Clone)]
pub struct Job {
    pub scripts: Vec<Script>,
    pub memory: usize,
    pub stack: Option<usize>,
    pub goal_ns: u64,
    pub options: String,
    pub wants_figures: bool,
}

impl Job {
    pub fn new(scripts: Vec<Script>, memory: usize) -> Self {
        Self {
            scripts,
            memory,
            stack: None,
            goal_ns: GOAL_NS,
            options: String::new(),
            wants_figures: true,
        }
    }

    pub fn stack(&self) -> usize {
        self.stack.unwrap_or(self.memory / 32 + KIB / 2)
    }

    /// The file that `runner.c` reads.
    fn encode(&self) -> Vec<u8> {
        let Self { memory, goal_ns, options, .. } = self;
        let (stack, figures) = (self.stack(), u8::from(self.wants_figures));
        // The engine grows its tables and buffers by half, and each new one needs a hole.
        let largest =
            if options.contains("G1LargestObject") { 0 } else { (memory / 10).min(8 * KIB) };
        let numbers = format!("{memory} {stack} {largest} {goal_ns} {figures}");
        let mut file = format!("{numbers}\n{options}\n").into_bytes();
        for Script { name, text } in &self.scripts {
            file.extend([format!("{} {name}\n", text.len()).as_bytes(), text, b"\0"].concat());
        }
        file
    }
}

#[derive(Clone, Copy, Debug, Deserialize)]
pub struct Figures {
    pub instructions: u64,
    pub longest_stall: u64,
}

/// What a run has printed, without its figures, and how it has ended.
#[derive(Debug, PartialEq, Eq)]
pub struct Outcome {
    pub status: u8,
    pub output: String,
    pub errors: String,
}

/// The build tree.
pub struct Firmware(PathBuf);

impl Firmware {
    pub fn build(engines: &[Engine]) -> Result<Self> {
        let sources = process::crate_directory(&format!("{HOME}/engine"), "mquickjs-sys")?;
        let mut definitions = vec![format!("MQUICKJS={}/vendor/mquickjs", sources.display())];
        if engines.contains(&Engine::DeadlineG1gc) {
            definitions.push(format!("FREERTOS_KERNEL={}", rtos::freertos_sources()?.display()));
        }
        let targets = Vec::from_iter(engines.iter().map(|engine| engine.target()));
        cmake::build_firmware_targets(HOME, &definitions, &targets).map(Self)
    }

    pub fn path(&self, engine: Engine) -> PathBuf {
        self.0.join(engine.target())
    }

    fn qemu(&self, engine: Engine) -> Result<Command> {
        Board::CortexM4.qemu(&self.path(engine), Emulation { cores: 1, icount: true }, &[])
    }

    /// Runs a firmware that takes no job, and gives what it has printed.
    pub fn boot(&self, engine: Engine) -> Result<String> {
        let (status, output) = self.qemu(engine)?.capture(TIME_LIMIT)?;
        ensure!(status.success(), "{} failed ({status}):\n{output}", engine.target());
        Ok(output)
    }

    /// Gives the exit status. QEMU writes both streams itself, so a terminal shows them in order.
    pub fn relay(&self, engine: Engine, job: &Job, [output, errors]: [Stdio; 2]) -> Result<u8> {
        let directory = tempfile::tempdir()?;
        fs::write(directory.path().join("job"), job.encode())?;
        let mut qemu = self.qemu(engine)?;
        qemu.current_dir(&directory).stdin(Stdio::null()).stdout(output).stderr(errors);
        let mut child = qemu.spawn().with_context(|| format!("cannot start {}", qemu.quoted()))?;
        let Some(status) = child.wait_timeout(TIME_LIMIT)? else {
            child.kill()?;
            child.wait()?;
            bail!("the scripts have not ended after {} s", TIME_LIMIT.as_secs());
        };
        let code = status.code().and_then(|code| code.try_into().ok());
        code.with_context(|| format!("the run ended with {status}"))
    }

    /// Runs a job that wants figures.
    pub fn run(&self, engine: Engine, job: &Job) -> Result<(Outcome, Figures)> {
        let (output, errors) = (NamedTempFile::new()?, NamedTempFile::new()?);
        let status = self.relay(engine, job, [output.reopen()?.into(), errors.reopen()?.into()])?;
        let (mut output, errors) = (fs::read_to_string(output)?, fs::read_to_string(errors)?);
        let last_line = output.split_off(output.trim_end().rfind('\n').map_or(0, |end| end + 1));
        let figures = serde_json::from_str(&last_line).with_context(|| {
            format!("{} has broken off ({status}):\n{output}{last_line}{errors}", engine.target())
        })?;
        Ok((Outcome { status, output, errors }, figures))
    }
}
