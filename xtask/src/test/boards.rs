//! Checks through `cargo xtask qemu`.

use super::host::agrees;
use crate::{
    board::{Board, Emulation},
    checksum::{BOARD_SIZE, TINY_SIZE},
    launch::{CLASSIC, MODES},
    outcome::{Outcome, check},
    process::all,
};
use anyhow::{Context, Result, ensure};
use clap::ValueEnum;

/// Blocks so tight that in classic G1 evacuation fails and full collections run.
const TIGHT: [(&str, &str); 2] = [("cache", "-Xmx68k"), ("shuffle", "-Xmx66k")];

pub fn support() -> Result<()> {
    all(Board::value_variants().iter().map(|&board| {
        // The runner's features, so that the collector is compiled once for both.
        let elf =
            board.build("g1gc-boards", "board-check", &["ticker", "defmt", "g1gc/default"])?;
        let timed = (Emulation { cores: 1, icount: true }, vec!["timing".into()]);
        let parallel = (Emulation { cores: board.max_cores(), icount: false }, vec![]);
        for (emulation, arguments) in [timed, parallel] {
            board.judge(&elf, emulation, &arguments)?;
        }
        Ok(())
    }))
}

pub fn checksums() -> Result<()> {
    let plain = Board::value_variants().iter().map(|&board| (board, ""));
    let verified =
        [Board::Riscv32, Board::CortexM4, Board::CortexM0].map(|board| (board, "--verify"));
    let runs = plain.chain(verified).flat_map(|(board, options)| {
        let sizes = if board == Board::CortexM0 { TINY_SIZE } else { BOARD_SIZE };
        sizes.map(|workload| agrees(&format!("qemu {board}"), workload, 1, options))
    });
    let others = [
        agrees("qemu riscv32", TINY_SIZE[2], 1, "--stress --verify -Xmx16k"),
        agrees("qemu riscv32", BOARD_SIZE[0], 1, "-Xmx64m -Xmn1m"),
        agrees("qemu aarch64", BOARD_SIZE[0], 1, "-Xmx64m -Xmn1m"),
        agrees("qemu cortex-m33", BOARD_SIZE[1], 1, "-Xmx2m"),
        agrees("qemu cortex-m4", BOARD_SIZE[1], 1, "-Xmx2m"),
        check("qemu cortex-m4 trees", |run| {
            ensure!(run.metadata_bytes * 100 <= run.block_bytes * 8, "metadata is above 8%");
            Ok(())
        }),
    ];
    all(runs.chain(others))
}

/// The runner itself compares the checksum of a standard size.
pub fn whole_cycle() -> Result<()> {
    all(TIGHT.into_iter().flat_map(|(workload, tight)| {
        let line = format!("qemu riscv32 {workload} --icount");
        let roomy = check(&format!("{line} {CLASSIC}"), |Outcome { collections, .. }| {
            ensure!(collections.young > 0, "no young pause");
            ensure!(collections.mark_cycles > 0, "no marking cycle");
            ensure!(collections.mixed > 0, "no mixed pause");
            Ok(())
        });
        let squeezed =
            check(&format!("{line} {CLASSIC} {tight}"), |Outcome { collections, .. }| {
                ensure!(collections.evacuation_failures > 0, "no evacuation failure");
                ensure!(collections.full > 0, "no full collection");
                Ok(())
            });
        let by_default = ["", tight].map(|block| {
            check(&format!("{line} {block}"), |Outcome { collections, .. }| {
                ensure!(collections.mark_cycles > 0, "no marking cycle");
                ensure!(!block.is_empty() || collections.full == 0, "a full collection");
                Ok(())
            })
        });
        [roomy, squeezed].into_iter().chain(by_default)
    }))
}

pub fn multicore() -> Result<()> {
    let machines = [("riscv32", 4), ("aarch64", 4), ("cortex-m33", 2), ("cortex-m33 --no-cas", 2)];
    all(machines.into_iter().flat_map(|(board, cores)| {
        let place = format!("qemu {board} --cores {cores}");
        // A critical section for every atomic is slow, so that it gets the small sizes.
        let (sizes, kib) =
            if board.contains("--no-cas") { (TINY_SIZE, 12) } else { (BOARD_SIZE, 128) };
        let block = format!("-Xmx{}k", kib * cores);
        let mut checks = Vec::from(sizes.map(|workload| agrees(&place, workload, cores, &block)));
        // The spare cores are the collector's.
        checks.push(agrees(&place, sizes[3], cores / 2, &block));
        let long_line = block.clone() + &" -XX:SurvivorRatio=8".repeat(40);
        checks.push(agrees(&place, sizes[0], cores, &long_line));
        // With the timer on, core 0 has interrupts to mask when it asks for a collection.
        let stress_tests = [
            format!("race 32 2000 --threads {cores} --verify"),
            "race 64 4000 --threads 2 -XX:InitiatingHeapOccupancyPercent=0".into(),
            format!("clash 36 --threads {cores} --irq-hz 1000"),
        ];
        for test in stress_tests {
            checks.extend(MODES.map(|mode| check(&format!("{place} {test} {mode}"), |_| Ok(()))));
        }
        checks
    }))
}

pub fn interrupts() -> Result<()> {
    const PERIOD_NS: u64 = 100_000;
    let roomy = ["trees", "ring", "cache", "shuffle"].map(|workload| (workload, ""));
    all([Board::Riscv32, Board::CortexM4].into_iter().flat_map(|board| {
        let runs = roomy.into_iter().chain(TIGHT).flat_map(|run| [(run, CLASSIC), (run, "")]);
        runs.map(move |((workload, block), mode)| {
            let line = format!("qemu {board} {workload} {block} {mode} --icount --irq-hz 10000");
            check(&line, |run| {
                let irq = run.irq.as_ref().context("no figures for the interrupt")?;
                let must_compact = mode == CLASSIC && !block.is_empty();
                ensure!(!must_compact || run.collections.full > 0, "no full collection");
                ensure!(irq.missed == 0, "ticks were missed");
                ensure!(irq.ticks.abs_diff(run.wall_ns / PERIOD_NS) <= 1, "ticks went astray");
                ensure!(irq.max_latency_ns <= 300, "the latency is above 300 instructions");
                Ok(())
            })
        })
    }))
}
