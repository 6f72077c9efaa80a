//! Why each goal was missed, and what to try.

use std::collections::BTreeMap;

use crate::history::{Collector, History, Kind, Miss, Pause};

/// Every missed goal. Where the log gives no reasons, they come from the pauses themselves.
pub(crate) fn all(history: &History) -> Vec<Miss> {
    if !history.misses.is_empty() {
        return history.misses.clone();
    }
    let is_over = |pause: &&Pause| history.goal.is_some_and(|goal| pause.span.duration > goal);
    let miss = |pause: &Pause| Miss { span: pause.span, reason: likely_reason(pause) };
    history.pauses.iter().filter(is_over).map(miss).collect()
}

fn likely_reason(pause: &Pause) -> String {
    match pause.longest_phase() {
        _ if pause.kind == Kind::Full => "a full collection ran".into(),
        _ if pause.exhausted => "there was no room to copy to".into(),
        Some((name, _)) => format!("the longest phase was {name}"),
        None if pause.kind == Kind::InitialMark => "an initial-mark pause ran long".into(),
        None => format!("a {} pause ran long", pause.kind.name()),
    }
}

/// The misses that have one reason.
pub(crate) struct Group<'a> {
    pub(crate) reason: &'a str,
    pub(crate) count: usize,
    pub(crate) longest: f64,
}

/// The commonest reason first.
pub(crate) fn by_reason(misses: &[Miss]) -> Vec<Group<'_>> {
    let mut groups = BTreeMap::new();
    for Miss { span, reason } in misses {
        let group = groups.entry(reason).or_insert(Group { reason, count: 0, longest: 0.0 });
        group.count += 1;
        group.longest = group.longest.max(span.duration);
    }
    let mut groups: Vec<_> = groups.into_values().collect();
    groups.sort_by_key(|group| std::cmp::Reverse(group.count));
    groups
}

/// What to try for a miss. It agrees with docs/tuning.md.
pub(crate) fn remedy(reason: &str, collector: Collector) -> &'static str {
    let says = |cue| reason.contains(cue);
    match collector {
        Collector::G1gc if says("full collection") => {
            "Unless the program asked for it: raise -Xmx, or set -XX:G1LargestObject."
        }
        _ if says("full collection") => {
            "Unless the program asked for it: raise -Xmx, or lower \
             -XX:InitiatingHeapOccupancyPercent."
        }
        _ if says("room to copy") => "Raise -Xmx or -XX:G1ReservePercent.",
        _ if says("wait for room") => "Raise -Xmx, or set -XX:G1LargestObject.",
        _ if says("slow to stop") => "Call poll() in long loops, and wrap waits in blocking().",
        Collector::G1gc if says("the roots") || says("Root Scanning") => {
            "Change fewer roots between two pauses, or raise -XX:MaxGCPauseMillis."
        }
        Collector::Classic if says("the roots") || says("Root Scanning") => {
            "Keep fewer roots, or try -XX:G1Plan=compact, which passes over those that stay."
        }
        _ if says("fixed young") => "Drop -Xmn and -XX:NewRatio.",
        _ if says("interval") => "Raise -Xmx, shorten -XX:GCPauseIntervalMillis, or allocate less.",
        _ if says("clock") => "Give the port a clock that moves within one pause.",
        _ if says("than predicted") => {
            "On a host, suspect the scheduler or a page fault, and use touched_block. On a board, \
             raise -XX:MaxGCPauseMillis."
        }
        _ if says("Object Copy") => {
            "Lower -XX:G1MaxNewSizePercent, and drop -Xmn and -XX:NewRatio."
        }
        _ if says("Termination") => "Lower -XX:ParallelGCThreads.",
        Collector::HotSpot if says("Ref Proc") => "Add -XX:+ParallelRefProcEnabled.",
        _ => "Raise -XX:MaxGCPauseMillis.",
    }
}
