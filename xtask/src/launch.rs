//! `run` and `qemu`: build the runner, start it, and pass on its output and exit status.

mod scheme;

use crate::{
    board::{Board, Emulation},
    cross,
    logging::Logging,
    process::{self, Run},
};
use anyhow::Result;
use std::{
    collections::HashMap,
    io::{self, IsTerminal, Write},
    path::PathBuf,
    process::{Command, ExitCode, ExitStatus, Stdio},
    sync::{LazyLock, Mutex},
    time::Duration,
};

const RUNNER: &str = "g1gc-runner";

/// The option for G1 as published.
pub const CLASSIC: &str = "-XX:+ClassicG1";
/// The options for the plans with no young generation.
pub const NEVER_YOUNG: [&str; 2] = ["-XX:G1Plan=sweep", "-XX:G1Plan=compact"];
/// An option for each plan.
pub const MODES: [&str; 4] = [CLASSIC, "-XX:G1Plan=adaptive", NEVER_YOUNG[0], NEVER_YOUNG[1]];

/// The two ways to start the runner.
#[derive(Clone, Debug, clap::Subcommand)]
pub enum Launch {
    /// Run a workload on the host, optimised. With none, tour all four.
    Run {
        #[command(flatten)]
        job: Job,
        /// Build with ThreadSanitizer.
        #[arg(long)]
        tsan: bool,
        /// Give up after this long.
        #[arg(long, value_name = "SECONDS", default_value_t = 3600)]
        timeout: u32,
    },
    /// Run a workload on bare metal, under QEMU. With none, tour all four.
    Qemu {
        /// The board to emulate.
        board: Board,
        #[command(flatten)]
        job: Job,
        #[command(flatten)]
        emulation: Emulation,
        /// Serve a timer interrupt throughout the run.
        #[arg(long, value_name = "N")]
        irq_hz: Option<u32>,
        /// On cortex-m33, run ARMv6-M code: critical sections stand in for compare-and-swap.
        #[arg(long)]
        no_cas: bool,
        /// Give up after this long.
        #[arg(long, value_name = "SECONDS", default_value_t = 300)]
        timeout: u32,
    },
}

/// What the runner itself interprets.
#[derive(Clone, Debug, clap::Args)]
#[command(after_help = "Collector options (-Xmx128k, -XX:.., -verbose:gc) may stand anywhere.")]
pub struct Job {
    /// trees DEPTH, ring SLOTS PUSHES SIZE, cache KEYS OPS, shuffle TREES STEPS, or a stress test:
    /// race HUBS STEPS, clash ROUNDS. Without parameters, the size that suits the target.
    /// Or scheme FILE, to run a Scheme program.
    #[arg(value_name = "WORKLOAD [PARAM]", allow_negative_numbers = true)]
    workload: Vec<String>,
    /// The first mutator's seed [default: 1].
    #[arg(long, value_name = "N")]
    seed: Option<u32>,
    /// Mutators, each with its own copy of the workload and the next seed [default: 1].
    #[arg(long, value_name = "N")]
    threads: Option<u32>,
    /// Check the whole heap around every pause.
    #[arg(long)]
    verify: bool,
    /// Collect at every allocation.
    #[arg(long)]
    stress: bool,
    /// End with a line of JSON for each workload.
    #[arg(long)]
    json: bool,
    /// Draw the run's log as one HTML page.
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
    /// See `wrap_collector_options`.
    #[arg(long, hide = true)]
    collector: Vec<String>,
}

/// Respells the collector's options in a command line, whose single dash clap would misread.
pub fn wrap_collector_options(words: impl IntoIterator<Item = String>) -> Vec<String> {
    let mut words: Vec<String> = words.into_iter().collect();
    if matches!(words.get(1).map(String::as_str), Some("run" | "qemu" | "programs" | "js")) {
        for word in words.iter_mut().filter(|word| *word != "-h") {
            if word.strip_prefix('-').is_some_and(|rest| rest.starts_with(char::is_alphabetic)) {
                word.insert_str(0, "--collector=");
            }
        }
    }
    words
}

impl Job {
    fn words(&self, collector: &[String]) -> Vec<String> {
        let switches =
            [("--verify", self.verify), ("--stress", self.stress), ("--json", self.json)];
        let switches = switches.into_iter().filter(|(_, on)| *on).map(|(name, _)| name.into());
        let mut words = [&self.workload[..], collector].concat();
        words.extend(numeric("--seed", self.seed).chain(numeric("--threads", self.threads)));
        words.extend(switches);
        words
    }
}

fn numeric(name: &str, value: Option<u32>) -> impl Iterator<Item = String> {
    value.into_iter().flat_map(move |value| [name.into(), value.to_string()])
}

impl Launch {
    /// Runs it for a user.
    pub fn perform(&self) -> Result<ExitCode> {
        let (status, summary) =
            process::with_piped_errors(|errors| self.relay(&mut io::stdout(), errors))?;
        eprint!("{summary}");
        let code = status.code().and_then(|code| u8::try_from(code).ok());
        code.map(ExitCode::from).ok_or_else(|| anyhow::anyhow!("the run ended with {status}"))
    }

