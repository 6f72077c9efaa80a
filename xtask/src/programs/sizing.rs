//! Checks [`Sizing`] against the programs: each gets the most live data that it allows in the block.

use super::{Firmware, Setting, in_parallel, timing::Timing};
use crate::table::Table;
use anyhow::Result;
use g1gc::Sizing;
use g1gc_programs::{LEAST_LIVE_BYTES, PROGRAMS, Program};

/// The share of its worst frame that each program asks for.
pub const SHARE_PERCENT: u32 = 40;

pub struct Row {
    pub program: &'static Program,
    /// The share of the block that may be alive and how the program then ran, if any share will do.
    pub outcome: Option<(u32, Timing)>,
    pub full: u64,
}

impl Row {
    fn measure(firmware: &Firmware, program: &'static Program, setting: Setting) -> Result<Self> {
        let own = firmware.own_work(program.name, setting)?;
        let instructions: u64 = own.steps.iter().copied().map(u64::from).sum();
        let allocated = firmware.on_g1gc(program.name, setting)?.report.allocated;
        let bytes = (allocated * u64::from(setting.frame) / instructions) as usize;
        let fits = |setting: &Setting| {
            let live = setting.live_bytes();
            let sizing = Sizing::new(live as usize)
                .largest_object((program.largest_object)(live) as usize)
                .allocating(bytes, setting.frame)
                .share_percent(SHARE_PERCENT);
            live >= LEAST_LIVE_BYTES
                && sizing.block_bytes().is_some_and(|it| it <= setting.block_bytes() as usize)
        };
        let Some(setting) = (1..100).rev().map(|live| Setting { live, ..setting }).find(fits)
        else {
            return Ok(Self { program, outcome: None, full: 0 });
        };
        let own = firmware.own_work(program.name, setting)?;
        let trial = firmware.on_g1gc(program.name, setting)?;
        anyhow::ensure!(trial.report.checksum == own.report.checksum, "{} failed", program.name);
        let timing = Timing::of(&trial.steps, &own.steps, setting);
        Ok(Self { program, outcome: Some((setting.live, timing)), full: trial.report.full })
    }

    /// The share of its worst frame that the program had, in percent.
    pub fn share(&self) -> Option<f64> {
        self.outcome.map(|(_, timing)| 100.0 / timing.stretch)
    }
}

pub fn measure(firmware: &Firmware, setting: Setting) -> Result<Vec<Row>> {
    let programs = PROGRAMS.each_ref();
    in_parallel(&programs, |program| Row::measure(firmware, program, setting)).into_iter().collect()
}

pub fn table(rows: &[Row]) -> Table {
    let title = format!("The live data that `Sizing` allows for a share of {SHARE_PERCENT}%.");
    let mut table = Table::new(title, ["program", "live, %", "share, %", "over goal", "full"]);
    for row in rows {
        let cells = row.outcome.zip(row.share()).map(|((live, timing), share)| {
            vec![
                live.to_string(),
                format!("{share:.0}"),
                timing.over_goal.to_string(),
                row.full.to_string(),
            ]
        });
        table.row(row.program.name, cells.unwrap_or_else(|| vec!["none".into()]));
    }
    table
}
