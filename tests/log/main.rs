//! The log's text and the frames' text are stored formats: the files beside this one pin them.

mod recorder;

use std::{fmt, time::Duration};

use g1gc::{
    FrameError, Log, LogOptions,
    event::{Event, Listener},
};

const FRAMES: &str = include_str!("frames.txt");

fn event(text: &str) -> Event {
    Event::from_frame(&format!("g1gc/1 {text}")).unwrap_or_else(|error| panic!("{text}: {error}"))
}

fn print<'a>(options: LogOptions, frames: impl IntoIterator<Item = &'a str>) -> String {
    let log = Log::new(String::new(), options);
    frames.into_iter().for_each(|frame| log.event(&event(frame)));
    log.into_inner()
}

#[test]
fn verbose_gives_a_line_a_pause() {
    assert_eq!(print(LogOptions::new().verbose(), FRAMES.lines()), include_str!("verbose.log"));
}

#[test]
fn details_are_those_of_jdk_8() {
    let before_leap_day = Duration::from_millis(1_709_164_799_998);
    let options = LogOptions::new().details().time_stamps().date_stamps().origin(before_leap_day);
    assert_eq!(print(options, FRAMES.lines()), include_str!("details.log"));
}

/// The frames of a heap that tells its mode, with every kind of stall.
fn with_mode(mode: &str) -> impl Iterator<Item = &str> {
    FRAMES.lines().flat_map(move |frame| {
        let more: &[&str] = match frame.split(' ').next() {
            Some("Start") => return vec![frame, mode],
            _ if frame.contains("count: 221") => {
                &["LogCost { at: 1280000, listener: 15000, in_pauses: 2000 }"]
            }
            _ if frame == "ConcurrentStart { at: 2200000, phase: Cleanup }" => {
                &["Stall { at: 2210000, duration: 20000, kind: Assist }"]
            }
            Some("GoalMissed") => &[
                "Stall { at: 4000000, duration: 9000, kind: Pause }",
                "Stall { at: 4100000, duration: 3000, kind: Survey }",
            ],
            _ => &[],
        };
        [&[frame], more].concat()
    })
}

#[test]
fn every_stall_and_the_logs_own_cost_have_a_line() {
    let log =
        print(LogOptions::new().details().time_stamps(), with_mode("Mode { classic: false }"));
    assert_eq!(log, include_str!("default.log"));
}

/// GCViewer reads the stored file with no warning. A change here needs that checked again.
#[test]
fn a_classic_heaps_log_keeps_to_hotspots_shapes() {
    let log = print(LogOptions::new().details(), with_mode("Mode { classic: true }"));
    assert_eq!(log, include_str!("classic.log"));
}

#[test]
fn stamps_alone_print_nothing() {
    assert_eq!(print(LogOptions::new().time_stamps().date_stamps(), FRAMES.lines()), "");
}

#[test]
fn details_after_dropped_events_borrow_nothing_from_an_earlier_pause() {
    let mut frames: Vec<_> = FRAMES.lines().take(26).collect();
    frames.insert(3, "Dropped { count: 30 }");
    let log = print(LogOptions::new().details(), frames);
    assert!(log.contains("events dropped: 30") && log.contains("Free CSet"), "{log}");
    assert!(!["Avg:", "Heap:", "real="].iter().any(|part| log.contains(part)), "{log}");
}

#[test]
fn a_long_region_map_wraps_and_a_gap_starts_a_line() {
    let run = |first| format!("Regions {{ first: {first}, count: 1, role: Old, live_percent: 5 }}");
    let frames: Vec<_> = (0..13).chain([20]).map(run).collect();
    let log = print(LogOptions::new().verbose(), frames.iter().map(String::as_str));
    let first = format!("   [Regions from 0:{}]", " O:5".repeat(12));
    let lines = [&first, "   [Regions from 12: O:5]", "   [Regions from 20: O:5]"];
    assert_eq!(log.lines().collect::<Vec<_>>(), lines);
}

#[test]
fn a_failed_write_loses_only_its_line() {
    struct NoRemarks(String);
    impl fmt::Write for NoRemarks {
        fn write_str(&mut self, text: &str) -> fmt::Result {
            if text.contains("remark") { Err(fmt::Error) } else { self.0.write_str(text) }
        }
    }
    let log = Log::new(NoRemarks(String::new()), LogOptions::new().verbose());
    FRAMES.lines().for_each(|frame| log.event(&event(frame)));
    let kept = include_str!("verbose.log").lines().filter(|line| !line.contains("remark"));
    assert!(log.into_inner().0.lines().eq(kept));
}

#[test]
fn every_frame_is_rebuilt_exactly() {
    for frame in with_mode("Mode { classic: true }") {
        assert_eq!(format!("{:?}", event(frame)), frame);
    }
}

#[test]
fn frames_that_give_no_event_say_why() {
    let refusals = [
        ("temperature 21", FrameError::Foreign),
        ("g1gc/2 PauseEnd", FrameError::Version),
        ("g1gc/1 Dropped { count: 12", FrameError::Unreadable),
        ("g1gc/1 Dropped { count: 99999999999 }", FrameError::Unreadable),
        ("g1gc/1 Stall { at: 1, duration: 2, kind: Nap }", FrameError::Unreadable),
    ];
    for (text, error) in refusals {
        assert_eq!(Event::from_frame(text), Err(error), "{text}");
    }
    assert_eq!(event("MarkAbort { at: 7, added_later: 1 }"), event("MarkAbort { at: 7 }"));
}
