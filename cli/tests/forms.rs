//! A log gives the same history, however it was saved.

use g1gc_cli::{Collector, Figures, History, Kind, Occupancy, ReadError, StallKind, read};

const LOG: &str = include_str!("released/details.log");

fn history(log: impl AsRef<[u8]>) -> History {
    read(log.as_ref()).unwrap()
}

fn each_line(log: &str, change: impl Fn(&str) -> String) -> String {
    log.lines().map(|line| change(line) + "\n").collect()
}

fn without_dates() -> String {
    each_line(LOG, |line| line.split_once("+0000: ").map_or(line, |(_, rest)| rest).into())
}

fn young_at(stamps: &[&str]) -> String {
    stamps.iter().map(|at| format!("{at}: [GC pause (young) 2M->1M(4M), 0.5 secs]\n")).collect()
}

fn seconds(log: &str) -> Vec<Option<f64>> {
    history(log).pauses.iter().map(|pause| pause.span.at.map(|ns| ns / 1e9)).collect()
}

#[test]
fn the_clean_log() {
    let history = history(LOG);
    let kinds: Vec<_> = history.pauses.iter().map(|pause| pause.kind).collect();
    assert_eq!(kinds, [Kind::Young, Kind::Remark, Kind::Cleanup, Kind::Mixed, Kind::Full]);
    let first = &history.pauses[0];
    assert_eq!((first.span.at, first.span.duration), (Some(1_235_000.0), 41_300.0));
    assert_eq!(first.phases, Some([2000.0, 2200.0, 600.0, 25_000.0, 800.0, 1200.0]));
    assert_eq!(
        first.heap,
        Some(Occupancy { before: 61_440.0, after: 9216.0, capacity: 122_880.0 })
    );
    assert_eq!(history.maps[0].runs.iter().map(|run| run.count).sum::<u32>(), 240);
    assert_eq!((history.stalls.len(), history.dropped, history.passed_over.len()), (1, 3, 0));
    let figures = Figures::of(&history);
    assert_eq!((figures.p50, figures.max, figures.over_goal), (41_300.0, 900_000.0, Some(2)));
}

