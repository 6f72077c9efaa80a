//! Programs on both collectors, side by side.

use super::{
    Firmware, Setting,
    firmware::{Report, Trial},
    in_parallel,
    timing::Timing,
};
use crate::table::{Table, geometric_mean, ratio};
use anyhow::{Context, Result, ensure};
use g1gc_programs::Program;

const NO_ROOM: &str = "no room";

#[rustfmt::skip]
const HEADER: [&str; 8] = [
    "program", "cost", "stretch", "mark and sweep's", "longest stall", "over goal", "full", "cycles",
];

/// One program on both collectors. A collector that ran out of memory has no timing.
pub struct Row {
    pub program: &'static Program,
    pub g1gc: Option<Timing>,
    mark_sweep: Option<Timing>,
    /// g1gc's full collections.
    pub full: u64,
    cycles: u64,
    /// The bytes alive, on average over the mark and sweep's collections, if it made any.
    pub live_bytes: Option<u64>,
}

impl Row {
    fn measure(firmware: &Firmware, program: &'static Program, setting: Setting) -> Result<Self> {
        let own = firmware.own_work(program.name, setting)?;
        let ours = firmware.on_g1gc(program.name, setting)?;
        let theirs = firmware.on_mark_sweep(program.name, setting.block_bytes(), setting)?;
        let time = |Trial { report, steps }: &Trial| {
            if report.out_of_memory {
                return Ok(None);
            }
            ensure!(report.checksum == own.report.checksum, "the checksums differ");
            ensure!(steps.len() == own.steps.len(), "the numbers of steps differ");
            Ok(Some(Timing::of(steps, &own.steps, setting)))
        };
        let (g1gc, mark_sweep) = (time(&ours)?, time(&theirs)?);
        let Report { full, cycles, .. } = ours.report;
        let live_bytes = (theirs.report.full > 0).then_some(theirs.report.live);
        Ok(Self { program, g1gc, mark_sweep, full, cycles, live_bytes })
    }

    /// g1gc's instructions over the mark and sweep's.
    pub fn cost(&self) -> Option<f64> {
        Some(ratio(self.g1gc?.total, self.mark_sweep?.total))
    }

    pub fn stretch(&self) -> Option<f64> {
        Some(self.g1gc?.stretch)
    }

    fn mark_sweep_stretch(&self) -> Option<f64> {
        Some(self.mark_sweep?.stretch)
    }

    fn cells(&self) -> Vec<String> {
        let cell =
            |figure: Option<f64>, or: &str| figure.map_or(or.into(), |it| format!("{it:.2}"));
        let mut cells = vec![cell(self.cost(), "")];
        cells.extend([self.stretch(), self.mark_sweep_stretch()].map(|it| cell(it, NO_ROOM)));
        if let Some(Timing { longest, over_goal, .. }) = self.g1gc {
            cells.extend([longest, over_goal, self.full, self.cycles].map(|it| it.to_string()));
        }
        cells
    }
}

/// Several programs in one setting.
pub struct Comparison {
    setting: Setting,
    pub rows: Vec<Row>,
    /// The runs that crashed, timed out or gave a wrong checksum. They hide no other row.
    pub failures: Vec<anyhow::Error>,
}

impl Comparison {
    pub fn measure(firmware: &Firmware, programs: &[&'static Program], setting: Setting) -> Self {
        let mut comparison = Self { setting, rows: Vec::new(), failures: Vec::new() };
        let measure = |program: &&'static Program| {
            Row::measure(firmware, program, setting)
                .with_context(|| format!("{} {setting}", program.name))
        };
        for row in in_parallel(programs, measure) {
            match row {
                Ok(row) => comparison.rows.push(row),
                Err(error) => comparison.failures.push(error),
            }
        }
        comparison
    }

    /// The geometric mean over the programs that have this figure, if any has.
    pub fn mean(&self, figure: fn(&Row) -> Option<f64>) -> Option<f64> {
        let figures: Vec<f64> = self.rows.iter().filter_map(figure).collect();
        (!figures.is_empty()).then(|| geometric_mean(&figures))
    }

    pub fn table(&self) -> Table {
        let mut table = Table::new(format!("riscv32, `{}`.", self.setting), HEADER);
        for row in &self.rows {
            table.row(row.program.name, row.cells());
        }
        let means = [Row::cost, Row::stretch, Row::mark_sweep_stretch].map(|it| self.mean(it));
        let cells = means.map(|mean| mean.map_or_else(String::new, |it| format!("**{it:.2}**")));
        table.row("**geometric mean**", cells);
        table
    }
}
