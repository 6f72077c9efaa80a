//! The figures, the advice and the page.

use g1gc_cli::{Collector, History, advise, page, read, utilisation};

const START: &str = "CommandLine flags: -XX:+ClassicG1 (g1gc log 1)\n\
    [G1Ergonomics (Heap) goal: 1 ms, block: 104K, regions: 100, region size: 1K]";

/// Pauses of a heap of 100K, each as its name and the K that it leaves.
type Script<'a> = &'a [(&'a str, u32)];

fn history(pauses: Script<'_>) -> History {
    let line = |(name, after): &(&str, u32)| format!("[{name} 99K->{after}K(100K), 0.0001 secs]\n");
    read(format!("{START}\n{}", pauses.iter().map(line).collect::<String>()).as_bytes()).unwrap()
}

#[test]
fn advice_follows_the_data() {
    let young = "GC pause (G1 Evacuation Pause) (young)";
    let mark = "GC pause (G1 Evacuation Pause) (young) (initial-mark)";
    let failed = "GC pause (G1 Evacuation Pause) (young) (to-space exhausted)";
    let huge = "GC pause (G1 Humongous Allocation) (young)";
    let (full, asked) = ("Full GC (Allocation Failure)", "Full GC (System.gc())");
    let cases: [(Script<'_>, &[&str]); 9] = [
        (&[(young, 30), (mark, 50), ("GC cleanup", 70), (young, 40), (asked, 70)], &[]),
        (&[(mark, 80), (full, 80)], &["The block is too small"]),
        (&[(young, 90), (young, 92)], &["The block is too small"]),
        (&[(mark, 85), (full, 30)], &["Marking starts late"]),
        (&[(young, 85), (full, 30)], &["Marking starts late"]),
        (&[(mark, 45), ("GC cleanup", 30), (failed, 50)], &["Too little room is kept for copying"]),
        (&[(young, 20), (huge, 20), (huge, 20)], &["Too many humongous objects"]),
        (&[(young, 20), (young, 20), (young, 20), (young, 20), (huge, 20)], &[]),
        (&[(asked, 20), (asked, 20)], &["The program asks for full collections"]),
    ];
    for (pauses, expected) in cases {
        let titles: Vec<_> = advise(&history(pauses)).iter().map(|advice| advice.title).collect();
        assert_eq!(titles, expected, "{pauses:?}");
    }
    assert!(advise(&history(&[(full, 75)]))[0].text.contains("-Xmx195k"));
}

#[test]
fn region_lines_tell_a_heap_full_of_garbage_from_a_small_one() {
    let pause =
        "[GC pause (young) (initial-mark) (to-space exhausted) 99K->90K(100K), 0.0001 secs]";
    let title = |regions: &str| {
        let log = format!("{START}\n{pause}\n[Regions from 0: {regions} 10*F]");
        advise(&read(log.as_bytes()).unwrap())[0].title
    };
    assert_eq!(title("90*O:30"), "Marking starts late");
    assert_eq!(title("90*O:95"), "The block is too small");
}

#[test]
fn a_missed_goal_is_advised_with_or_without_a_reason() {
    let advice = |log: &str| advise(&read(log.as_bytes()).unwrap()).remove(0).text;
    let log = format!("{START}\n[GC remark, 0.002 secs]\n");
    assert!(advice(&log).starts_with("1 time because a remark pause ran long. Raise"));
    let log = log + "[G1Ergonomics (Goal) missed: 2 ms, reason: a mutator was slow to stop]";
    assert!(advice(&log).starts_with("1 time because a mutator was slow to stop. Call poll()"));
}

#[test]
fn utilisation_is_that_of_the_worst_window() {
    let log = "0.000: [GC remark, 0.001 secs]\n0.010: [GC remark, 0.002 secs]\n\
               0.013: [G1Ergonomics (Pacing) assist: 2 ms]\n\
               0.014: [G1Ergonomics (Pacing) assist: 2 ms]";
    let shares = utilisation(&read(log.as_bytes()).unwrap(), &[2e6, 4e6, 10e6, 16e6]);
    assert_eq!(shares, [0.0, 0.25, 0.5, 0.625]);
}

#[test]
fn text_from_a_log_stays_text() {
    let markup = "</script><img src=x>\"'&";
    let log = format!(
        "[GC pause ({markup}) (young), 0.1 secs]\n[Regions from 0: E:1]\n\
         [G1Ergonomics (Goal) missed: 1 ms, reason: {markup}]"
    );
    let page = page(&read(log.as_bytes()).unwrap(), markup);
    assert!(!page.contains("<img") && page.matches("</script>").count() == 1);
    assert_eq!(
        page.matches("&lt;img src=x&gt;").count(),
        7,
        "title, heading, advice, map, three tables"
    );
}

#[test]
fn a_hundred_thousand_pauses_make_a_small_page() {
    let pause = |n: u64| {
        let (kind, scatter) = (["young", "mixed"][n as usize % 2], n * n * 7919 % 9973);
        format!(
            "{}.{:03}: [GC pause ({kind}) 90K->{}K(100K), 0.{scatter:07} secs]\n\
             [Ref Proc: 0.001 ms]\n[Regions from 0: 9*O:{} 91*F]\n",
            n / 1000,
            n % 1000,
            scatter % 90,
            scatter % 100
        )
    };
    let history = read((0..100_000).map(pause).collect::<String>().as_bytes()).unwrap();
    let page = page(&history, "long");
    assert!(page.contains("<dd>100000</dd>") && page.len() < 2 << 20, "{}", page.len());
    assert!(page.matches('<').count() < 2000, "the browser has few elements to lay out");
    assert!(!page.contains("http") && !page.contains("src="), "the page fetches nothing");
}

#[test]
fn the_plans_that_sweep_get_advice_of_their_own() {
    let titles = |pauses: Script<'_>| -> Vec<_> {
        let history = History { collector: Collector::G1gc, ..history(pauses) };
        advise(&history).iter().map(|advice| advice.title).collect()
    };
    let (mark, full) =
        ("GC pause (G1 Marking Cycle) (initial-mark)", "Full GC (Allocation Failure)");
    assert_eq!(titles(&[(mark, 92), ("GC cleanup", 95)]), [""; 0], "it marks late on purpose");
    assert_eq!(titles(&[(mark, 85), (full, 30)]), ["Free room lies in small pieces"]);
    assert_eq!(titles(&[(mark, 85), (full, 80)]), ["The block is too small"]);
}

#[test]
fn each_of_the_collectors_reasons_has_its_remedy() {
    use g1gc::event::MissReason::*;
    let remedies = [
        (FullCollection, "-Xmx"),
        (EvacuationFailure, "G1ReservePercent"),
        (SlowSafepoint, "poll()"),
        (Roots, "fewer roots"),
        (GoalTooSmall, "MaxGCPauseMillis"),
        (FixedYoungSize, "-Xmn"),
        (Interval, "GCPauseIntervalMillis"),
        (Misprediction, "touched_block"),
        (AllocationStall, "G1LargestObject"),
        (StoppedClock, "Give the port a clock"),
    ];
    for (reason, remedy) in remedies {
        let log =
            format!("[GC remark, 0.1 secs]\n[G1Ergonomics (Goal) missed: 2 ms, reason: {reason}]");
        let page = page(&read(log.as_bytes()).unwrap(), "");
        let row = page.split_once(&format!("<td>{reason}</td>")).unwrap().1;
        assert!(row.split_once("</tr>").unwrap().0.contains(remedy), "{reason}");
    }
}

#[test]
fn logging_is_shown_apart_from_the_program_and_the_pauses() {
    let log = "0.000: [GC remark, 0.010 secs]\n\
               0.010: [G1Ergonomics (Log) listener: 28 ms, in pauses: 2 ms]\n\
               0.050: [G1Ergonomics (Pacing) assist: 5 ms, sweeping]\n\
               0.090: [GC remark, 0.010 secs]";
    let history = read(log.as_bytes()).unwrap();
    let page = page(&history, "");
    let shares = [("the program", 47), ("pauses", 18), ("sweeping steps", 5), ("logging", 30)];
    for (name, ms) in shares {
        let row = page.split_once(&format!("<td>{name}</td>")).unwrap().1;
        let row = row.split_once("</tr>").unwrap().0;
        assert!(row.ends_with(&format!("<td>{ms} ms</td><td>{ms}%</td>")), "{name}: {row}");
    }
    assert_eq!(advise(&history)[0].title, "Logging takes much of the time");
}