#[test]
fn encodings_and_line_ends() {
    let marked = format!("\u{feff}{}", LOG.replace('\n', "\r\n"));
    let utf16 =
        |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    let forms: [Vec<u8>; 9] = [
        marked.clone().into(),
        LOG.replace('\n', "\r").into(),
        LOG.replace('\n', "\r\r\n").into(),
        LOG.replace('\n', "\n\r").into(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(LOG, u16::to_le_bytes),
        utf16(LOG, u16::to_be_bytes),
        marked.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect(),
    ];
    for (index, form) in forms.iter().enumerate() {
        assert_eq!(history(form), history(LOG), "form {index}");
    }
}

#[test]
fn what_terminals_and_locales_do() {
    let stamps = [
        "[2025-03-01 10:15:12.345] ",
        "[10:15:12:345] ",
        "10:15:12.345 -> ",
        "10:15:12.345: ",
        "2025-03-01T10:15:12.3456789Z ",
        "[   12.345678] ",
        "12.345 ",
        "progress [",
    ];
    let classic = include_str!("../../tests/log/classic.log");
    for log in [LOG, &without_dates(), include_str!("released/verbose.log"), classic] {
        let forms = [
            each_line(log, |line| format!("\x1b[1;32m{line}\x1b[0m\x1b[K")),
            log.replace("GC", "\x1b[31mGC\x1b[m"),
            log.replace('.', ","),
            log.replace(' ', "\u{a0}"),
            each_line(log, |line| format!("{} \t", line.trim())),
        ];
        let stamped = stamps.map(|stamp| each_line(log, |line| format!("{stamp}{line}")));
        for form in forms.iter().chain(&stamped) {
            assert_eq!(history(form), history(log), "{form}");
        }
    }
}

#[test]
fn the_programs_own_output_is_counted() {
    let noise: [&[u8]; 3] = [b"[INFO] GC pause next, 1.5 secs", b"caf\xe9 [[[", b"[Object Copy]"];
    let lines = LOG.lines().zip(noise.iter().cycle());
    let log: Vec<_> = lines.flat_map(|(line, noise)| [line.as_bytes(), noise]).collect();
    let passed_over = (1..=LOG.lines().count()).map(|line| 2 * line).collect();
    assert_eq!(history(log.join(&b'\n')), History { passed_over, ..history(LOG) });
}

#[test]
fn a_cut_anywhere_loses_at_most_its_line() {
    let log = without_dates();
    let spans = |text: &str| -> Vec<_> {
        read(text.as_bytes()).iter().flat_map(|h| &h.pauses).map(|p| (p.kind, p.span)).collect()
    };
    let whole = spans(&log);
    for cut in 0..log.len() {
        let (head, tail) = (spans(&log[..cut]), spans(&log[cut..]));
        assert!(whole.starts_with(&head) && head.len() + tail.len() + 1 >= whole.len(), "{cut}");
        for (mut found, exact) in tail.into_iter().rev().zip(whole.iter().rev()) {
            found.1.at = found.1.at.or(exact.1.at);
            assert_eq!(found, *exact, "{cut}");
        }
    }
    assert_eq!(history(&LOG[7..]), History { passed_over: vec![1], ..history(LOG) });
}

#[test]
fn details_never_join_the_pause_before_a_lost_one() {
    let log = "[GC pause (young), 0.1 secs]\n[GC pause (yo\n[Ref Proc: 1.0 ms]";
    assert_eq!(history(log).pauses[0].phases, None);
}

#[test]
fn damaged_stamps_are_not_believed() {
    assert_eq!(seconds(&young_at(&["3.0", "124.0"])), [None, Some(124.0)]);
    assert_eq!(seconds(&young_at(&["1.0", "step 72.0", "3.0"])), [Some(1.0), None, Some(3.0)]);
}

#[test]
fn runs_are_laid_end_to_end() {
    assert_eq!(seconds(&young_at(&["5.0", "6.0", "1.0"])), [Some(5.0), Some(6.0), Some(7.5)]);
    assert_eq!(history(young_at(&["0.0050", "0.0049"])).restarts, 0, "two threads asked at once");
    let twice = history(LOG.repeat(2));
    assert_eq!((twice.restarts, twice.pauses[5].span.at), (1, Some(3_970_000.0 + 1_235_000.0)));
}

#[test]
fn dates_serve_when_there_is_no_uptime() {
    let log = young_at(&["2024-02-28T23:59:59.500+0000", "2024-02-29T00:00:01.000+0000"]);
    assert_eq!(seconds(&log), [Some(0.0), Some(1.5)]);
    // Two days apart, and summer time begins between them.
    let log = young_at(&["2024-03-30T12:00:00.000+0100", "2024-04-01T13:00:00.000+0200"]);
    assert_eq!(seconds(&log), [Some(0.0), Some(2.0 * 86_400.0)]);
}

#[test]
fn what_only_hotspot_prints() {
    let history = history(
        "CommandLine flags: -XX:MaxGCPauseMillis=20 -XX:+UseG1GC\n\
         1.000: [GC pause (G1 Evacuation Pause) (young)-- 9M->9M(10G), 0.0300000 secs]\n\
         2.000: [GC remark 2.000: [Finalize Marking, 0.0001 secs], 0.0020000 secs]\n\
         3.000: [Full GC (System.gc())  9M->1M(10M), 0.0100000 secs]",
    );
    let [young, remark, full] = &history.pauses[..] else { panic!("{history:?}") };
    assert!(young.exhausted);
    assert_eq!((history.goal, remark.span.duration), (Some(20e6), 2e6));
    assert_eq!(full.cause, "System.gc()");
}

#[test]
fn files_without_pauses_say_why() {
    let refusals: [(&[u8], _); 12] = [
        (b"hello\n1.0: [GC pause (young), 0.01", ReadError::Unfinished(2)),
        (b"1.0: [GC (Allocation Failure) 9M->1M(9M), 0.1 secs]", ReadError::OtherCollector(1)),
        (
            b"[Full GC (Ergonomics) [PSYoungGen: 9K->0K(9K)] 9M->1M(9M), 0.1 secs]",
            ReadError::OtherCollector(1),
        ),
        (
            b"[Full GC 9M->1M(9M), 0.1 secs]\n[GC 9M->1M(9M), 0.1 secs]",
            ReadError::OtherCollector(2),
        ),
        (b"g1gc/1 MarkAbort { at: 7 }", ReadError::Frames),
        (include_bytes!("released/capture.bin"), ReadError::Binary),
        (b"", ReadError::NoEvents(0)),
        (b"hello\n\nworld", ReadError::NoEvents(2)),
        (&LOG.as_bytes()[..120], ReadError::NoPauses),
        (b"g1gc log 2\n[GC remark, 0.1 secs]", ReadError::Version(2)),
        (b"[0.004s][info][gc] Using G1", ReadError::Unified),
        (b"\x1f\x8b\x08\x00", ReadError::Compressed),
    ];
    for (bytes, error) in refusals {
        assert_eq!(read(bytes), Err(error));
    }
    assert!(ReadError::NoEvents(2).to_string().starts_with("no GC events in 2 lines"));
}

#[test]
fn a_classic_log_says_all_that_the_usual_form_does() {
    let classic = history(include_str!("../../tests/log/classic.log"));
    let usual = history(include_str!("../../tests/log/default.log"));
    assert_eq!((classic.collector, usual.collector), (Collector::Classic, Collector::G1gc));
    let kinds: Vec<_> = usual.stalls.iter().map(|stall| stall.kind).collect();
    assert_eq!(kinds, [StallKind::Assist, StallKind::Sweep, StallKind::Wait, StallKind::Sweep]);
    assert_eq!((usual.log_costs.len(), usual.misses.len(), usual.passed_over.len()), (1, 1, 0));
    assert_eq!(History { collector: Collector::G1gc, ..classic }, usual);
}

#[test]
fn no_input_takes_square_time() {
    let pieces =
        ["[", "[GC pause (", "[GC remark [GC ref-proc", "(", "secs]", "1:", "[Eden: ", "\r"];
    for piece in pieces {
        // Square time would be hours.
        let log = format!("[GC remark, 0.1 secs]\n[GC pause {}", piece.repeat(300_000));
        let start = std::time::Instant::now();
        assert_eq!(history(log).pauses.len(), 1, "{piece}");
        assert!(start.elapsed().as_secs() < 20, "{piece}");
    }
}
