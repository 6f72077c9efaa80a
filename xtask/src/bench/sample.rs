//! What one run measured, read from its output.

use anyhow::{Context, Result};
use serde::Deserialize;
use serde_json::Value;

/// The line between a JVM's first run and its second.
const WARMED_UP: &str = "Warmed up\n";

/// Times are nanoseconds, which on the board are instructions.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Sample {
    pub checksum: String,
    pub wall: u64,
    pub full_collections: u64,
    pub pauses: Pauses,
    pub longest_assist: u64,
    /// Every pause in the log, shortest first.
    pub logged: Vec<u64>,
    /// What `--overruns` found.
    pub overruns: Vec<Overrun>,
    /// A second run in the same JVM.
    pub warm: Option<Box<Sample>>,
}

/// A pause that broke the goal, and what its thread did meanwhile.
#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq)]
pub struct Overrun {
    pub pause_ns: u64,
    pub descheduled_ns: u64,
    pub other_threads_ns: u64,
    pub preemptions: u64,
    pub sleeps: u64,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Pauses {
    pub count: u64,
    pub total: u64,
    pub p50: u64,
    pub p99: u64,
    pub max: u64,
    pub over_goal: u64,
}

impl Sample {
    /// Reads a log and the JSON line in it. Where that has no pause figures, the log gives them.
    pub fn parse(output: &str, goal: u64) -> Result<Self> {
        if let Some((cold, warm)) = output.split_once(WARMED_UP) {
            // The collection between the runs belongs to neither.
            let cold: Vec<&str> = cold.lines().collect();
            let end = cold.iter().position(|line| line.starts_with('{')).map_or(0, |at| at + 1);
            let warm = Some(Box::new(Self::parse(warm, goal)?));
            return Ok(Self { warm, ..Self::parse(&cold[..end].join("\n"), goal)? });
        }
        let line = output.lines().rfind(|line| line.starts_with('{'));
        let json: Value = serde_json::from_str(line.context("it printed no result")?)?;
        let checksum = json["checksum"].as_str().context("it printed no checksum")?.into();
        let wall = json["wall_ns"].as_u64().context("it printed no time")?;
        let mut logged: Vec<u64> = output.lines().filter_map(logged_pause).collect();
        logged.sort_unstable();

        let figure = |group: &str, name: &str| json[group][name].as_u64().unwrap_or(0);
        let (pauses, full_collections) = if json["pauses"].is_object() {
            let [count, total, p50, p99, max, over_goal] =
                ["count", "total_ns", "p50_ns", "p99_ns", "max_ns", "over_goal"]
                    .map(|name| figure("pauses", name));
            (Pauses { count, total, p50, p99, max, over_goal }, figure("collections", "full"))
        } else {
            let full = output.lines().filter(|line| line.contains("Pause Full")).count();
            (Pauses::of(&logged, goal), full as u64)
        };
        let longest_assist = figure("assists", "max_ns");
        let overruns = output.lines().filter_map(|line| line.strip_prefix("overrun "));
        let overruns = overruns.map(serde_json::from_str).collect::<Result<_, _>>()?;
        Ok(Self {
            checksum,
            wall,
            full_collections,
            pauses,
            longest_assist,
            logged,
            overruns,
            warm: None,
        })
    }
}

impl Pauses {
    fn of(sorted: &[u64], goal: u64) -> Self {
        let percentile = |percent: usize| {
            let rank = (sorted.len() * percent).div_ceil(100);
            rank.checked_sub(1).map_or(0, |index| sorted[index])
        };
        Self {
            count: sorted.len() as u64,
            total: sorted.iter().sum(),
            p50: percentile(50),
            p99: percentile(99),
            max: percentile(100),
            over_goal: sorted.iter().filter(|&&pause| pause > goal).count() as u64,
        }
    }
}

/// The length of the pause that a line of HotSpot's log, or of g1gc's, reports.
fn logged_pause(line: &str) -> Option<u64> {
    let (rest, unit) = match (line.strip_suffix("ms"), line.strip_suffix(" secs]")) {
        (Some(rest), _) if line.contains("Pause ") => (rest, 1e6),
        (_, Some(rest)) if !line.contains("concurrent") => (rest, 1e9),
        _ => return None,
    };
    Some((rest.rsplit(' ').next()?.parse::<f64>().ok()? * unit).round() as u64)
}

/// The run with the median of `key`. Of two in the middle it is the higher.
pub fn median(samples: &[Sample], key: impl Fn(&Sample) -> u64) -> &Sample {
    let mut sorted: Vec<&Sample> = samples.iter().collect();
    sorted.sort_by_key(|sample| key(sample));
    sorted[sorted.len() / 2]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn hotspots_pauses_come_from_its_log() {
        let output = "[0.004s][info][gc] Using G1\n\
            [0.1s][info][gc] GC(0) Pause Young (Normal) (G1 Evacuation Pause) 3M->1M(8M) 1.668ms\n\
            [0.2s][info][gc] GC(1) Pause Remark 3M->3M(8M) 0.250ms\n\
            [0.3s][info][gc] GC(2) Pause Full (G1 Compaction Pause) 7M->2M(8M) 12.000ms\n\
            {\"checksum\": \"44c342e0\", \"wall_ns\": 56}\n\
            [0.4s][info][gc] GC(1) Concurrent Mark Cycle 90.000ms\n";
        let sample = Sample::parse(output, 1_000_000).unwrap();
        assert_eq!((&*sample.checksum, sample.wall, sample.full_collections), ("44c342e0", 56, 1));
        let (p50, max) = (1_668_000, 12_000_000);
        let expected = Pauses { count: 3, total: 13_918_000, p50, p99: max, max, over_goal: 2 };
        assert_eq!(sample.pauses, expected);
    }

    #[test]
    fn g1gcs_own_figures_outrank_its_log() {
        let output = "[GC pause (G1 Evacuation Pause) (young) 9K->2K(16K), 0.0000123 secs]\n\
            [GC concurrent-mark-end, 0.5000000 secs]\n\
            {\"checksum\": \"0\", \"wall_ns\": 9, \"pauses\": {\"count\": 1, \"max_ns\": 12400}}";
        let sample = Sample::parse(output, 0).unwrap();
        assert_eq!((sample.logged, sample.pauses.max), (vec![12_300], 12_400));
    }

    #[test]
    fn the_collection_between_two_runs_belongs_to_neither() {
        let output = "Pause Young 1.000ms\n{\"checksum\": \"0\", \"wall_ns\": 9}\n\
            Pause Full (System.gc()) 50.000ms\nWarmed up\n\
            Pause Young 2.000ms\n{\"checksum\": \"0\", \"wall_ns\": 5}\n";
        let cold = Sample::parse(output, 0).unwrap();
        let warm = cold.warm.unwrap();
        assert_eq!((cold.wall, cold.logged, cold.full_collections), (9, vec![1_000_000], 0));
        assert_eq!((warm.wall, warm.logged), (5, vec![2_000_000]));
    }

    #[test]
    fn output_without_a_result_is_an_error() {
        assert!(Sample::parse("Pause Full 1.0ms\n", 0).is_err());
        assert!(Sample::parse("{\"checksum\": \"0\"}", 0).is_err());
    }
}
