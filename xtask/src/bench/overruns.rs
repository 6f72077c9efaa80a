//! How many of the pauses that break the goal do so because their thread had no core.

use super::{
    collector::Job,
    jobs::Runner,
    sample::{Overrun, Sample},
};
use crate::table::{Table, millions, share};
use anyhow::Result;

/// Runs g1gc's `jobs` anew, since reading the processor clocks slows them.
pub fn overruns(runner: &mut Runner, jobs: &[Job<'_>], runs: u32, goal: u64) -> Result<()> {
    let traced: Vec<Job> = jobs.iter().map(|job| job.clone().with_option("--overruns")).collect();
    let samples = runner.interleave(&traced, runs)?;
    let mut tallies: Vec<Tally> = samples.iter().map(|runs| Tally::of(runs, goal)).collect();
    tallies.push(Tally::of(&samples.concat(), goal));

    let title = "g1gc's pauses over all seeds, in separate runs that read the thread's CPU clock.";
    let names = jobs.iter().map(|job| job.work.name());
    let mut table = Table::new(title, [""].into_iter().chain(names).chain(["all"]));
    let mut row =
        |label: &str, cell: fn(&Tally) -> String| table.row(label, tallies.iter().map(cell));
    row("pauses", |it| it.pauses.to_string());
    row("over the goal", |it| it.over.to_string());
    row("of those, found in a thread's readings", |it| it.traced.to_string());
    row("of those, within it but for descheduling", |it| it.explained.to_string());
    row("of those, with no context switch", |it| it.stolen.to_string());
    row("descheduled during overruns, ms", |it| millions(it.descheduled));
    row("**within the goal by the wall clock**", |it| it.within(0));
    row("**without the overruns that descheduling explains**", |it| it.within(it.explained));
    row("the same, if g1gc's other threads are blamed first", |it| it.within(it.by_strangers));
    runner.print(&table);
    Ok(())
}

#[derive(Debug, Default)]
struct Tally {
    pauses: u64,
    over: u64,
    traced: u64,
    /// Overruns that keep the goal without the time for which their thread had no core.
    explained: u64,
    /// Those during which the kernel switched no thread: a hypervisor took the core.
    stolen: u64,
    /// Those that keep it even if all that g1gc's other threads ran was on that core.
    by_strangers: u64,
    descheduled: u64,
}

impl Tally {
    fn of(runs: &[Sample], goal: u64) -> Self {
        let overruns = || runs.iter().flat_map(|run| &run.overruns);
        let fits = |it: &Overrun, excused: u64| it.pause_ns.saturating_sub(excused) <= goal;
        let explained = || overruns().filter(|it| fits(it, it.descheduled_ns));
        let by_strangers = explained()
            .filter(|it| fits(it, it.descheduled_ns.saturating_sub(it.other_threads_ns)));
        Self {
            pauses: runs.iter().map(|run| run.pauses.count).sum(),
            over: runs.iter().map(|run| run.pauses.over_goal).sum(),
            traced: overruns().count() as u64,
            explained: explained().count() as u64,
            stolen: explained().filter(|it| it.preemptions + it.sleeps == 0).count() as u64,
            by_strangers: by_strangers.count() as u64,
            descheduled: overruns().map(|it| it.descheduled_ns).sum(),
        }
    }

    /// The share of pauses that keep the goal, with `excused` overruns left out altogether.
    fn within(&self, excused: u64) -> String {
        share(self.pauses - self.over, self.pauses - excused)
    }
}

#[test]
fn an_overrun_is_excused_only_if_the_rest_of_it_keeps_the_goal() {
    let overrun = |descheduled_ns, other_threads_ns, preemptions| Overrun {
        pause_ns: 30,
        descheduled_ns,
        other_threads_ns,
        preemptions,
        sleeps: 0,
    };
    let overruns = vec![overrun(20, 0, 0), overrun(25, 6, 1), overrun(19, 0, 1)];
    let mut run = Sample { overruns, ..Sample::default() };
    (run.pauses.count, run.pauses.over_goal) = (102, 4);
    let tally = Tally::of(&[run], 10);
    assert_eq!((tally.traced, tally.explained, tally.stolen, tally.by_strangers), (3, 2, 1, 1));
    assert_eq!([tally.within(0), tally.within(tally.explained)], ["96.07%", "98.00%"]);
}
