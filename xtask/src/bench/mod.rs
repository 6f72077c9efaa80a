//! `cargo xtask bench`: g1gc against its peers, as Markdown tables.

mod blocks;
mod board;
pub mod calls;
mod chart;
mod collector;
mod host;
mod jobs;
mod ordinary;
mod overruns;
mod sample;
mod workload;

pub use collector::{LIBGC_PROGRAMS, has_libgc};

use crate::{
    c_library,
    checksum::{BOARD_SIZE, Workload},
    process, programs,
    table::MIB,
};
use anyhow::{Result, ensure};
use clap::{ValueEnum, value_parser};
use collector::Collector;
use jobs::Runner;
use std::path::PathBuf;
use workload::HOST_SIZE;

/// What to measure.
#[derive(Debug, clap::Args)]
pub struct Args {
    /// The sections to run [default: all].
    sections: Vec<Section>,
    /// Report the median of this many runs, with seeds from 1 (host, goal, ordinary, workers).
    #[arg(long, value_name = "N", default_value_t = 3, value_parser = value_parser!(u32).range(1..))]
    runs: u32,
    /// Only these peers: g1, parallel (or of one JDK: g1-25), libgc, gc-arena, or none.
    #[arg(long, value_name = "PEER,..", value_delimiter = ',')]
    peers: Option<Vec<String>>,
    /// Draw SVG charts into this folder (host, goal, blocks).
    #[arg(long, value_name = "FOLDER")]
    charts: Option<PathBuf>,
    /// Give up on a tight block after this long (blocks).
    #[arg(long, value_name = "SECONDS", default_value_t = 6)]
    limit: u64,
    /// How often to halve the gap around the smallest block (blocks).
    #[arg(long, value_name = "N", default_value_t = 2)]
    bisections: u32,
    /// Run small workloads on the host: a check that all programs agree, not a measurement.
    #[arg(long)]
    small: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
enum Section {
    /// Default options, against every host peer.
    Host,
    /// A 1 ms goal, against HotSpot's G1 with the same goal.
    Goal,
    /// Ordinary programs with the default goal and with 1 ms, against libgc.
    Ordinary,
    /// Total pause time with one worker and with two.
    Workers,
    /// Time against block size, and the smallest block.
    Blocks,
    /// Instructions and stalls on riscv32 with a 0.05 ms goal, against gc-arena.
    Board,
    /// Instructions per object with ten times the live data.
    Scaling,
    /// Ordinary programs on riscv32, against a mark and sweep.
    Programs,
    /// Instructions and flash from C on cortex-m4, against Rust.
    C,
    /// Each call from Rust and from C, beside its floor, on the boards and the host.
    Calls,
}

impl Args {
    fn host_sizes(&self) -> [(Workload, u64); 4] {
        if self.small {
            BOARD_SIZE.map(|workload| (workload.grown(16), 8 * MIB))
        } else {
            HOST_SIZE
        }
    }

    fn sections(&self) -> &[Section] {
        if self.sections.is_empty() { Section::value_variants() } else { &self.sections }
    }

    fn wants(&self, peer: &str) -> bool {
        self.peers.as_ref().is_none_or(|peers| peers.iter().any(|wanted| wanted == peer))
    }
}

/// Builds every program first, so that no compiler runs beside a measurement.
pub fn bench(args: &Args) -> Result<()> {
    use Section::{Blocks, Board, C, Calls, Goal, Host, Ordinary, Programs, Scaling, Workers};
    let any = |sections: &[Section]| sections.iter().any(|it| args.sections().contains(it));
    let known = Collector::peer_names();
    for peer in args.peers.iter().flatten().filter(|&peer| peer != "none") {
        let refusal = format!("--peers {peer}: choose from {}, or none", known.join(", "));
        ensure!(known.contains(peer), process::bad_arguments(refusal));
    }

    let mut on_host = Vec::new();
    if any(&[Host, Goal, Workers, Blocks]) {
        on_host.push(Collector::g1gc()?);
    }
    if any(&[Host, Goal, Blocks]) {
        on_host.extend(Collector::host_peers(|peer| args.wants(peer))?);
    }
    let mut for_programs = Vec::new();
    if any(&[Ordinary]) {
        for_programs = Collector::for_programs(args.wants("libgc"))?;
    }
    let mut on_board = Vec::new();
    if any(&[Board, Scaling]) {
        on_board.push(Collector::g1gc_on_board()?);
    }
    if any(&[Board]) && args.wants("gc-arena") {
        on_board.push(Collector::gc_arena()?);
    }
    let firmware = any(&[Programs]).then(|| programs::Firmware::build(&[])).transpose()?;
    let in_c = any(&[C]).then(c_library::firmware::Firmware::build).transpose()?;
    let calls = any(&[Calls]).then(calls::Programs::build).transpose()?;

    let runner = &mut Runner::new()?;
    args.sections().iter().try_for_each(|section| match section {
        Host => host::defaults(runner, args, &on_host),
        Goal => host::goal(runner, args, &on_host),
        Ordinary => ordinary::ordinary(runner, args, &for_programs),
        Workers => host::workers(runner, args, &on_host[0]),
        Blocks => blocks::blocks(runner, args, &on_host),
        Board => board::board(runner, &on_board[0], on_board.get(1)),
        Scaling => board::scaling(runner, &on_board[0]),
        C => in_c.iter().try_for_each(|firmware| board::from_c(runner, firmware)),
        Calls => calls.iter().try_for_each(|programs| programs.bench(runner)),
        Programs => firmware
            .iter()
            .try_for_each(|firmware| programs::bench(firmware, |table| runner.print(table))),
    })
}

/// For `cargo xtask test`: every peer builds, and agrees with g1gc on the checksums.
pub fn peers_agree() -> Result<()> {
    let mut collectors = vec![Collector::g1gc()?];
    collectors.extend(Collector::host_peers(|_| true)?);
    let gc_arena = Collector::gc_arena()?;
    let for_programs = Collector::for_programs(true)?;
    let runner = &mut Runner::new()?;
    runner.each(&ordinary::checks(&for_programs))?;
    BOARD_SIZE.into_iter().try_for_each(|workload| {
        let job = |it| Collector::job(it, workload, 8 * MIB).with_warm_run();
        let jobs: Vec<_> = collectors.iter().map(job).collect();
        runner.interleave(&jobs, 2)?;
        runner.each(&[gc_arena.job(workload, MIB).with_option(50)]).map(drop)
    })
}
