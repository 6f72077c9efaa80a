//! What each call costs beside its floor: `benches/calls` from Rust, and `benches/c/calls.c` from C.

use super::jobs::Runner;
use crate::{
    board::{Board, Emulation},
    c_library::{cmake, firmware::Firmware},
    cross,
    process::{self, Run, all},
    table::Table,
};
use anyhow::{Context, Result, bail, ensure};
use std::{path::PathBuf, process::Command, time::Duration};

const PACKAGE: &str = "g1gc-calls";
const BUDGETS: &str = "benches/calls/budgets.txt";
/// A call that costs more than this many times its floor needs a note that says why.
const MOST_UNEXPLAINED: f64 = 3.0;

/// A line of a program's report, for one call, element or byte.
struct Cost {
    name: String,
    ours: f64,
    floor: f64,
}

fn parse(report: &str) -> Result<Vec<Cost>> {
    let cost = |line: &str| {
        let (name, figures) = line.split_once('|')?;
        let figures = figures.split('|').map(|digits| u64::from_str_radix(digits, 16).ok());
        let [ours, floor, count] =
            <[u64; 3]>::try_from(figures.collect::<Option<Vec<_>>>()?).ok()?;
        let [ours, floor] = [ours, floor].map(|total| total as f64 / count as f64);
        Some(Cost { name: name.into(), ours, floor })
    };
    report
        .lines()
        .map(|line| cost(line).with_context(|| format!("no figures in `{line}`")))
        .collect()
}

/// A line of the budgets' file: the most instructions in a build for speed and in one for size.
struct Budget {
    name: String,
    most: [f64; 2],
    note: String,
}

fn read_budgets() -> Result<Vec<Budget>> {
    let text = std::fs::read_to_string(process::root().join(BUDGETS))?;
    let lines = text.lines().filter(|line| !line.is_empty() && !line.starts_with('#'));
    let budget = |line: &str| match Vec::from_iter(line.split('|').map(str::trim))[..] {
        [name, speed, size, note] => Ok(Budget {
            name: name.into(),
            most: [speed.parse()?, size.parse()?],
            note: note.into(),
        }),
        _ => bail!("{BUDGETS}: expected NAME | SPEED | SIZE | NOTE, and found `{line}`"),
    };
    lines.map(budget).collect()
}

/// Each program is built for speed, and for size.
struct OnBoards {
    rust: [PathBuf; 2],
    c: Firmware,
}

impl OnBoards {
    fn build() -> Result<Self> {
        let rust = |profile| {
            let mut cargo = cross::cargo_in_profile("build", Board::Riscv32.target(), profile)?;
            cargo.args(["--quiet", "--package", PACKAGE, "--features", "g1gc-boards/riscv32"]);
            process::build_executable(&mut cargo)
        };
        Ok(Self { rust: [rust("firmware")?, rust("small")?], c: Firmware::build()? })
    }

    /// Each call's cost in the two builds.
    fn count(&self) -> Result<Vec<(Cost, Cost)>> {
        let run = |elf: &PathBuf, in_c| {
            let mut qemu = Board::Riscv32.qemu(elf, Emulation { cores: 1, icount: true }, &[])?;
            let (status, report) = qemu.capture(Duration::from_secs(120))?;
            ensure!(status.success(), "{} failed ({status})", qemu.quoted());
            parse(&(report + &self.c.run(in_c)?))
        };
        let [for_speed, for_size] = &self.rust;
        Ok(run(for_speed, "calls")?.into_iter().zip(run(for_size, "calls-small")?).collect())
    }
}

/// The programs for the boards and for the host.
pub struct Programs {
    on_boards: OnBoards,
    on_host: [PathBuf; 2],
}

impl Programs {
    pub fn build() -> Result<Self> {
        let mut cargo = process::cargo("build");
        let rust = process::build_executable(cargo.args(["--release", "--package", PACKAGE]))?;
        let c = cmake::build("benches/c/host", &[])?.join("calls");
        Ok(Self { on_boards: OnBoards::build()?, on_host: [rust, c] })
    }

    pub(super) fn bench(&self, runner: &Runner) -> Result<()> {
        runner.print(&board_table(&self.on_boards.count()?, &read_budgets()?));
        let header = ["call", "g1gc", "floor", "ratio"];
        let mut table = Table::new("The host: nanoseconds, with a loop.", header);
        for program in &self.on_host {
            for cost in parse(&Command::new(program).read()?)? {
                table.row(&cost.name, cells(&cost));
            }
        }
        runner.print(&table);
        Ok(())
    }
}

fn cells(&Cost { ours, floor, .. }: &Cost) -> [String; 3] {
    let figure = |cost: f64| format!("{cost:.*}", if cost < 10.0 { 2 } else { 0 });
    [figure(ours), figure(floor), format!("{:.1}", ours / floor)]
}

fn board_table(costs: &[(Cost, Cost)], budgets: &[Budget]) -> Table {
    let title = "Instructions, with a loop: Rust on riscv32, and C on cortex-m4.";
    let header = ["call", "g1gc", "floor", "ratio", "built for size", "what the floor leaves out"];
    let mut table = Table::new(title, header);
    for (for_speed, for_size) in costs {
        let budget = budgets.iter().find(|budget| budget.name == for_speed.name);
        let ([small, ..], note) = (cells(for_size), budget.map(|budget| budget.note.clone()));
        table.row(&for_speed.name, cells(for_speed).into_iter().chain([small]).chain(note));
    }
    table
}

/// For `cargo xtask test`: every call keeps its budgets, and is near its floor or says why not.
pub fn budgets() -> Result<()> {
    let (costs, budgets) = (OnBoards::build()?.count()?, read_budgets()?);
    println!("{}", board_table(&costs, &[]));
    ensure!(costs.len() == budgets.len(), "{BUDGETS} must have one line for each call");
    all(costs.iter().map(|(Cost { name, ours, floor }, for_size)| {
        let budget = budgets.iter().find(|budget| budget.name == *name);
        let Budget { most, note, .. } = budget.with_context(|| format!("{name}: no budget"))?;
        let spent = [*ours, for_size.ours];
        ensure!(spent[0] <= most[0] && spent[1] <= most[1], "{name}: {spent:.2?} is over {most:?}");
        let is_near = *ours <= MOST_UNEXPLAINED * floor;
        ensure!(is_near || !note.is_empty(), "{name}: far above its floor, and with no note");
        Ok(())
    }))
}

#[test]
fn a_report_gives_the_cost_of_one_call() {
    let costs = parse("C: load|00000300|100|40\n").unwrap();
    assert_eq!((&*costs[0].name, costs[0].ours, costs[0].floor), ("C: load", 12.0, 4.0));
    assert!(parse("hard fault").is_err() && parse("load|1|2").is_err());
}
