//! The program as a user runs it.

use std::{
    fs,
    io::Write,
    path::Path,
    process::{Command, Stdio},
};

use serde_json::{Value, json};

const LOG: &str = include_str!("../../tests/log/default.log");

/// Whether it succeeded, and its standard output and standard error.
fn g1gc(folder: &Path, line: &str, input: &str) -> (bool, String, String) {
    let mut command = Command::new(env!("CARGO_BIN_EXE_g1gc"));
    command.current_dir(folder).args(line.split(' '));
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn().unwrap();
    child.stdin.take().unwrap().write_all(input.as_bytes()).unwrap();
    let output = child.wait_with_output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    (output.status.success(), text(output.stdout), text(output.stderr))
}

fn viewer_text() -> String {
    let frames = include_str!("released/frames.txt").lines();
    frames.map(|frame| format!("0.5 g1gc/1 {frame}\n")).collect()
}

#[test]
fn a_file_and_a_pipe_give_the_same_report() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("a.log"), LOG).unwrap();
    let ways = [
        ("report a.log", "", "a.log.html"),
        ("report - -o r.html", LOG, "r.html"),
        ("report", LOG, "gc.html"),
        ("report -o frames.html", &viewer_text(), "frames.html"),
    ];
    for (line, input, page) in ways {
        let (_, summary, errors) = g1gc(folder.path(), line, input);
        assert!(summary.starts_with("5 pauses, 1.03 ms in all"), "{line}: {summary}{errors}");
        assert!(summary.contains("Lines passed over: 0"), "{summary}");
        assert!(fs::read_to_string(folder.path().join(page)).unwrap().contains("<dd>5</dd>"));
    }
}

#[test]
fn json_has_the_figures_and_writes_no_page() {
    let folder = tempfile::tempdir().unwrap();
    let (_, output, errors) = g1gc(folder.path(), "report --json", &format!("hello\n{LOG}"));
    let report: Value = serde_json::from_str(&output).expect(&errors);
    let expected = [
        ("/pauses/count", json!(5)),
        ("/pauses/total_ns", json!(1_025_300)),
        ("/collections/mixed", json!(1)),
        ("/assists/total_ns", json!(30_000)),
        ("/sweeping_steps/total_ns", json!(23_000)),
        ("/waits/total_ns", json!(9000)),
        ("/logging", json!({"listener_ns": 15_000, "in_pauses_ns": 2000})),
        ("/misses/0/reason", json!("a full collection ran")),
        ("/misses/0/at_ns", json!(3_000_000)),
        ("/utilisation/0/window_ns", json!(1_000_000)),
        ("/lines_skipped", json!(1)),
    ];
    for (path, value) in expected {
        assert_eq!(report.pointer(path), Some(&value), "{path}");
    }
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 0);
}

#[test]
fn decode_keeps_the_programs_lines_and_counts_damage() {
    let own = "panicked at /src/g1gc/main.rs:3\n";
    let text = format!("{own}g1gc/1 Stall {{ at: 1\n{}", viewer_text());
    let (_, log, errors) = g1gc(Path::new("."), "decode", &text);
    assert!(log.starts_with(&format!("{own}g1gc log 1\n")), "{log}{errors}");
    assert!(errors.ends_with("could not be read: 1\n"), "{errors}");
}

#[test]
fn decode_gives_each_event_as_json() {
    let (_, output, _) = g1gc(Path::new("."), "decode --json", &viewer_text());
    let events: Vec<Value> = output.lines().map(|line| line.parse().unwrap()).collect();
    assert_eq!(events.len(), viewer_text().lines().count());
    let pause = json!({
        "event": "Pause", "at": 1_234_567, "duration": 41_260, "kind": "Young", "cause": "EdenFull",
        "initial_mark": true, "evacuation_failed": false,
        "used": {"before": 61_440, "after": 9216}, "capacity": 122_880,
    });
    assert_eq!(events[1], pause);
    assert!(events.contains(&json!({"event": "PauseEnd"})));
}

#[test]
fn a_long_log_shows_no_progress_in_a_pipe() {
    let (is_done, _, errors) = g1gc(Path::new("."), "report --json", &LOG.repeat(2000));
    assert_eq!((is_done, errors.as_str()), (true, ""));
}

#[test]
fn a_refusal_leaves_no_page() {
    let folder = tempfile::tempdir().unwrap();
    let (is_done, _, errors) = g1gc(folder.path(), "report -o r.html", "[0.1s][info][gc] Using G1");
    assert!(!is_done && errors.contains("standard input") && errors.contains("JDK 9"), "{errors}");
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 0);
}
