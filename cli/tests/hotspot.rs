//! The shapes that JDK 7 and 8 give a pause, under one option or another.

use g1gc_cli::{Collector, History, Kind, Occupancy, Pause, advise, read};

const MIB: f64 = 1024.0 * 1024.0;

fn history(log: &str) -> History {
    read(log.as_bytes()).unwrap()
}

/// The one pause of a log that has no unknown line. A console's prefixes must not change it.
fn only(log: &str) -> Pause {
    let History { mut pauses, passed_over, collector, .. } = history(log);
    assert_eq!((pauses.len(), passed_over, collector), (1, vec![], Collector::HotSpot), "{log}");
    for prefix in ["[10:15:12.345] ", "10:15:12.345 -> ", "app | "] {
        let prefixed: String = log.lines().map(|line| format!("{prefix}{line}\r\n")).collect();
        assert_eq!(history(&prefixed).pauses, pauses, "{prefixed}");
    }
    pauses.remove(0)
}

#[test]
fn other_options_print_inside_a_pause() {
    let insides = [
        "\nDesired survivor size 2097152 bytes, new threshold 3 (max 15)\n\
         - age   1:     81920 bytes,     81920 total\n",
        " 7.250: [G1Ergonomics (CSet Construction) start choosing CSet, remaining time: 9.00 ms]\n \
         7.250: [G1Ergonomics (Mixed GCs) do not start mixed GCs, reason: none (yet)]\n",
        "7.251: [SoftReference, 2 refs, 0.0004000 secs]7.251: [JNI Weak Reference, 0.0002 secs]",
        "2020-01-02T03:04:05.007+0000: 7.251: [GC concurrent-mark-end, 1.5000000 secs]\n\
         7.251: [GC concurrent-mark-start]\n",
        "2020-01-02T03:04:05.007+0000: ",
    ];
    for inside in insides {
        let pause = only(&format!(
            "2020-01-02T03:04:05.006+0000: 7.250: #4: [GC pause (G1 Evacuation Pause) (young){inside} \
             (initial-mark) (to-space exhausted), 0.0125000 secs]\n   \
             [Eden: 4096.0K(4096.0K)->0.0B(2048.0K) Survivors: 0.0B->1024.0K Heap: 9.0M(16.0M)->6.0M(16.0M)]\n \
             [Times: user=0.02 sys=0.00, real=0.01 secs]"
        ));
        assert_eq!((pause.span.at, pause.span.duration), (Some(7.25e9), 12.5e6), "{inside}");
        assert!(pause.initial_mark && pause.exhausted && pause.cause == "G1 Evacuation Pause");
        assert_eq!(pause.heap.unwrap().after, 6.0 * MIB);
    }
}

#[test]
fn an_inner_brackets_length_is_not_the_pauses() {
    let references = "2.000: [WeakReference, 1 refs, 0.0000100 secs]".repeat(30);
    let logs = [
        format!("2.000: [GC remark 2.000: [GC ref-proc{references}, 0.0009 secs], 0.0040 secs]"),
        "2.000: [GC remark 2.000: [GC ref-proc2.001: [GC concurrent-mark-start]\n, 0.0009 secs] \
         2.002: [Unloading, 0.0010 secs], 0.0040 secs]"
            .into(),
    ];
    for log in logs {
        let pause = only(&log);
        assert_eq!((pause.kind, pause.span.duration), (Kind::Remark, 4e6));
    }
}

#[test]
fn early_jdk_7() {
    let pause = only(
        "0,500: [GC pause (partial) (to-space overflow), 0,00900000 secs]\n   \
         [Parallel Time:   8,5 ms]\n      \
         [Object Copy (ms):  7,0  8,0\n       Avg:   7,5, Min:   7,0, Max:   8,0, Diff:   1,0]\n         \
         [Termination Attempts : 1 2\n          Sum: 3, Avg: 1, Min: 1, Max: 2, Diff: 1]\n   \
         [ 12M->3072K(32M)]",
    );
    assert_eq!((pause.kind, pause.exhausted, pause.span.duration), (Kind::Mixed, true, 9e6));
    assert_eq!(pause.phases, Some([0.0, 0.0, 0.0, 7.5e6, 0.0, 0.0]));
    assert_eq!(
        pause.heap,
        Some(Occupancy { before: 12.0 * MIB, after: 3.0 * MIB, capacity: 32.0 * MIB })
    );
}

#[test]
fn sizes_may_follow_a_concurrent_line() {
    let pause =
        only("3.0: [Full GC3.1: [GC concurrent-mark-abort]\n 30M->8M(32M), 0.2500000 secs]");
    assert_eq!((pause.kind, pause.heap.unwrap().after), (Kind::Full, 8.0 * MIB));
}

#[test]
fn the_programs_output_may_split_a_pause() {
    let history = history("1.0: [GC pause (young)loading [3 of 9]\nready\n, 0.0100000 secs]");
    assert_eq!((history.pauses[0].span.duration, history.passed_over), (1e7, vec![2]));
}

#[test]
fn a_pause_with_no_end_borrows_no_other_length() {
    let wrecks = [
        "",
        ", 0.01",
        "\nent-mark-end, 0.9000000 secs]",
        "\n   [Clear CT: 0.1 ms]\n, 0.9000000 secs]",
        "\n2.5: [GC concurrent-mark-end, 0.9000000 secs]",
    ];
    for wreck in wrecks {
        let whole = "1.0: [GC remark, 0.0010000 secs]";
        for rest in ["", whole] {
            let history = history(&format!("{whole}\n2.0: [GC pause (young){wreck}\n{rest}"));
            assert!(history.pauses.iter().all(|pause| pause.span.duration == 1e6), "{wreck}");
            assert_eq!(history.pauses.len(), 1 + usize::from(!rest.is_empty()), "{wreck}");
            assert_eq!(history.passed_over[0], 2, "{wreck}");
        }
    }
}

#[test]
fn the_files_of_a_rotated_log_are_one_run() {
    let file = |at| format!("CommandLine flags: -XX:+UseG1GC\n{at}: [GC remark, 0.001 secs]\n");
    let history = history(&(file("10.0") + &file("20.0")));
    assert_eq!((history.restarts, history.pauses[1].span.at), (0, Some(20e9)));
}

#[test]
fn a_miss_gets_its_cause_from_the_pause() {
    let history = history(
        "CommandLine flags: -XX:MaxGCPauseMillis=5\n\
         1.0: [GC pause (young), 0.0200000 secs]\n[Object Copy (ms): Avg: 2.0]\n[Ref Proc: 15.0 ms]",
    );
    let text = &advise(&history)[0].text;
    assert!(
        text.ends_with("longest phase was Ref Proc. Add -XX:+ParallelRefProcEnabled."),
        "{text}"
    );
}
