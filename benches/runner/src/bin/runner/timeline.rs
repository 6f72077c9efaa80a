//! One thread's recent clock readings, and how much of a pause they show that it did not run.

use crate::usage::Usage;
use serde::Serialize;
use std::collections::VecDeque;

/// Reading the usage takes three system calls, so it is done at most this often, in nanoseconds.
const USAGE_INTERVAL: u64 = 20_000;
/// More readings than lie between the start of a pause and the news of it.
const HISTORY: usize = 4096;

/// A pause that broke the goal, and what its thread did meanwhile. docs/xtask.md has the fields.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub struct Overrun {
    pause_ns: u64,
    descheduled_ns: u64,
    other_threads_ns: u64,
    preemptions: u64,
    sleeps: u64,
}

/// The usage, which was read at some moment from `from` to `to` on the wall clock.
#[derive(Clone, Copy)]
struct Probe {
    from: u64,
    to: u64,
    usage: Usage,
}

#[derive(Default)]
pub struct Timeline {
    /// What the collector was told. A pause begins and ends at two of its own thread's readings.
    readings: VecDeque<u64>,
    probes: VecDeque<Probe>,
}

impl Timeline {
    /// Gives the wall time, and notes the usage if that is due.
    pub fn read(&mut self, wall: impl Fn() -> u64, usage: impl Fn() -> Option<Usage>) -> u64 {
        let from = wall();
        let is_due = self.probes.back().is_none_or(|last| from - last.to >= USAGE_INTERVAL);
        if let Some(usage) = is_due.then(usage).flatten() {
            remember(&mut self.probes, Probe { from, to: wall(), usage });
        }
        remember(&mut self.readings, from);
        from
    }

    /// `None` unless the pause was this thread's. The time without a core is a lower bound.
    pub fn explain(&self, start: u64, end: u64) -> Option<Overrun> {
        [start, end].iter().try_for_each(|it| self.readings.binary_search(it).ok().map(drop))?;
        let pause_ns = end - start;
        let mut overrun =
            Overrun { pause_ns, descheduled_ns: 0, other_threads_ns: 0, preemptions: 0, sleeps: 0 };
        let latest = |at| self.probes.iter().rposition(|probe| probe.from <= at);
        let probes: Vec<_> = self.probes.range(latest(start)?..=latest(end)?).collect();
        for pair in probes.windows(2) {
            let (before, after) = (pair[0], pair[1]);
            let grown =
                |total: fn(&Usage) -> u64| total(&after.usage).saturating_sub(total(&before.usage));
            // Only time that surely lies between the two probes, and in the pause, counts.
            let inside = after.from.saturating_sub(before.to.max(start));
            let sleeps = grown(|it| it.sleeps);
            // A thread that sleeps in a pause waits for the collector's other threads.
            if sleeps == 0 {
                overrun.descheduled_ns += inside.saturating_sub(grown(|it| it.own));
            }
            overrun.other_threads_ns += grown(|it| it.others);
            overrun.preemptions += grown(|it| it.preemptions);
            overrun.sleeps += sleeps;
        }
        Some(overrun)
    }
}

fn remember<T>(history: &mut VecDeque<T>, item: T) {
    if history.len() == HISTORY {
        history.pop_front();
    }
    history.push_back(item);
}

#[test]
fn only_time_without_a_core_inside_the_pause_is_excused() {
    const MS: u64 = 1_000_000;
    let mut timeline = Timeline::default();
    // The thread loses 4 ms before the pause and 2 ms in it, and then sleeps for 3 ms.
    for (wall, own, preemptions, sleeps) in
        [(0, 0, 0, 0), (5, 1, 1, 0), (8, 2, 2, 0), (11, 2, 2, 1)]
    {
        let usage = Usage { own: own * MS, others: 0, sleeps, preemptions };
        timeline.read(|| wall * MS, || Some(usage));
    }
    let (pause_ns, descheduled_ns) = (6 * MS, 2 * MS);
    let expected =
        Overrun { pause_ns, descheduled_ns, other_threads_ns: 0, preemptions: 1, sleeps: 1 };
    assert_eq!(timeline.explain(5 * MS, 11 * MS), Some(expected));
    assert_eq!(timeline.explain(5 * MS + 1, 11 * MS), None);
}
