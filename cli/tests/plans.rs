//! The lines of a heap with no young generation, and those of the pacer.

use g1gc_cli::{Collector, Figures, Kind, Pacing, page, read};

const SWEPT: &str = "\
    0.001000: [GC pause (G1 Marking Cycle) (initial-mark) 90K->90K(120K), 0.0000100 secs]\n\
    0.001010: [GC concurrent-mark-start]\n\
    0.001500: [GC concurrent-mark-end, 0.0004900 secs]\n\
    0.001600: [GC remark, 0.0000080 secs]\n\
    0.001608: [GC concurrent-cleanup-start]\n\
    0.001900: [GC concurrent-cleanup-end, 0.0002920 secs]\n\
    0.001900: [G1Ergonomics (Pacing) next marking: 0.2500 ms, room: 61440 bytes, \
    runway: 40960 bytes, share: 45%]\n\
    0.003000: [GC pause (G1 Periodic Collection) (initial-mark), 0.0000120 secs]\n";

#[test]
fn a_cycle_without_a_young_generation() {
    let history = read(SWEPT.as_bytes()).unwrap();
    let pauses = history.pauses.iter().map(|it| (it.kind, it.initial_mark, it.during_marking));
    let start = (Kind::InitialMark, true, false);
    assert_eq!(Vec::from_iter(pauses), [start, (Kind::Remark, false, true), start]);
    assert_eq!(Figures::of_kind(&history, Kind::InitialMark).total, 22_000.0);
    assert_eq!(history.pauses[0].heap.map(|heap| heap.capacity), Some(120.0 * 1024.0));
    assert_eq!((history.collector, history.passed_over.len()), (Collector::G1gc, 0));
}

#[test]
fn the_pacing_line_in_both_of_its_forms() {
    let classic = SWEPT.replace("0.2500 ms,", "0,2500 ms, at: 0,001900 secs,");
    for log in [SWEPT, &classic] {
        let history = read(log.as_bytes()).unwrap();
        let planned = Pacing { room: 61440.0, runway: 40960.0, marking: 250_000.0, share: 0.45 };
        assert_eq!(history.pacings, [planned]);
        assert!(page(&history, "").contains("<td>45%</td><td>45%</td><td>45%</td>"));
    }
}

#[test]
fn a_damaged_pacing_line_is_passed_over() {
    let history = read(SWEPT.replace("61440", "61 440").as_bytes()).unwrap();
    assert_eq!((history.pacings.len(), history.passed_over), (0, vec![7]));
}
