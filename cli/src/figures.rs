//! Statistics of a history.

use std::fmt;

use crate::{
    history::{History, Kind, Pause, StallKind},
    units::{count, time},
};

/// The figures of some pauses, or of other stalls.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Figures {
    /// How many there are.
    pub count: usize,
    /// Their time together.
    pub total: f64,
    /// The median.
    pub p50: f64,
    /// The 99th percentile.
    pub p99: f64,
    /// The longest.
    pub max: f64,
    /// How many took longer than the goal, if that is known.
    pub over_goal: Option<usize>,
}

impl Figures {
    /// Of every pause.
    pub fn of(history: &History) -> Self {
        Self::matching(history, |_| true)
    }

    /// Of the pauses of one kind.
    pub fn of_kind(history: &History, kind: Kind) -> Self {
        Self::matching(history, |pause| pause.kind == kind)
    }

    /// Of the other stalls of one kind.
    pub fn of_stalls(history: &History, kind: StallKind) -> Self {
        let stalls = history.stalls.iter().filter(|stall| stall.kind == kind);
        Self::of_times(history, stalls.map(|stall| stall.span.duration).collect())
    }

    fn matching(history: &History, wanted: impl Fn(&Pause) -> bool) -> Self {
        let pauses = history.pauses.iter().filter(|pause| wanted(pause));
        Self::of_times(history, pauses.map(|pause| pause.span.duration).collect())
    }

    fn of_times(history: &History, mut times: Vec<f64>) -> Self {
        times.sort_by(f64::total_cmp);
        let percentile = |percent: usize| {
            let rank = (times.len() * percent).div_ceil(100);
            rank.checked_sub(1).map_or(0.0, |index| times[index])
        };
        Self {
            count: times.len(),
            total: times.iter().sum(),
            p50: percentile(50),
            p99: percentile(99),
            max: percentile(100),
            over_goal: history.goal.map(|goal| times.iter().filter(|&&time| time > goal).count()),
        }
    }
}

impl fmt::Display for Figures {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [total, p50, p99, max] = [self.total, self.p50, self.p99, self.max].map(time);
        let pauses = count(self.count, "pause");
        write!(f, "{pauses}, {total} in all; median {p50}, 99th percentile {p99}, longest {max}")?;
        self.over_goal.map_or(Ok(()), |over| write!(f, "; {over} over the goal"))
    }
}

/// Minimum mutator utilisation: for each length in `windows`, the least share of any window that
/// long that was free of stalls.
pub fn utilisation(history: &History, windows: &[f64]) -> Vec<f64> {
    let stalls = merged(history);
    windows.iter().map(|&window| (1.0 - busiest(&stalls, window) / window).max(0.0)).collect()
}

/// The utilisation for each power of ten from the longest stall to the length of the log.
pub(crate) fn usual_windows(history: &History) -> Vec<(f64, f64)> {
    let Some((first, last)) = history.extent() else { return Vec::new() };
    let longest = history.stretches().map(|(start, end)| end - start).fold(0.0, f64::max);
    let windows = (3..=12).map(|power| 10f64.powi(power));
    let windows: Vec<_> = windows.filter(|it| (longest..=last - first).contains(it)).collect();
    windows.iter().copied().zip(utilisation(history, &windows)).collect()
}

/// The stalls in order, with those that overlap made one.
pub(crate) fn merged(history: &History) -> Vec<(f64, f64)> {
    let mut stalls: Vec<_> = history.stretches().collect();
    stalls.sort_by(|a, b| a.0.total_cmp(&b.0));
    stalls.dedup_by(|next, kept| {
        let overlaps = next.0 <= kept.1;
        if overlaps {
            kept.1 = kept.1.max(next.1);
        }
        overlaps
    });
    stalls
}

/// The most stalled time in any window. Some worst window ends where a stall does.
fn busiest(stalls: &[(f64, f64)], window: f64) -> f64 {
    let (mut oldest, mut inside, mut most) = (0, 0.0, 0.0);
    for &(start, end) in stalls {
        inside += end - start;
        let edge = end - window;
        while stalls[oldest].1 < edge {
            inside -= stalls[oldest].1 - stalls[oldest].0;
            oldest += 1;
        }
        most = f64::max(most, inside - (edge - stalls[oldest].0).max(0.0));
    }
    most
}
