//! The grammar of the log's entries.

use super::scan::{Scan, enclosed};
use crate::history::{Kind, Occupancy, PHASES, Pause, Run, Span};

/// More than a page can draw.
const MOST_REGIONS: u32 = 1 << 24;

/// How the entries begin that the report has no use for.
const UNUSED: [&str; 19] = [
    "GC Worker",
    "GC concurrent-",
    "G1Ergonomics",
    "Parallel Time",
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
    "Root Region Scan Waiting",
    "SATB Filtering",
];

pub(super) enum Entry<'a> {
    Version(u32),
    Start { goal: Option<f64>, block: Option<f64>, region: Option<f64> },
    Pause(Pause),
    Phase(usize, f64),
    Heap(Occupancy),
    Regions(Vec<Run>),
    Assist(f64),
    Missed(&'a str),
    Dropped(u32),
    Unused,
}

/// Each whole entry in `line`, with the text before it.
pub(super) fn all_in(line: &str) -> impl Iterator<Item = (&str, Entry<'_>)> {
    let mut rest = line;
    let mut bracketed = std::iter::from_fn(move || {
        let text = rest;
        text.match_indices('[').find_map(|(at, _)| {
            let (inside, after) = enclosed(&text[at..], b'[', b']')?;
            let entry = parse(inside)?;
            rest = after;
            Some((&text[..at], entry))
        })
    });
    let first = bracketed.next().or_else(|| Some(("", unbracketed(line)?)));
    first.into_iter().chain(bracketed)
}

/// Whether a line with no whole entry looks like the wreck of a pause's first line.
pub(super) fn hints_at_pause(line: &str) -> bool {
    ["[GC pause", "[Full GC", "(young)", "(mixed)"].iter().any(|part| line.contains(part))
}

fn unbracketed(line: &str) -> Option<Entry<'_>> {
    if let Some(scan) = Scan(line).seek("g1gc log ") {
        return scan.whole().map(Entry::Version);
    }
    if line.contains("CommandLine flags:") {
        let goal = Scan(line).seek("MaxGCPauseMillis=").and_then(Scan::millis);
        return Some(Entry::Start { goal, block: None, region: None });
    }
    let summary = line.trim_end().ends_with("Heap")
        || line.contains("garbage-first heap ")
        || line.contains("region size ") && line.contains(" survivors (");
    summary.then_some(Entry::Unused)
}

fn parse(text: &str) -> Option<Entry<'_>> {
    let mut scan = Scan(text);
    let pauses = [
        ("GC pause", Kind::Young),
        ("GC remark", Kind::Remark),
        ("GC cleanup", Kind::Cleanup),
        ("Full GC", Kind::Full),
    ];
    if let Some((_, kind)) = pauses.iter().find(|(name, _)| scan.eat(name).is_some()) {
        pause(scan, *kind).map(Entry::Pause)
    } else if scan.eat("G1Ergonomics (Heap) goal:").is_some() {
        let goal = Some(scan.millis()?);
        let block = Some(scan.seek("block:")?.size()?);
        Some(Entry::Start { goal, block, region: Some(scan.seek("region size:")?.size()?) })
    } else if scan.eat("G1Ergonomics (Pacing) assist:").is_some() {
        let duration = scan.millis()?;
        scan.eat("ms").map(|_| Entry::Assist(duration))
    } else if scan.eat("G1Ergonomics (Goal) missed:").is_some() {
        Some(Entry::Missed(scan.seek("reason:")?.0.trim()))
    } else if scan.eat("G1Ergonomics (Log) events dropped:").is_some() {
        scan.whole().map(Entry::Dropped)
    } else if scan.eat("Eden:").is_some() {
        occupancy(scan.seek("Heap:")?).map(Entry::Heap)
    } else if scan.eat("Regions from").is_some() {
        regions(scan).map(Entry::Regions)
    } else if UNUSED.iter().any(|name| text.starts_with(name)) {
        Some(Entry::Unused)
    } else {
        let phase = PHASES.iter().position(|name| scan.eat(name).is_some())?;
        let label = if text.contains("Avg:") { "Avg:" } else { ":" };
        Some(Entry::Phase(phase, scan.seek(label)?.millis()?))
    }
}

fn pause(mut scan: Scan<'_>, kind: Kind) -> Option<Pause> {
    let (_, end) = scan.0.strip_suffix("secs")?.trim_end().rsplit_once(", ")?;
    let mut end = Scan(end);
    let duration = end.seconds().filter(|_| end.0.is_empty())?;
    let mut pause = Pause {
        span: Span { at: None, duration },
        kind,
        cause: String::new(),
        initial_mark: false,
        exhausted: false,
        during_marking: false,
        heap: None,
        phases: None,
    };
    let mut knows_kind = kind != Kind::Young;
    while let Some(note) = scan.group() {
        match note {
            "young" => knows_kind = true,
            "mixed" => (knows_kind, pause.kind) = (true, Kind::Mixed),
            "initial-mark" => pause.initial_mark = true,
            "to-space exhausted" => pause.exhausted = true,
            cause => pause.cause = cause.to_owned(),
        }
    }
    // HotSpot's short form of "(to-space exhausted)".
    pause.exhausted |= scan.eat("--").is_some();
    pause.heap = occupancy(&mut scan);
    knows_kind.then_some(pause)
}

/// `24M->4096K(256M)`, or with details `24.0M(256.0M)->4096.0K(256.0M)`.
fn occupancy(scan: &mut Scan<'_>) -> Option<Occupancy> {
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
