//! The two firmwares that hold the programs: building them, and running them two at a time.

use super::Setting;
use crate::{
    board::{Board, Emulation},
    cross,
    process::{self, Run},
};
use anyhow::{Context, Result, ensure};
use serde::Deserialize;
use std::{
    fs,
    hash::{BuildHasher, BuildHasherDefault, DefaultHasher},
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

/// The RAM that `benches/programs/src/bin/emulator` counts on.
const RAM: &str = "1G";
/// This leaves room in the RAM for the timeline, and for a mark stack of half the block.
const LARGEST_BLOCK: u32 = 600 << 20;
/// No program allocates this many times its live data.
const MOST_TURNOVER: u32 = 512;

/// The files in the folder of a trial. The firmware writes the timeline.
const REPORT: &str = "report.json";
const TIMELINE: &str = "timeline";

/// A firmware's line of JSON.
#[derive(Clone, Copy, Debug, Deserialize)]
pub struct Report {
    pub out_of_memory: bool,
    pub checksum: u32,
    /// The arrays that fitted, or the objects that survived the full collection.
    pub objects: u64,
    /// What the full collection took.
    pub instructions: u64,
    pub full: u64,
    /// The bytes that objects can use.
    pub capacity: u64,
    /// g1gc's only: its marking cycles.
    #[serde(default)]
    pub cycles: u64,
    /// g1gc's only: the bytes that it handed to the mutator.
    #[serde(default)]
    pub allocated: u64,
    /// The mark and sweep's only: the bytes that its collections found alive, on average.
    #[serde(default)]
    pub live: u64,
}

/// One run of a firmware.
pub struct Trial {
    pub report: Report,
    /// The instructions of each of the program's steps.
    pub steps: Vec<u32>,
}

impl Trial {
    fn read(folder: &Path) -> Result<Self> {
        let line = fs::read_to_string(folder.join(REPORT))?;
        let report = serde_json::from_str(&line).with_context(|| format!("it printed {line}"))?;
        let timeline = fs::read(folder.join(TIMELINE))?;
        let readings: Vec<u32> =
            timeline.as_chunks().0.iter().map(|&it| u32::from_le_bytes(it)).collect();
        let steps = readings.windows(2).map(|pair| pair[1].wrapping_sub(pair[0])).collect();
        Ok(Self { report, steps })
    }
}

pub struct Firmware {
    g1gc: PathBuf,
    mark_sweep: PathBuf,
    /// The folder that keeps the trials of this build of the mark and sweep.
    kept: PathBuf,
    /// Further options for g1gc, in HotSpot's spelling.
    options: Vec<String>,
}

impl Firmware {
    pub fn build(options: &[String]) -> Result<Self> {
        let g1gc = Board::Riscv32.build("g1gc-programs", "programs", &["firmware"])?;
        let mut build = cross::cargo("build", Board::Riscv32.target())?;
        let mark_sweep = process::build_executable(build.arg("--quiet").args(MARK_SWEEP))?;
        let g1gc = process::keep(&g1gc, "programs-g1gc")?;
        let mark_sweep = process::keep(&mark_sweep, "programs-mark-sweep")?;
        let hash = BuildHasherDefault::<DefaultHasher>::new().hash_one(fs::read(&mark_sweep)?);
        let kept = process::target_dir().join(format!("mark-sweep-trials/{hash:016x}"));
        fs::create_dir_all(&kept)?;
        Ok(Self { g1gc, mark_sweep, kept, options: options.to_vec() })
    }

    pub fn on_g1gc(&self, task: &str, setting: Setting) -> Result<Trial> {
        let words = [request(task, setting.block_bytes(), setting), setting.options()];
        let folder = tempfile::tempdir()?;
        boot(&self.g1gc, &[&words[..], &self.options].concat(), folder.path())?;
        Trial::read(folder.path())
    }

    /// Runs the task that `setting` describes, but in a block of any size. The counts are exact, so
    /// the result is kept, and serves for as long as the firmware is the same.
    pub fn on_mark_sweep(&self, task: &str, block_bytes: u32, setting: Setting) -> Result<Trial> {
        let request = request(task, block_bytes, setting);
        let kept = self.kept.join(request.replace(' ', "-"));
        if !kept.is_dir() {
            // The folder appears whole or not at all. Another xtask may put it there first.
            let draft = tempfile::tempdir_in(&self.kept)?;
            boot(&self.mark_sweep, &[request], draft.path())?;
            fs::rename(&draft, &kept).or_else(|error| kept.is_dir().then_some(()).ok_or(error))?;
        }
        Trial::read(&kept)
    }

    /// Runs a program on the mark and sweep, in a block so large that it never collects.
    pub fn own_work(&self, program: &str, setting: Setting) -> Result<Trial> {
        let block_bytes = setting.live_bytes().saturating_mul(MOST_TURNOVER).min(LARGEST_BLOCK);
        let own = self.on_mark_sweep(program, block_bytes, setting)?;
        ensure!(own.report.full == 0, "it allocates more than {block_bytes} bytes; lower --kib");
        Ok(own)
    }
}

fn request(task: &str, block_bytes: u32, setting: Setting) -> String {
    format!("{task} {block_bytes} {} {} {}", setting.live_bytes(), setting.think, setting.seed)
}

/// Leaves the firmware's report and its timeline in `folder`.
fn boot(elf: &Path, words: &[String], folder: &Path) -> Result<()> {
    let mut qemu = Board::Riscv32.qemu(elf, Emulation { cores: 1, icount: true }, words)?;
    let (status, output) = qemu.args(["-m", RAM]).current_dir(folder).capture(LIMIT)?;
    ensure!(status.success(), "{} failed ({status})", qemu.quoted());
    Ok(fs::write(folder.join(REPORT), output)?)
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
