//! The log's commands as a user types them, and the log as another tool reads it.

use std::{fs, path::Path, process::Command};

/// The exit status, standard output and standard error.
fn xtask(folder: &Path, words: &[&str]) -> (Option<i32>, String, String) {
    let mut command = Command::new(env!("CARGO_BIN_EXE_xtask"));
    let output = command.current_dir(folder).args(words).output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    (output.status.code(), text(output.stdout), text(output.stderr))
}

#[test]
fn gclog_counts_the_collections_that_json_does() {
    let folder = tempfile::tempdir().unwrap();
    let mut seen = [0; 3];
    let runs = [
        "cache 512 50000 -Xmx128k -verbose:gc",
        "cache 512 50000 -Xmx256k -XX:+ClassicG1",
        "clash 60 -XX:+PrintGCDetails",
    ];
    for run in runs {
        let words = ["run", "--json", "-XX:+PrintGCDateStamps", "-Xloggc:my gc.log"];
        let words: Vec<_> = words.into_iter().chain(run.split(' ')).collect();
        let (status, output, errors) = xtask(folder.path(), &words);
        assert_eq!(status, Some(0), "{errors}");
        let json: serde_json::Value = serde_json::from_str(output.lines().last().unwrap()).unwrap();
        let kinds = ["young", "mixed", "full"];
        let counted = kinds.map(|kind| json["collections"][kind].as_u64().unwrap());

        let path = folder.path().join("my gc.log").to_str().unwrap().to_owned();
        let table = gclog::glog::exec::exec(path).unwrap();
        let pauses_in = |row: &str| row.split('|').nth(2)?.trim().parse::<u64>().ok();
        let rows = |name| table.lines().filter(move |row| row.contains(name));
        let found = ["(young)", "(mixed)", "Full GC"]
            .map(|name| rows(name).filter_map(pauses_in).sum::<u64>());
        assert_eq!(found, counted, "{table}");
        // Without a young generation, a pause may do nothing but start a cycle.
        let others = table.lines().filter(|row| !row.contains("Cycle - (initial-mark)"));
        assert_eq!(
            others.filter_map(pauses_in).sum::<u64>(),
            counted.iter().sum::<u64>(),
            "{table}"
        );
        seen = std::array::from_fn(|kind| seen[kind] + counted[kind]);
    }
    assert!(!seen.contains(&0), "a kind of collection never ran: {seen:?}");
}

#[test]
fn a_viewers_text_decodes_to_the_log() {
    let folder = tempfile::tempdir().unwrap();
    let frames = include_str!("../../tests/log/frames.txt").lines();
    let text: Vec<_> = frames.map(|frame| format!("0.5 g1gc/1 {frame} (frames.rs:23)")).collect();
    fs::write(folder.path().join("viewer.txt"), text.join("\r\n")).unwrap();
    let undated = include_str!("../../tests/log/details.log").lines();
    let undated = undated.map(|line| line.split_once("+0000: ").map_or(line, |(_, rest)| rest));
    let (_, log, errors) = xtask(folder.path(), &["decode", "viewer.txt"]);
    assert_eq!(log.lines().collect::<Vec<_>>(), undated.collect::<Vec<_>>(), "{errors}");
}

#[test]
fn refusals_name_their_cause() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("notes"), "hello").unwrap();
    fs::write(folder.path().join("newer"), "g1gc/2 Start").unwrap();
    let refusals = [
        ("report notes", "no GC events in 1 line"),
        ("report absent", "cannot read absent"),
        ("report notes -o ./notes", "would overwrite"),
        ("report notes --elf notes", "not a firmware's ELF"),
        ("decode notes", "need --elf"),
        ("decode newer", "newer g1gc"),
        ("run trees --report absent/gc.html", "no such folder"),
    ];
    for (line, cause) in refusals {
        let (status, _, errors) = xtask(folder.path(), &line.split(' ').collect::<Vec<_>>());
        assert!(status != Some(0) && errors.contains(cause), "{line}: {errors}");
    }
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 2, "no page is left behind");
}
