//! The grammar of the log's entries, but for the pauses themselves.

use super::scan::Scan;
use crate::history::{Collector, Occupancy, PHASES, Pacing, Run, StallKind};

/// More than a page can draw.
const MOST_REGIONS: u32 = 1 << 24;

/// How those details of a pause begin that the report has no use for.
const UNUSED: [&str; 21] = [
    "GC Worker",
    "Parallel Time",
    "Parallel Other",
    "Processed Buffers",
    "Termination Attempts",
    "Clear CT",
    "Other:",
    "Choose CSet",
    "Ref Enq",
    "Redirty Cards",
    "Humongous Re",
    "Free CSet",
    "Times:",
    "Code Root",
    "Evacuation Failure",
    "String Dedup",
    "Queue Fixup",
    "Table Fixup",
    "Root Region Scan Waiting",
    "SATB Filtering",
    "Mark Stack Scanning",
];

/// Parts of HotSpot's other lines, which are neither used nor damaged.
const ASIDES: [&str; 13] = [
    "Desired survivor size ",
    "- age ",
    "Total time for which application threads",
    "Application time: ",
    "Heap before GC invocations",
    "Heap after GC invocations",
    "garbage-first heap ",
    " survivors (",
    "Metaspace ",
    "class space ",
    " VM (",
    "Memory: ",
    "GC log file created",
];

pub(super) enum Entry<'a> {
    Version {
        number: u32,
        collector: Collector,
    },
    /// HotSpot's options. Each file of a rotated log repeats them, so they start no run.
    Flags {
        goal: Option<f64>,
    },
    Start {
        goal: f64,
        block: f64,
        region: f64,
    },
    Phase(usize, f64),
    Heap(Occupancy),
    Regions(Vec<Run>),
    /// `at` is there if the line's stamp is too coarse.
    Stall {
        at: Option<f64>,
        duration: f64,
        kind: StallKind,
    },
    Missed {
        at: Option<f64>,
        duration: f64,
        reason: &'a str,
    },
    LogCost {
        at: Option<f64>,
        listener: f64,
        in_pauses: f64,
    },
    Pacing(Pacing),
    Dropped(u32),
    /// Marking is over, though no cleanup pause may have said so.
    Marked,
    /// Of no use, and printed after a pause's bracket has closed.
    Unused,
    /// Of no use, and printed at any time.
    Aside,
}

/// Whether a line with no whole entry looks like the wreck of a pause.
pub(super) fn hints_at_pause(line: &str) -> bool {
    ["(young)", "(mixed)", "(initial-mark)"].iter().any(|part| line.contains(part))
        || line.trim_start().starts_with(", ") && line.contains("secs]")
}

/// Whether `text` starts with a bracket that only HotSpot's other collectors print.
pub(super) fn is_foreign(text: &str) -> bool {
    let generations = ["[PSYoungGen", "[ParNew", "[DefNew", "[Tenured", "[CMS", "[GC ("];
    let is_plain = |rest: &str| rest.starts_with(|c: char| c.is_ascii_digit());
    generations.iter().any(|name| text.starts_with(name))
        || text.strip_prefix("[GC ").is_some_and(is_plain)
}

/// The entry in a line that has no whole one in brackets.
pub(super) fn unbracketed(line: &str) -> Option<Entry<'_>> {
    if let Some(scan) = Scan(line).seek("g1gc log ") {
        let collector =
            if line.contains("+ClassicG1") { Collector::Classic } else { Collector::G1gc };
        return scan.whole().map(|number| Entry::Version { number, collector });
    }
    if line.contains("CommandLine flags:") {
        let goal = Scan(line).seek("MaxGCPauseMillis=").and_then(Scan::millis);
        return Some(Entry::Flags { goal });
    }
    let is_aside = line.trim_end().ends_with("Heap")
        || line.trim() == "}"
        || ASIDES.iter().any(|part| line.contains(part));
    is_aside.then_some(Entry::Aside).or_else(|| workers(line))
}

/// Early JDK 7 lists each worker's time, and closes the bracket on the next line with their spread.
fn workers(line: &str) -> Option<Entry<'_>> {
    let Some((_, text)) = line.rsplit_once('[').filter(|(_, text)| !text.contains(']')) else {
        return (line.contains("Avg:") && line.contains("Diff:")).then_some(Entry::Unused);
    };
    let (name, times) = text.split_once(':')?;
    let millis = |word| {
        let mut scan = Scan(word);
        scan.millis().filter(|_| scan.0.is_empty())
    };
    let times: Vec<f64> = times.split_whitespace().map(millis).collect::<Option<_>>()?;
    let mean = times.iter().copied().reduce(|a, b| a + b)? / times.len() as f64;
    match PHASES.iter().position(|&phase| name.strip_suffix(" (ms)") == Some(phase)) {
        Some(phase) => Some(Entry::Phase(phase, mean.round())),
        None => UNUSED.iter().any(|unused| name.starts_with(unused)).then_some(Entry::Unused),
    }
}

