//! Reports, for people.

use crate::{program::Job, report::Report};
use core::fmt::{self, Display, Write};

/// Each column's heading and width.
const COLUMNS: [(&str, usize); 10] = [
    ("block", 6),
    ("checksum", 9),
    ("time", 9),
    ("young", 6),
    ("mixed", 6),
    ("full", 5),
    ("marks", 6),
    ("p50 pause", 10),
    ("max pause", 10),
    ("max assist", 11),
];

pub(crate) fn write(out: &mut dyn Write, jobs: &[Job], reports: &[Report]) -> fmt::Result {
    row(out, &"workload", COLUMNS.each_ref().map(|(heading, _)| heading as &dyn Display))?;
    for (job, report) in jobs.iter().zip(reports) {
        let Report { collections, pauses, .. } = report;
        let cells: [&dyn Display; _] = [
            &Bytes(report.block_bytes),
            &report.checksum,
            &Time(report.wall_ns),
            &collections.young,
            &collections.mixed,
            &collections.full,
            &collections.mark_cycles,
            &Time(pauses.p50_ns),
            &Time(pauses.max_ns),
            &Time(report.assists.max_ns),
        ];
        row(out, job, cells)?;
        if let Some(irq) = report.irq {
            let (ticks, missed, latency) = (irq.ticks, irq.missed, Time(irq.max_latency_ns));
            writeln!(
                out,
                "  interrupts: {ticks} served, {missed} missed, worst latency {latency}"
            )?;
        }
    }
    Ok(())
}

fn row(out: &mut dyn Write, first: &dyn Display, cells: [&dyn Display; 10]) -> fmt::Result {
    write!(out, "{:<24}", text(first)?)?;
    for (cell, (_, width)) in cells.into_iter().zip(COLUMNS) {
        write!(out, " {:>width$}", text(cell)?)?;
    }
    writeln!(out)
}

/// Only a string can be padded as a whole.
fn text(cell: &dyn Display) -> Result<heapless::String<48>, fmt::Error> {
    heapless::format!("{cell}")
}

struct Bytes(usize);

impl Display for Bytes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0.trailing_zeros() {
            20.. => write!(f, "{}m", self.0 >> 20),
            10.. => write!(f, "{}k", self.0 >> 10),
            _ => write!(f, "{}", self.0),
        }
    }
}

struct Time(u64);

impl Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (tenth, unit) = match self.0 {
            0..1000 => return write!(f, "{} ns", self.0),
            1000..1_000_000 => (100, "us"),
            1_000_000..10_000_000_000 => (100_000, "ms"),
            _ => (100_000_000, "s"),
        };
        let tenths = (self.0 + tenth / 2) / tenth;
        write!(f, "{}.{} {unit}", tenths / 10, tenths % 10)
    }
}
