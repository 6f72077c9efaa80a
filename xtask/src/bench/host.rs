//! The sections that time whole workloads on this machine.

use super::{
    Args,
    chart::{self, Panel},
    collector::{Collector, Job, Kind},
    jobs::Runner,
    overruns::overruns,
    sample::{Sample, median},
};
use crate::table::{Table, millions, ratio, share};
use anyhow::Result;

pub const GOAL: u64 = 1_000_000;

/// For each workload, the median run of each entrant. The first is g1gc, and warmed-up JVMs come
/// last.
struct Race<'a> {
    entrants: Vec<Entrant<'a>>,
    /// g1gc's, one for each workload.
    jobs: Vec<Job<'a>>,
    medians: Vec<Sample>,
}

#[derive(Clone, Copy)]
struct Entrant<'a> {
    collector: &'a Collector,
    is_warm: bool,
}

impl Entrant<'_> {
    fn name(self) -> String {
        format!("{}{}", self.collector.name, if self.is_warm { ", warmed up" } else { "" })
    }

    fn is_cold_g1(self) -> bool {
        self.collector.is_hotspot_g1() && !self.is_warm
    }
}

/// Default options, against every peer.
pub fn defaults(runner: &mut Runner, args: &Args, collectors: &[Collector]) -> Result<()> {
    let race = Race::run(runner, args, collectors.iter().collect(), Job::with_warm_run)?;
    let mut times = race.times("Host, default options");
    race.compare(&mut times, "g1gc / fastest cold HotSpot G1", Entrant::is_cold_g1);
    race.compare(&mut times, "g1gc / fastest warmed-up HotSpot G1", |peer| peer.is_warm);
    race.compare(&mut times, "g1gc / libgc", |peer| peer.collector.kind == Kind::Libgc);
    race.compare(&mut times, "g1gc / fastest peer", |peer| peer.collector.kind != Kind::G1gc);
    runner.print(&times);
    runner.print(&race.percentiles());
    race.draw(runner, args, "pauses.svg")
}

/// A goal of 1 ms, against HotSpot's G1 with the same goal.
pub fn goal(runner: &mut Runner, args: &Args, collectors: &[Collector]) -> Result<()> {
    let g1s = collectors.iter().filter(|it| it.kind == Kind::G1gc || it.is_hotspot_g1());
    let race = Race::run(runner, args, g1s.collect(), |job| job.with_goal(Some(GOAL)))?;
    let mut times = race.times("Host, 1 ms goal");
    race.compare(&mut times, "g1gc / fastest HotSpot G1", Entrant::is_cold_g1);
    runner.print(&times);
    runner.print(&race.percentiles());
    runner.print(&race.table("Pauses within 1 ms; full collections.", &[], |sample| {
        let (count, over) = (sample.pauses.count, sample.pauses.over_goal);
        format!("{} of {count}; {}", share(count - over, count), sample.full_collections)
    }));
    overruns(runner, &race.jobs, args.runs, GOAL)?;
    race.draw(runner, args, "pauses-goal.svg")
}

/// One worker against two.
pub fn workers(runner: &mut Runner, args: &Args, g1gc: &Collector) -> Result<()> {
    let [.., (shuffle, block)] = args.host_sizes();
    let with =
        |count| g1gc.job(shuffle, block).with_option(format!("-XX:ParallelGCThreads={count}"));
    let samples = runner.interleave(&[with(1), with(2)], args.runs)?;
    let [one, two] = [0, 1].map(|job| median(&samples[job], |sample| sample.pauses.total));

    let header = ["workers", "total pause, ms", "pauses", "wall time, ms"];
    let mut table = Table::new(format!("Host, `{shuffle}`."), header);
    for (workers, Sample { pauses, wall, .. }) in [(1, one), (2, two)] {
        table.row(workers, [millions(pauses.total), pauses.count.to_string(), millions(*wall)]);
    }
    table.row("**2 / 1**", [format!("**{:.2}**", ratio(two.pauses.total, one.pauses.total))]);
    runner.print(&table);

    let title = "Total pause in ms, run by run.";
    let mut table = Table::new(title, ["seed", "1 worker", "2 workers", "2 / 1"]);
    for (seed, (one, two)) in (1..).zip(samples[0].iter().zip(&samples[1])) {
        let (one, two) = (one.pauses.total, two.pauses.total);
        table.row(seed, [millions(one), millions(two), format!("{:.2}", ratio(two, one))]);
    }
    runner.print(&table);
    Ok(())
}