/// The entry that `text` is the inside of.
pub(super) fn parse(text: &str) -> Option<Entry<'_>> {
    let mut scan = Scan(text);
    if scan.eat("G1Ergonomics").is_some() {
        ergonomics(scan)
    } else if scan.eat("Eden:").is_some() {
        occupancy(scan.seek("Heap:")?).map(Entry::Heap)
    } else if scan.eat("Regions from").is_some() {
        regions(scan).map(Entry::Regions)
    } else if text.starts_with("GC concurrent-cleanup-start") {
        Some(Entry::Marked)
    } else if text.starts_with("GC concurrent-") {
        Some(Entry::Aside)
    } else if UNUSED.iter().any(|name| text.starts_with(name)) {
        Some(Entry::Unused)
    } else if let Some(phase) = PHASES.iter().position(|name| scan.eat(name).is_some()) {
        let label = if text.contains("Avg:") { "Avg:" } else { ":" };
        Some(Entry::Phase(phase, scan.seek(label)?.millis()?))
    } else {
        // Early JDK 7 has `[ 8192K->8128K(64M)]`.
        occupancy(&mut scan).map(Entry::Heap)
    }
}

fn ergonomics(mut scan: Scan<'_>) -> Option<Entry<'_>> {
    // `0.0300 ms`, and in a classic log `, at: 0.001300 secs`.
    let stretch = |scan: &mut Scan<'_>| {
        let duration = scan.millis()?;
        Some((scan.eat("ms")?.eat(", at:").and_then(Scan::seconds), duration))
    };
    Some(if scan.eat("(Heap) goal:").is_some() {
        let (goal, block) = (scan.millis()?, scan.seek("block:")?.size()?);
        Entry::Start { goal, block, region: scan.seek("region size:")?.size()? }
    } else if scan.eat("(Heap) Regions from").is_some() {
        Entry::Regions(regions(scan)?)
    } else if scan.eat("(Pacing) assist:").is_some() {
        let (at, duration) = stretch(&mut scan)?;
        let kind = if scan.0.ends_with("sweeping") { StallKind::Sweep } else { StallKind::Assist };
        Entry::Stall { at, duration, kind }
    } else if scan.eat("(Pacing) wait:").is_some() {
        let (at, duration) = stretch(&mut scan)?;
        Entry::Stall { at, duration, kind: StallKind::Wait }
    } else if scan.eat("(Pacing) next marking:").is_some() {
        let (_, marking) = stretch(&mut scan)?;
        let mut field = |name, unit| {
            let number = scan.seek(name)?.whole()?;
            scan.eat(unit).and(Some(f64::from(number)))
        };
        let (room, runway) = (field("room:", "bytes")?, field("runway:", "bytes")?);
        Entry::Pacing(Pacing { room, runway, marking, share: field("share:", "%")? / 100.0 })
    } else if scan.eat("(Goal) missed:").is_some() {
        let (at, duration) = stretch(&mut scan)?;
        Entry::Missed { at, duration, reason: scan.seek("reason:")?.0.trim() }
    } else if scan.eat("(Log) listener:").is_some() {
        let (at, listener) = stretch(&mut scan)?;
        Entry::LogCost { at, listener, in_pauses: scan.seek("in pauses:")?.millis()? }
    } else if scan.eat("(Log) events dropped:").is_some() {
        Entry::Dropped(scan.whole()?)
    } else {
        Entry::Aside
    })
}

/// `24M->4096K(256M)`, or with details `24.0M(256.0M)->4096.0K(256.0M)`.
pub(super) fn occupancy(scan: &mut Scan<'_>) -> Option<Occupancy> {
    let before = scan.size()?;
    let after = scan.seek("->")?.size()?;
    Some(Occupancy { before, after, capacity: scan.capacity()? })
}

/// `12: 3*E:100 O:85 20*F`
fn regions(mut scan: Scan<'_>) -> Option<Vec<Run>> {
    let mut next = scan.whole()?;
    let run = |word: &str| {
        let (count, word) = word.split_once('*').unwrap_or(("1", word));
        let (role, live) = word.split_once(':').unwrap_or((word, "0"));
        let run = Run {
            first: next,
            count: count.parse().ok()?,
            role: role.parse().ok().filter(|&role| "FESOHC".contains(role))?,
            live_percent: live.parse().ok().filter(|&live| live <= 100)?,
        };
        next = next.checked_add(run.count).filter(|&end| end <= MOST_REGIONS)?;
        Some(run)
    };
    scan.eat(":")?.0.split_whitespace().map(run).collect()
}
