//! How much of the heap is live, as well as a log can tell.

use crate::history::{History, Kind, Pause, RegionMap};

pub(crate) struct Live {
    pub(crate) bytes: f64,
    /// The largest that the heap ever was.
    pub(crate) capacity: f64,
    /// Only the heap's use is known, dead objects and all.
    pub(crate) includes_garbage: bool,
}

impl Live {
    /// The most that a full collection left. Failing that, the least in the second half of the log
    /// that marking found, or that a pause left.
    pub(crate) fn estimate(history: &History) -> Option<Self> {
        let pauses = &history.pauses;
        let left = |pause: &Pause| Some(pause.heap?.after);
        let full = pauses.iter().filter(|pause| pause.kind == Kind::Full);
        let compacted = full.filter_map(left).reduce(f64::max);

        let late = pauses.len() / 2;
        let maps = history.maps.iter().filter(|map| map.pause >= late);
        let marked = maps.filter_map(|map| live_in(map, history.region?)).reduce(f64::min);
        let used = pauses[late..].iter().filter_map(left).reduce(f64::min);

        let capacities = pauses.iter().filter_map(|pause| Some(pause.heap?.capacity));
        Some(Self {
            bytes: compacted.or(marked).or(used)?,
            capacity: capacities.reduce(f64::max)?.max(1.0),
            includes_garbage: compacted.or(marked).is_none(),
        })
    }

    pub(crate) fn share(&self) -> f64 {
        self.bytes / self.capacity
    }
}

/// `None` if a line at the map's start or in its middle is lost.
fn live_in(map: &RegionMap, region: f64) -> Option<f64> {
    let (_, percents) = map.runs.iter().try_fold((0, 0.0), |(next, sum), run| {
        let live = f64::from(run.count) * f64::from(run.live_percent);
        (run.first == next).then_some((next + run.count, sum + live))
    })?;
    Some(percents / 100.0 * region)
}
