//! Gathers runs of regions into lines, so that no line stays open between two events.

use core::fmt::{self, Write};

use super::notes::Ergonomics;
use crate::base::event::Role;

const RUNS_A_LINE: usize = 12;

#[derive(Debug)]
struct Run {
    count: u32,
    role: Role,
    live_percent: u8,
}

#[derive(Debug)]
pub(super) struct RegionLine {
    first: u32,
    end: u32,
    /// Where a map ends.
    regions: u32,
    runs: heapless::Vec<Run, RUNS_A_LINE>,
}

impl RegionLine {
    pub(super) const fn new() -> Self {
        Self { first: 0, end: 0, regions: 0, runs: heapless::Vec::new() }
    }

    pub(super) fn expect(&mut self, regions: u32) {
        self.regions = regions;
    }

    /// `classic` is the time of the last pause, in the log of a classic heap.
    pub(super) fn add(
        &mut self,
        out: &mut dyn Write,
        classic: Option<u64>,
        first: u32,
        count: u32,
        role: Role,
        live_percent: u8,
    ) -> fmt::Result {
        if first != self.end || self.runs.is_full() {
            self.flush(out, classic)?;
        }
        if self.runs.is_empty() {
            self.first = first;
        }
        self.end = first.saturating_add(count);
        self.runs.push(Run { count, role, live_percent }).map_err(|_| fmt::Error)?;
        if self.end == self.regions { self.flush(out, classic) } else { Ok(()) }
    }

    pub(super) fn flush(&mut self, out: &mut dyn Write, classic: Option<u64>) -> fmt::Result {
        if self.runs.is_empty() {
            return Ok(());
        }
        let runs = core::mem::take(&mut self.runs);
        match classic {
            Some(_) => write!(out, "{} (Heap) Regions from {}:", Ergonomics(classic), self.first),
            None => write!(out, "   [Regions from {}:", self.first),
        }?;
        runs.iter().try_for_each(|run| write!(out, " {run}"))?;
        writeln!(out, "]")
    }
}

impl fmt::Display for Run {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.count != 1 {
            write!(f, "{}*", self.count)?;
        }
        let letter = match self.role {
            Role::Free => return f.write_char('F'),
            Role::Eden => 'E',
            Role::Survivor => 'S',
            Role::Old => 'O',
            Role::StartsHumongous => 'H',
            Role::ContinuesHumongous => 'C',
        };
        write!(f, "{letter}:{}", self.live_percent)
    }
}
