//! Time against block size, and the smallest block that will do.

use super::{
    Args,
    chart::{self, Panel},
    collector::Collector,
    jobs::{Failure, Runner},
};
use crate::{
    checksum::Workload,
    table::{KIB, Table, bytes, millions},
};
use anyhow::Result;
use std::time::Duration;

/// Blocks, in multiples of the peak live data.
const FACTORS: [f64; 6] = [6.0, 4.0, 3.0, 2.0, 1.5, 1.25];

/// One collector's times on one workload, at each factor down to the first that failed.
#[derive(Default)]
struct Sweep {
    times: Vec<u64>,
    failure: Option<Failure>,
}

/// Runs each job once, with the host size's data and a quarter of its steps.
pub fn blocks(runner: &mut Runner, args: &Args, collectors: &[Collector]) -> Result<()> {
    // Older JDKs run only when asked for by name: this is the slowest section.
    let newest = collectors.iter().filter_map(Collector::jdk).max();
    let chosen = |it: &&Collector| args.peers.is_some() || it.jdk().is_none() || it.jdk() == newest;
    let collectors: Vec<&Collector> = collectors.iter().filter(chosen).collect();
    let mut panels = Vec::new();
    for (workload, _) in args.host_sizes() {
        let workload = workload.with_steps(|steps| steps / 4);
        panels.push(measure(runner, args, &collectors, workload)?);
    }
    let axes = ["block, in multiples of the peak live data", "wall time, ms"];
    args.charts.iter().try_for_each(|folder| chart::draw(&folder.join("blocks.svg"), axes, &panels))
}

fn measure(
    runner: &mut Runner,
    args: &Args,
    collectors: &[&Collector],
    workload: Workload,
) -> Result<Panel> {
    let live = workload.demand().peak_live_bytes;
    // HotSpot takes only whole KiB.
    let block = |factor: f64| (live as f64 * factor) as u64 / KIB * KIB;
    let time = |runner: &mut Runner, collector: &Collector, factor: f64| -> Result<_> {
        runner.expect(1);
        let job = collector.job(workload, block(factor));
        Ok(runner.attempt(&job, Duration::from_secs(args.limit))?.map(|sample| sample.wall))
    };

    let mut sweeps: Vec<Sweep> = collectors.iter().map(|_| Sweep::default()).collect();
    for factor in FACTORS {
        for (collector, sweep) in collectors.iter().zip(&mut sweeps) {
            if sweep.failure.is_none() {
                match time(runner, collector, factor)? {
                    Ok(wall) => sweep.times.push(wall),
                    Err(failure) => sweep.failure = Some(failure),
                }
            }
        }
    }

    let title = format!(
        "Host, `{workload}`: wall time in ms, by block in multiples of the {} of peak live data. \
         Runs end after {} s.",
        bytes(live),
        args.limit
    );
    let factors = FACTORS.map(|factor| factor.to_string());
    let header = [&["collector".into(), "smallest block".into()], &factors[..]].concat();
    let mut table = Table::new(title, header);
    let mut lines = Vec::new();
    for (collector, sweep) in collectors.iter().zip(&sweeps) {
        let fits = |factor| Ok(time(runner, collector, factor)?.is_ok());
        let smallest = match sweep.smallest(args.bisections, fits)? {
            Some(factor) => format!("{factor:.2} ({})", bytes(block(factor))),
            None => format!("over {}", FACTORS[0]),
        };
        let times = sweep.times.iter().copied().map(millions);
        let failure = sweep.failure.map(|failure| failure.name().into());
        table.row(&collector.name, [smallest].into_iter().chain(times).chain(failure));
        let points = FACTORS.into_iter().zip(sweep.times.iter().map(|&wall| wall as f64 / 1e6));
        lines.push((collector.name.clone(), points.collect()));
    }
    runner.print(&table);
    Ok(Panel { title: workload.name().into(), lines })
}

impl Sweep {
    /// The least factor seen to fit, after halving the gap below the sweep's last `steps` times.
    fn smallest(
        &self,
        steps: u32,
        mut fits: impl FnMut(f64) -> Result<bool>,
    ) -> Result<Option<f64>> {
        let (fitted, rest) = FACTORS.split_at(self.times.len());
        let Some(mut high) = fitted.last().copied() else { return Ok(None) };
        let mut low = rest.first().copied().unwrap_or(1.0);
        for _ in 0..steps {
            let middle = low.midpoint(high);
            *if fits(middle)? { &mut high } else { &mut low } = middle;
        }
        Ok(Some(high))
    }
}

#[test]
fn bisection_reports_only_a_block_that_fitted() {
    let smallest = |fitted: usize, need: f64| {
        let sweep = Sweep { times: vec![1; fitted], failure: None };
        sweep.smallest(2, |factor| Ok(factor >= need)).unwrap()
    };
    assert_eq!(smallest(0, 7.0), None);
    assert_eq!(smallest(3, 2.6), Some(2.75));
    assert_eq!(smallest(3, 2.9), Some(3.0));
    assert_eq!(smallest(6, 1.01), Some(1.0625));
}
