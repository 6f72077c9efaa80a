//! `soak`: random workloads, sizes, modes, options and thread counts, until one fails or time is
//! up.

use crate::{
    board::Board,
    checksum::Workload,
    launch::{Build, MODES, NEVER_YOUNG},
    outcome,
};
use anyhow::{Result, ensure};
use fastrand::Rng;
use std::time::{Duration, Instant};

/// The options of `cargo xtask soak`.
#[derive(Debug, clap::Args)]
pub struct Args {
    /// How long to go on.
    #[arg(long, default_value = "20", value_parser = minutes)]
    pub minutes: Duration,
    /// Stop after this many runs, if that comes first.
    #[arg(long, value_name = "N")]
    pub runs: Option<u32>,
    /// Repeats the runs of an earlier soak [default: random].
    #[arg(long, value_name = "N")]
    pub seed: Option<u64>,
    /// Leave out the runs on multicore boards, and with them QEMU.
    #[arg(long)]
    pub host_only: bool,
}

fn minutes(text: &str) -> Result<Duration> {
    Ok(Duration::try_from_secs_f64(text.parse::<f64>()? * 60.0)?)
}

const BOARDS: [Board; 3] = [Board::Riscv32, Board::Aarch64, Board::CortexM33];

/// Each is given to a run in four, with one of its values.
const OPTIONS: [(&str, &[&str]); 10] = [
    ("MaxGCPauseMillis", &["0.02", "0.1", "1", "10"]),
    ("ParallelGCThreads", &["1", "2", "3", "4"]),
    ("ConcGCThreads", &["0", "1"]),
    ("InitiatingHeapOccupancyPercent", &["0", "10", "30", "90"]),
    ("MaxTenuringThreshold", &["0", "1", "3"]),
    ("SurvivorRatio", &["1", "32"]),
    ("G1ReservePercent", &["0", "30"]),
    ("G1MixedGCLiveThresholdPercent", &["30", "100"]),
    ("G1HeapWastePercent", &["0", "20"]),
    ("G1MixedGCCountTarget", &["1", "32"]),
];

/// Runs the soak.
pub fn soak(args: &Args) -> Result<()> {
    Build::Host.runner()?;
    let firmware = BOARDS.map(Build::Board).into_iter().chain([Build::NoCas]);
    for build in firmware.filter(|_| !args.host_only) {
        build.runner()?;
    }
    let seed = args.seed.unwrap_or_else(|| fastrand::u64(..1_000_000));
    println!("soak with --seed {seed}");
    let mut rng = Rng::with_seed(seed);
    let start = Instant::now();
    let (mut runs, mut pauses, mut cycles, mut full) = (0, 0, 0, 0);
    let mut slowest = (Duration::ZERO, String::new());
    while start.elapsed() < args.minutes && args.runs.is_none_or(|most| runs < most) {
        let (line, checksum) = random_run(&mut rng, args.host_only);
        let began = Instant::now();
        // A failure quotes the command that replays it.
        outcome::check(&line, |outcome| {
            if let Some(checksum) = checksum {
                ensure!(outcome.checksum == checksum, "the checksum should be {checksum}");
            }
            pauses += outcome.pauses.count;
            cycles += outcome.collections.mark_cycles;
            full += outcome.collections.full;
            Ok(())
        })?;
        slowest = slowest.max((began.elapsed(), line));
        runs += 1;
        if runs % 200 == 0 {
            println!("{runs} runs in {} s", start.elapsed().as_secs());
        }
    }
    println!(
        "{runs} runs passed: {pauses} pauses, {cycles} marking cycles, {full} full collections"
    );
    println!("the slowest took {:.1?}: cargo xtask {}", slowest.0, slowest.1);
    Ok(())
}

