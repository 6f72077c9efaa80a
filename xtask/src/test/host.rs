//! Checks through `cargo xtask run`.

use crate::{
    checksum::{BOARD_SIZE, Workload},
    launch::MODES,
    outcome::{attempt, check},
    process::all,
    soak,
};
use anyhow::{Result, ensure};
use std::time::Duration;

pub fn checksums() -> Result<()> {
    let host_size = [
        ("trees", "78844ae0"),
        ("ring", "9ff4fd38"),
        ("cache", "da985776"),
        ("shuffle", "0f267254"),
    ];
    let alone = host_size.map(|(workload, checksum)| {
        check(&format!("run {workload}"), |run| {
            ensure!(run.checksum == checksum, "the checksum should be {checksum}");
            ensure!(run.metadata_bytes * 100 <= run.block_bytes * 5, "metadata is above 5%");
            Ok(())
        })
    });
    let medium = [
        (Workload::Trees { depth: 13 }, 2),
        (Workload::Ring { slots: 4000, pushes: 100_000, size: 500 }, 6),
        (Workload::Cache { keys: 10_000, operations: 200_000 }, 3),
        (Workload::Shuffle { trees: 500, steps: 10_000 }, 3),
    ];
    let crowds = [1, 2, 4, 8].into_iter().flat_map(|threads| MODES.map(|mode| (threads, mode)));
    let together = crowds.flat_map(|(threads, mode)| {
        medium.map(|(workload, mebibytes)| {
            agrees("run", workload, threads, &format!("-Xmx{}m {mode}", mebibytes * threads))
        })
    });
    all(alone.into_iter().chain(together))
}

/// Checks a run against the model of its workload.
pub(super) fn agrees(place: &str, workload: Workload, threads: u32, options: &str) -> Result<()> {
    let checksum = workload.checksum(1, threads);
    check(&format!("{place} {workload} --threads {threads} {options}"), |run| {
        ensure!(run.checksum == checksum, "the checksum should be {checksum}");
        ensure!(run.pauses.count > 0, "the collector never ran");
        Ok(())
    })
}

pub fn arguments() -> Result<()> {
    let cases = [
        ("run forest", 2, "unknown workload 'forest'"),
        ("run ring 0 10 10", 2, "SLOTS must be a whole number from 1"),
        ("run ring 10 10 0", 2, "SIZE must be a whole number from 1"),
        ("run ring 10", 2, "ring SLOTS PUSHES SIZE"),
        ("run cache 3 10", 2, "KEYS must be a whole number from 4"),
        ("run trees -1", 2, "DEPTH must be a whole number"),
        ("run trees 5 --seed 0", 2, "--seed must be a whole number from 1"),
        ("run trees 5 --seed 4294967295 --threads 2", 2, "a later thread's would be 0"),
        ("run trees 5 --threads 0", 2, "--threads must be"),
        ("run trees 5 -xmx1m", 2, "-Xmx1m"),
        ("run trees 5 -Xmx100", 2, "block"),
        ("run trees 5 -XX:+ClassicG1 -XX:G1MaxNewSizePercent=0", 2, "G1MaxNewSizePercent"),
        ("run trees 16 -Xmx128k", 3, "out of memory"),
        ("run ring 1 1 4294967295 -Xmx128k", 3, "ring 1 1 4294967295"),
        ("qemu riscv32 shuffle 0 1", 2, "TREES must be a whole number from 1"),
        ("qemu riscv32 trees --threads 2", 2, "each needs a core"),
        ("qemu riscv32 trees --irq-hz 0", 2, "--irq-hz must be"),
        ("qemu riscv32 trees 16", 3, "out of memory"),
        ("qemu cortex-m4 trees -Xmx3m", 2, "-Xmx can be at most 2048k"),
    ];
    let refusals = cases.map(|(line, code, message)| {
        let (status, output) = attempt(line)?;
        ensure!(
            status.code() == Some(code) && output.contains(message),
            "`cargo xtask {line}` should say \"{message}\" and exit with {code}: {status}\n{output}"
        );
        Ok(())
    });
    let endless = attempt("qemu riscv32 trees 19 -Xmx64m --stress --timeout 1");
    ensure!(endless.is_err_and(|error| format!("{error:#}").contains("timed out")), "no time-out");
    all(refusals)
}

pub fn thread_sanitizer() -> Result<()> {
    let busy = "-XX:InitiatingHeapOccupancyPercent=0 -XX:ParallelGCThreads=3 -XX:ConcGCThreads=1";
    all(MODES.into_iter().flat_map(|mode| {
        let races = ["race 200 30000 -Xmx1m", "race 16 3000 -Xmx128k --verify", "clash 50"];
        let races = races
            .map(|race| check(&format!("run --tsan {race} --threads 4 {busy} {mode}"), |_| Ok(())));
        let workloads = BOARD_SIZE
            .map(|workload| agrees("run --tsan", workload, 2, &format!("-Xmx256k {busy} {mode}")));
        races.into_iter().chain(workloads)
    }))
}

pub fn short_soak() -> Result<()> {
    soak::soak(&soak::Args {
        minutes: Duration::MAX,
        runs: Some(30),
        seed: Some(1),
        host_only: false,
    })
}
