//! Programs on both collectors, side by side.

use super::firmware::{Firmware, Report, Setting, in_parallel};
use crate::table::{Table, millions, ratio};
use anyhow::{Result, ensure};
use g1gc_programs::Program;

/// Where the mark and sweep runs out of memory, it gives its checksum in a block this much larger.
const ROOMY: u32 = 4;

const NO_ROOM: &str = "no room";

const HEADER: [&str; 12] = [
    "program",
    "live",
    "g1gc",
    "mark and sweep",
    "ratio",
    "longest stall",
    "its longest",
    "over goal",
    "full",
    "young/mixed/cycles",
    "utilisation",
    "its utilisation",
];

/// One program on both collectors.
pub struct Row {
    pub program: &'static Program,
    pub g1gc: Report,
    pub mark_sweep: Report,
    /// The bytes alive, on average over the collections of a mark and sweep that completed, if it
    /// made any.
    pub live_bytes: Option<u64>,
}

impl Row {
    fn measure(firmware: &Firmware, program: &'static Program, setting: Setting) -> Result<Self> {
        let (name, block) = (program.name, setting.block_bytes());
        let g1gc = firmware.on_g1gc(name, setting)?;
        let mark_sweep = firmware.on_mark_sweep(name, block, setting)?;
        let complete = if mark_sweep.out_of_memory {
            firmware.on_mark_sweep(name, ROOMY * block, setting)?
        } else {
            mark_sweep
        };
        ensure!(!complete.out_of_memory, "{name} {setting}: no checksum to compare with");
        let agree = g1gc.out_of_memory || g1gc.checksum == complete.checksum;
        ensure!(agree, "{name} {setting}: the checksums differ");
        Ok(Self {
            program,
            g1gc,
            mark_sweep,
            live_bytes: (complete.full > 0).then_some(complete.live),
        })
    }

    /// g1gc's instructions over the mark and sweep's, if both had room.
    pub fn ratio(&self) -> Option<f64> {
        let both = !self.g1gc.out_of_memory && !self.mark_sweep.out_of_memory;
        both.then(|| ratio(self.g1gc.total, self.mark_sweep.total))
    }

    fn cells(&self, setting: Setting) -> [String; HEADER.len() - 1] {
        let (ours, theirs) = (&self.g1gc, &self.mark_sweep);
        let total =
            |it: &Report| if it.out_of_memory { NO_ROOM.into() } else { millions(it.total) };
        let if_done = |it: &Report, cell| if it.out_of_memory { String::new() } else { cell };
        let share = |bytes| format!("{:.0}%", 100.0 * ratio(bytes, setting.block_bytes().into()));
        [
            self.live_bytes.map_or_else(String::new, share),
            total(ours),
            total(theirs),
            self.ratio().map_or_else(String::new, |ratio| format!("{ratio:.2}")),
            if_done(ours, ours.longest.to_string()),
            if_done(theirs, theirs.longest.to_string()),
            if_done(ours, ours.over_goal.to_string()),
            if_done(ours, ours.full.to_string()),
            if_done(ours, format!("{}/{}/{}", ours.young, ours.mixed, ours.cycles)),
            if_done(ours, format!("{}%", ours.utilisation)),
            if_done(theirs, format!("{}%", theirs.utilisation)),
        ]
    }
}

/// Several programs in one setting.
pub struct Comparison {
    pub setting: Setting,
    pub rows: Vec<Row>,
    /// The runs that crashed, timed out or gave a wrong checksum. They hide no other row.
    pub failures: Vec<anyhow::Error>,
}

impl Comparison {
    pub fn measure(firmware: &Firmware, programs: &[&'static Program], setting: Setting) -> Self {
        let mut comparison = Self { setting, rows: Vec::new(), failures: Vec::new() };
        for row in in_parallel(programs, |program| Row::measure(firmware, program, setting)) {
            match row {
                Ok(row) => comparison.rows.push(row),
                Err(error) => comparison.failures.push(error),
            }
        }
        comparison
    }

    /// The geometric mean of the ratios, if there are any.
    pub fn mean_ratio(&self) -> Option<f64> {
        let logarithms: Vec<f64> = self.rows.iter().filter_map(Row::ratio).map(f64::ln).collect();
        let mean = logarithms.iter().sum::<f64>() / logarithms.len() as f64;
        (!logarithms.is_empty()).then(|| mean.exp())
    }

    pub fn table(&self) -> Table {
        let Setting { kib, live, goal, .. } = self.setting;
        let title = format!(
            "riscv32, {kib} KiB, {live}% live, a goal of {goal}: millions of instructions."
        );
        let mut table = Table::new(title, HEADER);
        for row in &self.rows {
            table.row(row.program.name, row.cells(self.setting));
        }
        if let Some(mean) = self.mean_ratio() {
            let cells = ["", "", "", &format!("**{mean:.2}**")].map(String::from);
            table.row("**geometric mean**", cells);
        }
        table
    }
}