impl<'a> Race<'a> {
    fn run(
        runner: &mut Runner,
        args: &Args,
        collectors: Vec<&'a Collector>,
        adapt: impl Fn(Job<'a>) -> Job<'a>,
    ) -> Result<Self> {
        let mut jobs = Vec::new();
        for (workload, block) in args.host_sizes() {
            jobs.extend(collectors.iter().map(|it| adapt(it.job(workload, block))));
        }
        let samples = runner.interleave(&jobs, args.runs)?;
        let mut race = Self { entrants: Vec::new(), jobs: Vec::new(), medians: Vec::new() };
        for (jobs, cold) in jobs.chunks(collectors.len()).zip(samples.chunks(collectors.len())) {
            let second_runs = |runs: &Vec<Sample>| {
                runs.iter().flat_map(|run| run.warm.as_deref().cloned()).collect()
            };
            let warm: Vec<Vec<Sample>> = cold.iter().map(second_runs).collect();
            // Every workload has the same entrants.
            race.entrants.clear();
            for (is_warm, samples) in [(false, cold), (true, &warm)] {
                for (&collector, runs) in
                    collectors.iter().zip(samples).filter(|it| !it.1.is_empty())
                {
                    race.entrants.push(Entrant { collector, is_warm });
                    race.medians.push(median(runs, |run| run.wall).clone());
                }
            }
            race.jobs.push(jobs[0].clone());
        }
        Ok(race)
    }

    /// Each workload's first job, and its samples.
    fn heats(&self) -> impl Iterator<Item = (&Job<'a>, &[Sample])> {
        self.jobs.iter().zip(self.medians.chunks(self.entrants.len()))
    }

    fn table(&self, title: &str, more: &[&str], cell: impl Fn(&Sample) -> String) -> Table {
        let workloads: Vec<&str> = self.heats().map(|(job, _)| job.work.name()).collect();
        let mut table = Table::new(title, [&["collector"], &workloads[..], more].concat());
        for (index, entrant) in self.entrants.iter().enumerate() {
            table.row(entrant.name(), self.heats().map(|(_, samples)| cell(&samples[index])));
        }
        table
    }

    fn times(&self, title: &str) -> Table {
        let title = format!("{title}: wall time in ms.");
        self.table(&title, &["geometric mean"], |sample| millions(sample.wall))
    }

    fn percentiles(&self) -> Table {
        self.table("Pauses in ms: median / 99th percentile / longest.", &[], |sample| {
            [sample.pauses.p50, sample.pauses.p99, sample.pauses.max].map(millions).join(" / ")
        })
    }

    /// Adds g1gc's time over that of each workload's fastest `rival`, if there is any.
    fn compare(&self, table: &mut Table, label: &str, rival: impl Fn(Entrant<'a>) -> bool) {
        let ratios = self.heats().map(|(_, samples)| {
            let rivals = self.entrants.iter().zip(samples).filter(|(peer, _)| rival(**peer));
            Some(ratio(samples[0].wall, rivals.map(|(_, sample)| sample.wall).min()?))
        });
        if let Some(ratios) = ratios.collect::<Option<Vec<_>>>() {
            table.ratios(label, ratios);
        }
    }

    fn draw(&self, runner: &mut Runner, args: &Args, file: &str) -> Result<()> {
        let Some(folder) = &args.charts else { return Ok(()) };
        let mut panels = Vec::new();
        for (job, samples) in self.heats() {
            // Its timed runs keep no log.
            let ours = runner.each(&[job.clone().with_option("-verbose:gc")])?;
            let logs = ours.iter().chain(&samples[1..]).map(|sample| &sample.logged);
            let lines = self.entrants.iter().zip(logs).filter(|(it, _)| !it.is_warm);
            let lines = lines.map(|(it, log)| (it.name(), distribution(log))).collect();
            panels.push(Panel { title: job.work.name().into(), lines });
        }
        chart::draw(&folder.join(file), ["percentile of pauses", "pause, ms"], &panels)
    }
}

/// The pause at each half percentile, in milliseconds.
fn distribution(sorted: &[u64]) -> Vec<(f64, f64)> {
    let point = |step: usize| {
        let pause = sorted.get((sorted.len() * step).div_ceil(200).saturating_sub(1))?;
        Some((step as f64 / 2.0, *pause.max(&1_000) as f64 / 1e6))
    };
    (0..=200).filter_map(point).collect()
}