    /// Runs it to the end, and gives its status and the summary of its report, if it has one.
    pub fn relay(
        &self,
        out: &mut (dyn Write + Send),
        errors: Stdio,
    ) -> Result<(ExitStatus, String)> {
        let (Self::Run { job, .. } | Self::Qemu { job, .. }) = self;
        let logging =
            Logging::plan(&job.collector, job.report.as_deref(), !scheme::is_wanted(job))?;
        let (mut command, elf) = self.command(&logging)?;
        let board = match &elf {
            Some(elf) => Some((elf.as_path(), logging.create_file()?)),
            None => None,
        };
        let relay = |output| logging.relay(output, board, out);
        let (status, copy) = command.stderr(errors).watch(self.limit(), relay)?;
        let status =
            if let Self::Qemu { board, .. } = self { board.status(status)? } else { status };
        // A run that failed is still worth a report, but its own status matters more than that.
        let summary = logging.report(copy, &self.title());
        Ok((status, if status.success() { summary? } else { summary.unwrap_or_default() }))
    }

    fn title(&self) -> String {
        let (job, place) = match self {
            Self::Run { job, .. } => (job, "the host".into()),
            Self::Qemu { job, board, .. } => (job, format!("{board} under QEMU")),
        };
        let name = if job.workload.is_empty() { "the tour".into() } else { job.workload.join(" ") };
        format!("{name} on {place}")
    }

    /// How long it may take.
    fn limit(&self) -> Duration {
        let (Self::Run { timeout, .. } | Self::Qemu { timeout, .. }) = self;
        Duration::from_secs((*timeout).into())
    }

    /// Builds the runner, and gives the command that starts it and, if it sends frames, its ELF.
    fn command(&self, logging: &Logging) -> Result<(Command, Option<PathBuf>)> {
        if let Some(command) = scheme::command(self, &logging.host_words())? {
            return Ok((command, None));
        }
        match *self {
            Self::Run { ref job, tsan, .. } => {
                let build = if tsan { Build::Tsan } else { Build::Host };
                let mut command = Command::new(build.runner()?);
                command.args(job.words(&logging.host_words()));
                command.env("TSAN_OPTIONS", "halt_on_error=1");
                Ok((command, None))
            }
            Self::Qemu { board, ref job, emulation, irq_hz, no_cas, .. } => {
                board.check(emulation)?;
                let build = match (no_cas, board) {
                    (false, _) => Build::Board(board),
                    (true, Board::CortexM33) => Build::NoCas,
                    (true, _) => return Err(process::bad_arguments("--no-cas needs cortex-m33")),
                };
                let mut words = job.words(&logging.board_words());
                words.extend(numeric("--irq-hz", irq_hz));
                let elf = build.runner()?;
                Ok((board.qemu(&elf, emulation, &words)?, Some(elf)))
            }
        }
    }
}

/// The ways to build the runner.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Build {
    /// For the host, optimised.
    Host,
    /// For the host, with ThreadSanitizer.
    Tsan,
    /// As a board's firmware.
    Board(Board),
    /// For the two Cortex-M33, with the Cortex-M0's instructions.
    NoCas,
}

impl Build {
    /// Builds the runner, the first time, and gives its path.
    pub fn runner(self) -> Result<PathBuf> {
        static BUILT: LazyLock<Mutex<HashMap<Build, PathBuf>>> = LazyLock::new(Mutex::default);
        let mut built = BUILT.lock().expect("no build panics");
        if let Some(path) = built.get(&self) {
            return Ok(path.clone());
        }
        // A person wants to see a long build go on.
        let quiet = (!io::stderr().is_terminal()).then_some("--quiet");
        let program = process::build_executable(self.cargo()?.args(quiet))?;
        // Two boards can share a target, and so the place where cargo puts the program.
        let path = process::keep(&program, &self.file_name())?;
        built.insert(self, path.clone());
        Ok(path)
    }

    fn file_name(self) -> String {
        match self {
            Self::Host => "runner".into(),
            Self::Tsan => "runner-tsan".into(),
            Self::Board(board) => format!("runner-{board}"),
            Self::NoCas => "runner-no-cas".into(),
        }
    }

    fn cargo(self) -> Result<Command> {
        let mut cargo = match self {
            Self::Board(board) => return board.cargo("build", RUNNER),
            Self::NoCas => cross::cargo("build", Board::CortexM0.target())?,
            Self::Host | Self::Tsan => process::cargo("build"),
        };
        cargo.args(["--package", RUNNER]);
        match self {
            Self::NoCas => cargo.args(["--features", "g1gc-boards/cortex-m33"]),
            // Naming the target keeps the flags from build scripts and macros.
            Self::Tsan => cargo
                .args(["--profile", "tsan", "--target", "host-tuple"])
                .env("RUSTC_BOOTSTRAP", "1")
                .env("RUSTFLAGS", "-Zsanitizer=thread -Cunsafe-allow-abi-mismatch=sanitizer"),
            _ => cargo.arg("--release"),
        };
        Ok(cargo)
    }
}
