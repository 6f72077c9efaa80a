//! The spread of the pacer's figures over the cycles of a log.

use crate::{
    history::{History, Pacing},
    units::{percent, size, time},
};

/// One of the pacer's figures.
pub(crate) struct Figure {
    /// Its field in the JSON, and its name on the page.
    pub(crate) key: &'static str,
    pub(crate) name: &'static str,
    pub(crate) show: fn(f64) -> String,
    of: fn(&Pacing) -> f64,
}

pub(crate) const FIGURES: [Figure; 4] = [
    Figure { key: "room_bytes", name: "room after a cycle", show: size, of: |it| it.room },
    Figure { key: "runway_bytes", name: "runway of the next", show: size, of: |it| it.runway },
    Figure { key: "marking_ns", name: "marking, as forecast", show: time, of: |it| it.marking },
    Figure { key: "share", name: "program's share in marking", show: percent, of: |it| it.share },
];

impl Figure {
    /// The least, the median and the greatest. `None` if the log has no pacing line.
    pub(crate) fn spread(&self, history: &History) -> Option<[f64; 3]> {
        let mut values: Vec<_> = history.pacings.iter().map(self.of).collect();
        values.sort_by(f64::total_cmp);
        let last = values.len().checked_sub(1)?;
        Some([0, last / 2, last].map(|index| values[index]))
    }
}
