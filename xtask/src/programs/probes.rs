//! Two more measurements on the programs' firmware: how full equal arrays get a heap, and what a
//! full collection costs.

use super::{Firmware, Setting, firmware::Report, in_parallel};
use crate::table::{Table, ratio};
use anyhow::{Result, ensure};
use g1gc_programs::FRAGMENTED;

/// Lengths at and around the fractions and multiples of a region, and Ethernet's longest frame.
const FILL_LENS: [u32; 10] = [520, 690, 1016, 1024, 1030, 1514, 2040, 2048, 3000, 4096];

/// One figure for each collector.
pub struct Figures {
    pub case: String,
    pub g1gc: f64,
    pub mark_sweep: f64,
}

/// The percentage of the heap's capacity that the elements of equal byte arrays fill.
pub fn fill(firmware: &Firmware, setting: Setting) -> Result<Vec<Figures>> {
    let measure = |&len: &u32| {
        let share = |it: Report| 100.0 * ratio(it.objects * u64::from(len), it.capacity);
        probe(firmware, format!("fill {len}"), setting, share)
    };
    in_parallel(&FILL_LENS, measure).into_iter().collect()
}

/// The instructions of a full collection, for each live object.
pub fn full(firmware: &Firmware, setting: Setting) -> Result<Vec<Figures>> {
    let cost = |it: Report| ratio(it.instructions, it.objects);
    let measure = |name: &&str| probe(firmware, format!("full {name}"), setting, cost);
    in_parallel(&FRAGMENTED.each_ref().map(|heap| heap.name), measure).into_iter().collect()
}

fn probe(
    firmware: &Firmware,
    case: String,
    setting: Setting,
    figure: impl Fn(Report) -> f64,
) -> Result<Figures> {
    let ours = firmware.on_g1gc(&case, setting)?.report;
    let theirs = firmware.on_mark_sweep(&case, setting.block_bytes(), setting)?.report;
    ensure!(!ours.out_of_memory && !theirs.out_of_memory, "{case} {setting}: out of memory");
    Ok(Figures { case, g1gc: figure(ours), mark_sweep: figure(theirs) })
}

pub fn fill_table(figures: &[Figures]) -> Table {
    table("Equal byte arrays: percent of the heap's capacity that they fill.", figures)
}

pub fn full_table(figures: &[Figures]) -> Table {
    table("A full collection: instructions for each live object.", figures)
}

fn table(title: &str, figures: &[Figures]) -> Table {
    let mut table = Table::new(title, ["case", "g1gc", "mark and sweep"]);
    for Figures { case, g1gc, mark_sweep } in figures {
        table.row(case, [g1gc, mark_sweep].map(|figure| format!("{figure:.1}")));
    }
    table
}
