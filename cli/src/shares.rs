//! Where the time went: to the program, to each kind of stall, or to logging.

use crate::{
    figures::merged,
    history::{History, StallKind},
    units::{percent, time},
};

/// The names of [`Shares::parts`].
pub(crate) const PARTS: [&str; 5] = ["pauses", "waits", "assists", "sweeping steps", "logging"];

pub(crate) struct Shares {
    /// From the first stall's start to the last one's end, if the log has stamps.
    pub(crate) elapsed: Option<f64>,
    /// The time in each of [`PARTS`]. What logging added to the pauses counts as logging.
    pub(crate) parts: [f64; PARTS.len()],
    /// The time in the listener and in pauses, if the log tells.
    pub(crate) logging: Option<(f64, f64)>,
    /// What is left of `elapsed`. Stalls of several threads that overlap are taken off once.
    pub(crate) program: Option<f64>,
}

impl Shares {
    pub(crate) fn of(history: &History) -> Self {
        let stalls = |kind| {
            let stalls = history.stalls.iter().filter(|stall| stall.kind == kind);
            stalls.fold(0.0, |sum, stall| sum + stall.span.duration)
        };
        let costs = history.log_costs.iter().map(|cost| (cost.listener.duration, cost.in_pauses));
        let logging = costs.reduce(|a, b| (a.0 + b.0, a.1 + b.1));
        let (listener, in_pauses) = logging.unwrap_or_default();
        let paused: f64 = history.pauses.iter().map(|pause| pause.span.duration).sum();
        let in_pauses = in_pauses.min(paused);
        let [waits, assists, sweeps] = StallKind::ALL.map(stalls);

        let elapsed = history.extent().map(|(first, last)| last - first);
        let stalled: f64 = merged(history).iter().map(|(start, end)| end - start).sum();
        let elapsed = elapsed.filter(|&elapsed| history.pauses.len() > 1 && elapsed > stalled);
        Self {
            elapsed,
            parts: [paused - in_pauses, waits, assists, sweeps, listener + in_pauses],
            logging,
            program: elapsed.map(|elapsed| (elapsed - stalled - listener).max(0.0)),
        }
    }

    /// `time` as a share of the whole.
    pub(crate) fn share(&self, time: f64) -> Option<f64> {
        Some(time / self.elapsed?)
    }

    pub(crate) fn logging_time(&self) -> f64 {
        self.parts[PARTS.len() - 1]
    }

    /// One line for a terminal.
    pub(crate) fn sentence(&self) -> Option<String> {
        let (elapsed, program) = (self.elapsed?, self.program?);
        let parts = [("the program", program)].into_iter().chain(PARTS.into_iter().zip(self.parts));
        let parts = parts.filter(|&(_, ns)| ns > 0.0);
        let parts = parts.map(|(name, ns)| format!("{name} {}", percent(ns / elapsed)));
        Some(format!("Of {}: {}", time(elapsed), parts.collect::<Vec<_>>().join(", ")))
    }
}