/// A command line, and the checksum that it must give. The stress tests check themselves.
fn random_run(rng: &mut Rng, host_only: bool) -> (String, Option<String>) {
    let board = rng.choice(BOARDS).filter(|_| rng.u8(..6) == 0 && !host_only);
    let verify = rng.u8(..3) == 0;
    let no_cas = board == Some(Board::CortexM33) && !verify && rng.bool();
    let (place, threads) = match board {
        None => ("run".into(), [1, 1, 2, 2, 3, 4, 8][rng.usize(..7)]),
        Some(board) => {
            let cores = rng.u32(1..=board.max_cores());
            let atomics = if no_cas { " --no-cas" } else { "" };
            (format!("qemu {board} --cores {cores}{atomics}"), rng.u32(1..=cores))
        }
    };
    // Emulation and verification are slow, and a critical section for every atomic more so.
    let largest = if no_cas {
        0
    } else if board.is_some() || verify {
        2
    } else {
        7
    };
    let scale = 1 << rng.u32(0..=largest);
    let (workload, name, live) = random_program(rng, scale);
    let block = (live + 8 * 1024) * threads * rng.u32(15..=50) / 10 / 1024;
    let block = if board == Some(Board::CortexM33) { block.min(2048) } else { block };

    let seed = rng.u32(1..1 << 31);
    let mut line = format!("{place} {name} --seed {seed} --threads {threads} -Xmx{block}k");
    let mode = MODES[rng.usize(..MODES.len())];
    line += &format!(" {mode}");
    for (option, values) in OPTIONS {
        if rng.u8(..4) == 0 {
            line += &format!(" -XX:{option}={}", values[rng.usize(..values.len())]);
        }
    }
    if rng.u8(..4) == 0 {
        line += &format!(" -Xms{}k", block / rng.u32(2..=8));
    }
    let rare = [
        if NEVER_YOUNG.contains(&mode) {
            String::new()
        } else {
            format!(" -Xmn{}k", block / 16 + 4)
        },
        " -XX:MaxGCPauseMillis=1 -XX:GCPauseIntervalMillis=5".into(),
        " -XX:-G1UseAdaptiveIHOP".into(),
    ];
    line.extend(rare.into_iter().filter(|_| rng.u8(..8) == 0));
    // A larger run's log can take gigabytes, and a board's console is slow.
    if board.is_none() && scale <= 4 && rng.u8(..4) == 0 {
        line += " -XX:+PrintGCDetails -XX:+G1PrintHeapRegions";
    }
    if verify && board.is_some() {
        // An emulated verifier takes milliseconds, and a tighter goal would run it for minutes.
        line += " -XX:MaxGCPauseMillis=2";
    }
    line += if verify { " --verify --timeout 120" } else { " --timeout 120" };
    (line, workload.map(|workload| workload.checksum(seed, threads)))
}

/// A program with its parameters, and a bound on the bytes that one mutator keeps alive in it.
fn random_program(rng: &mut Rng, scale: u32) -> (Option<Workload>, String, u32) {
    let size = rng.u32(scale * 50..=scale * 100);
    let (workload, live) = match rng.u8(..7) {
        0 => {
            let depth = size.ilog2() + 2;
            (Workload::Trees { depth }, 48 << depth)
        }
        1 => {
            // Some messages are humongous, and then may take twice their size.
            let bytes = 1 << rng.u32(0..=12);
            let bytes = rng.u32(bytes..2 * bytes);
            let slots = (size * 200 / (bytes + 16)).max(1);
            let ring = Workload::Ring { slots, pushes: slots * 40 + 500, size: bytes };
            (ring, (slots + 2) * (2 * bytes + 24))
        }
        2 => (Workload::Cache { keys: 2 * size, operations: 100 * size }, 2 * size * 160),
        3 => (Workload::Shuffle { trees: size / 8, steps: 10 * size }, size / 8 * 2100),
        4 => return (None, format!("clash {}", rng.u32(10..100)), 8 * 1024),
        _ => return (None, format!("race {} {}", size / 4, 100 * size), size / 4 * 1000),
    };
    (Some(workload), workload.to_string(), live)
}
