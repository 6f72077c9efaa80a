//! The two firmwares that hold the programs: building them, and running them two at a time.

use crate::{
    board::{Board, Emulation},
    cross,
    process::{self, Run},
};
use anyhow::{Context, Result, ensure};
use serde::Deserialize;
use std::{
    fmt,
    path::{Path, PathBuf},
    sync::{
        OnceLock,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
    thread,
    time::Duration,
};

/// A workspace of its own, in which `g1gc` names the mark and sweep.
pub const MARK_SWEEP: [&str; 2] = ["--manifest-path", "benches/peers/mark-sweep/Cargo.toml"];

const EMULATORS: usize = 2;
const LIMIT: Duration = Duration::from_secs(600);

/// The sizes of a run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::Args)]
pub struct Setting {
    /// The block, with the collector's metadata.
    #[arg(long, value_name = "N", default_value_t = Self::USUAL.kib)]
    #[arg(value_parser = clap::value_parser!(u32).range(16..=8192))]
    pub kib: u32,
    /// The share of the block that is alive.
    #[arg(long, value_name = "PERCENT", default_value_t = Self::USUAL.live)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..100))]
    pub live: u32,
    /// The pause goal.
    #[arg(long, value_name = "INSTRUCTIONS", default_value_t = Self::USUAL.goal)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..))]
    pub goal: u32,
    /// Where the random numbers start.
    #[arg(long, value_name = "N", default_value_t = Self::USUAL.seed)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..))]
    pub seed: u32,
}

impl Setting {
    pub const USUAL: Self = Self { kib: 128, live: 40, goal: 50_000, seed: 1 };
    pub const LARGE: Self = Self { kib: 1024, ..Self::USUAL };
    pub const HURRIED: Self = Self { goal: 15_000, ..Self::USUAL };
    pub const CROWDED: Self = Self { live: 60, ..Self::USUAL };

    pub fn block_bytes(self) -> u32 {
        self.kib * 1024
    }

    pub fn live_bytes(self) -> u32 {
        self.block_bytes() / 100 * self.live
    }

    /// The block and the goal as g1gc's options. Under icount, a nanosecond is an instruction.
    pub fn options(self) -> String {
        format!("-Xmx{}k -XX:MaxGCPauseMillis={}", self.kib, f64::from(self.goal) / 1e6)
    }
}

impl fmt::Display for Setting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "--kib {} --live {} --goal {}", self.kib, self.live, self.goal)
    }
}

/// A firmware's line of JSON. Times are in instructions.
#[derive(Clone, Copy, Debug, Deserialize)]
pub struct Report {
    pub out_of_memory: bool,
    pub checksum: u32,
    /// The arrays that fitted, or the objects that survived the full collection.
    pub objects: u64,
    pub total: u64,
    pub longest: u64,
    pub over_goal: u64,
    /// In percent.
    pub utilisation: u64,
    pub full: u64,
    /// The bytes that objects can use.
    pub capacity: u64,
    /// These three are g1gc's only.
    #[serde(default)]
    pub young: u64,
    #[serde(default)]
    pub mixed: u64,
    #[serde(default)]
    pub cycles: u64,
    /// The mark and sweep's only: the bytes that its collections found alive, on average.
    #[serde(default)]
    pub live: u64,
}

pub struct Firmware {
    g1gc: PathBuf,
    mark_sweep: PathBuf,
    /// Further options for g1gc, in HotSpot's spelling.
    options: Vec<String>,
}

impl Firmware {
    pub fn build(options: &[String]) -> Result<Self> {
        let g1gc = Board::Riscv32.build("g1gc-programs", "programs", &["firmware"])?;
        let mut build = cross::cargo("build", Board::Riscv32.target())?;
        let mark_sweep = process::build_executable(build.arg("--quiet").args(MARK_SWEEP))?;
        Ok(Self {
            g1gc: process::keep(&g1gc, "programs-g1gc")?,
            mark_sweep: process::keep(&mark_sweep, "programs-mark-sweep")?,
            options: options.to_vec(),
        })
    }

    pub fn on_g1gc(&self, task: &str, setting: Setting) -> Result<Report> {
        let words = [request(task, setting.block_bytes(), setting), setting.options()];
        boot(&self.g1gc, &[&words[..], &self.options].concat())
    }

    /// Runs the task that `setting` describes, but in a block of any size.
    pub fn on_mark_sweep(&self, task: &str, block_bytes: u32, setting: Setting) -> Result<Report> {
        boot(&self.mark_sweep, &[request(task, block_bytes, setting)])
    }
}

fn request(task: &str, block_bytes: u32, setting: Setting) -> String {
    format!("{task} {block_bytes} {} {} {}", setting.live_bytes(), setting.goal, setting.seed)
}

fn boot(elf: &Path, words: &[String]) -> Result<Report> {
    let mut qemu = Board::Riscv32.qemu(elf, Emulation { cores: 1, icount: true }, words)?;
    let (status, output) = qemu.capture(LIMIT)?;
    ensure!(status.success(), "{} failed ({status})", qemu.quoted());
    serde_json::from_str(&output).with_context(|| format!("{} printed {output}", qemu.quoted()))
}

/// Measures each of `items`, two at a time. Counts of instructions do not depend on the load.
pub fn in_parallel<T: Sync, R: Send + Sync>(
    items: &[T],
    measure: impl Fn(&T) -> R + Sync,
) -> Vec<R> {
    let results: Vec<OnceLock<R>> = items.iter().map(|_| OnceLock::new()).collect();
    let next = AtomicUsize::new(0);
    thread::scope(|scope| {
        for _ in 0..EMULATORS {
            scope.spawn(|| {
                let turns = std::iter::repeat_with(|| next.fetch_add(1, Relaxed));
                for at in turns.take_while(|&at| at < items.len()) {
                    results[at].get_or_init(|| measure(&items[at]));
                }
            });
        }
    });
    results.into_iter().filter_map(OnceLock::into_inner).collect()
}
