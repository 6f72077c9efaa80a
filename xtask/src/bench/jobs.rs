//! Runs jobs one at a time, shows progress, and compares checksums.

use super::{collector::Job, sample::Sample, workload::Work};
use crate::{process::Run, table::Table};
use anyhow::{Context, Result, bail, ensure};
use indicatif::{ProgressBar, ProgressStyle};
use std::{
    collections::HashMap,
    fs::{self, File},
    time::{Duration, Instant},
};

/// The exit status of every program that runs out of memory.
const OUT_OF_MEMORY: i32 = 3;
/// What HotSpot says instead when the heap is too small for the JVM itself.
const JVM_CANNOT_START: [&str; 2] = ["Too small maximum heap", "GC triggered before VM init"];
/// Both G1s' default.
const DEFAULT_GOAL: u64 = 200_000_000;
/// A run that must complete is taken to hang after this.
const HANG: Duration = Duration::from_secs(300);

/// Why a run in a tight block gave no sample.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Failure {
    OutOfMemory,
    TooSlow,
}

impl Failure {
    pub fn name(self) -> &'static str {
        match self {
            Self::OutOfMemory => "out of memory",
            Self::TooSlow => "timed out",
        }
    }
}

pub struct Runner {
    progress: ProgressBar,
    checksums: Checksums,
}

impl Runner {
    pub fn new() -> Result<Self> {
        let style = ProgressStyle::with_template("{bar:30} {pos}/{len} {elapsed} {wide_msg}")?;
        Ok(Self {
            progress: ProgressBar::new(0).with_style(style),
            checksums: Checksums::default(),
        })
    }

    /// Announces this many more runs.
    pub fn expect(&self, runs: usize) {
        self.progress.inc_length(runs as u64);
    }

    pub fn print(&self, table: &Table) {
        self.progress.suspend(|| println!("{table}"));
    }

    /// Runs every job once, then every job again, and so on: drift then hits all alike. Round
    /// `i` has seed `i`, from 1.
    pub fn interleave(&mut self, jobs: &[Job<'_>], rounds: u32) -> Result<Vec<Vec<Sample>>> {
        self.interleave_sparing(jobs, rounds, |_| false)
    }

    /// The same, but a job that `may_lack_room` and does so gives no samples, and runs no more.
    pub fn interleave_sparing(
        &mut self,
        jobs: &[Job<'_>],
        rounds: u32,
        may_lack_room: impl Fn(&Job<'_>) -> bool,
    ) -> Result<Vec<Vec<Sample>>> {
        self.expect(jobs.len() * rounds as usize);
        let mut samples = vec![Vec::new(); jobs.len()];
        for seed in 1..=rounds {
            for (job, samples) in jobs.iter().zip(&mut samples) {
                if seed > 1 && samples.is_empty() {
                    self.progress.inc(1);
                    continue;
                }
                let job = &Job { seed, ..job.clone() };
                match self.attempt(job, HANG)? {
                    Ok(sample) => samples.push(sample),
                    Err(Failure::OutOfMemory) if may_lack_room(job) => samples.clear(),
                    Err(failure) => bail!("{}: {}", job.command()?.quoted(), failure.name()),
                }
            }
        }
        Ok(samples)
    }

    /// Runs each job once.
    pub fn each(&mut self, jobs: &[Job<'_>]) -> Result<Vec<Sample>> {
        Ok(self.interleave(jobs, 1)?.into_iter().flatten().collect())
    }

    /// Runs an announced job, whose block may be too small for it.
    pub fn attempt(&mut self, job: &Job<'_>, limit: Duration) -> Result<Result<Sample, Failure>> {
        let name = &job.collector.name;
        self.progress.set_message(format!("{name}: {}", job.work));
        let errors = tempfile::NamedTempFile::new()?;
        let mut command = job.command()?;
        let start = Instant::now();
        let outcome = command.stderr(File::create(&errors)?).capture(limit);
        self.progress.inc(1);
        let (status, output) = match outcome {
            Err(_) if start.elapsed() >= limit => return Ok(Err(Failure::TooSlow)),
            outcome => outcome?,
        };
        if status.code() == Some(OUT_OF_MEMORY)
            || JVM_CANNOT_START.iter().any(|it| output.contains(it))
        {
            return Ok(Err(Failure::OutOfMemory));
        }
        let (quoted, last) = (command.quoted(), output.lines().last().unwrap_or_default());
        ensure!(
            status.success(),
            "{quoted} failed ({status})\n{last}\n{}",
            fs::read_to_string(errors)?
        );
        let sample = Sample::parse(&output, job.goal.unwrap_or(DEFAULT_GOAL)).context(quoted)?;
        for run in [&sample].into_iter().chain(sample.warm.as_deref()) {
            self.checksums.compare(job.work, job.seed, name, &run.checksum)?;
        }
        Ok(Ok(sample))
    }
}

impl Drop for Runner {
    fn drop(&mut self) {
        self.progress.finish_and_clear();
    }
}

/// For each workload and seed, who ran it first and what they got.
#[derive(Default)]
struct Checksums(HashMap<(String, u32), (String, String)>);

impl Checksums {
    fn compare(&mut self, work: Work, seed: u32, name: &str, checksum: &str) -> Result<()> {
        let (first, expected) =
            self.0.entry((work.to_string(), seed)).or_insert((name.into(), checksum.into()));
        ensure!(
            checksum == expected,
            "the checksums of `{work}` with seed {seed} differ: \
             {expected} on {first}, {checksum} on {name}"
        );
        Ok(())
    }
}

#[test]
fn a_checksum_that_differs_is_an_error() {
    let mut checksums = Checksums::default();
    let [trees, ring, ..] = crate::checksum::BOARD_SIZE.map(Work::from);
    checksums.compare(trees, 1, "g1gc", "01").unwrap();
    checksums.compare(ring, 1, "g1gc", "02").unwrap();
    checksums.compare(trees, 2, "g1gc", "03").unwrap();
    checksums.compare(trees, 1, "libgc", "01").unwrap();
    let error = checksums.compare(trees, 1, "libgc", "02").unwrap_err().to_string();
    assert_eq!(error, "the checksums of `trees 10` with seed 1 differ: 01 on g1gc, 02 on libgc");
}
