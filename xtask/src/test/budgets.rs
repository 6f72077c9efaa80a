//! What the collector may cost. Under `-icount` every figure is exact, and the same on any host.

use crate::{
    checksum::{BOARD_SIZE, TINY_SIZE, Workload},
    outcome::check,
    process::all,
    size,
};
use anyhow::{Result, ensure};

/// With all of the collector, and with the options that leave out the most.
const FLASH_BYTES: [(bool, u64); 2] = [(false, 40 * 1024), (true, 35 * 1024)];
const STACK_BYTES: u64 = 1536;
const STALL_INSTRUCTIONS: u64 = 50_000;

/// Millions of instructions at board size: about a tenth above the measured figures.
const WORKLOAD_MILLIONS: [(&str, f64); 4] =
    [("trees", 18.7), ("ring", 7.4), ("cache", 19.5), ("shuffle", 78.0)];

const MEASURED: &str = "qemu riscv32 --icount -XX:MaxGCPauseMillis=0.05";

pub fn pauses() -> Result<()> {
    // Long enough to go round the large block several times.
    let thirtyfold = [
        Workload::Trees { depth: 15 },
        Workload::Ring { slots: 12_000, pushes: 600_000, size: 100 },
        Workload::Cache { keys: 15_360, operations: 1_500_000 },
        Workload::Shuffle { trees: 720, steps: 150_000 },
    ];
    // What those never reach: large leaves that turn old in place, many candidates for one small
    // table, and other points at which the cycles fall.
    let corners = [
        Workload::Trees { depth: 14 },
        Workload::Ring { slots: 2000, pushes: 100_000, size: 1000 },
        Workload::Cache { keys: 512, operations: 1_000_000 },
        Workload::Shuffle { trees: 1400, steps: 60_000 },
    ];
    let blocks = [("128k", BOARD_SIZE), ("8m", BOARD_SIZE), ("8m", thirtyfold), ("8m", corners)];
    all(blocks.into_iter().flat_map(|(block, workloads)| {
        workloads.map(|workload| {
            check(&format!("{MEASURED} {workload} -Xmx{block}"), |run| {
                let (pause, assist) = (run.pauses.max_ns, run.assists.max_ns);
                println!("{workload} in {block}: longest pause {pause}, longest assist {assist}");
                ensure!(run.checksum == workload.checksum(1, 1), "wrong checksum");
                ensure!(pause.max(assist) <= STALL_INSTRUCTIONS, "a stall broke the goal");
                ensure!(run.collections.full == 0, "a full collection ran");
                Ok(())
            })
        })
    }))
}

pub fn instructions() -> Result<()> {
    all(WORKLOAD_MILLIONS.map(|(workload, budget)| {
        check(&format!("{MEASURED} {workload}"), |run| {
            let millions = run.wall_ns as f64 / 1e6;
            println!("{workload}: {millions:.1} of {budget} million instructions");
            ensure!(millions <= budget, "over budget");
            Ok(())
        })
    }))
}

/// The Cortex-M0 has no compare-and-swap, and no division or long multiplication either.
pub fn small_core() -> Result<()> {
    all(TINY_SIZE.map(|workload| {
        let line = |board| format!("qemu {board} {workload} -Xmx8k --icount");
        let mut on_m4 = 0;
        check(&line("cortex-m4"), |run| {
            on_m4 = run.wall_ns;
            Ok(())
        })?;
        check(&line("cortex-m0"), |run| {
            let ratio = run.wall_ns as f64 / on_m4 as f64;
            println!("{workload}: {ratio:.2} times the instructions of a Cortex-M4");
            ensure!(ratio <= 2.2, "over budget");
            Ok(())
        })
    }))
}

pub fn size() -> Result<()> {
    all(FLASH_BYTES.map(|(is_lean, budget)| {
        let size::Footprint { flash_bytes, stack_bytes, modules } =
            size::measure(size::Optimise::Size, is_lean)?;
        println!("flash: {flash_bytes} of {budget} bytes; stack: {stack_bytes} of {STACK_BYTES}");
        let has = |module| modules.contains_key(module);
        ensure!(has("g1gc::plan::sweep") && !has("g1gc::plan::g1"), "it links the wrong plans");
        ensure!(has("g1gc::trace::window") != is_lean, "it must link evacuation unless it is lean");
        ensure!(
            flash_bytes <= budget && stack_bytes <= STACK_BYTES,
            "over budget; `cargo xtask size` shows where the flash goes"
        );
        Ok(())
    }))
}
