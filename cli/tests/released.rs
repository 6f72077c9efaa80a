//! Logs and frames that the first release wrote still open, whole. The files never change.
//!
//! `capture.bin` is the console of its riscv32 runner under QEMU, for `cache 16 700 -Xmx12k
//! -XX:+PrintGCDetails -XX:+G1PrintHeapRegions --json`. `firmware.elf` is that runner cut down to its
//! defmt table, and `capture.log` is what that release decoded the two to.

use std::path::Path;

use g1gc_cli::{Figures, Kind, frames::Capture, read};

#[test]
fn its_logs() {
    let logs = [include_str!("released/verbose.log"), include_str!("released/details.log")];
    for history in logs.map(|log| read(log.as_bytes()).unwrap()) {
        assert!(history.pauses.iter().map(|pause| pause.kind).eq([
            Kind::Young,
            Kind::Remark,
            Kind::Cleanup,
            Kind::Mixed,
            Kind::Full
        ]));
        assert_eq!(Figures::of(&history).total, 1_025_300.0);
        assert_eq!((history.misses.len(), history.maps.len(), history.dropped), (1, 1, 3));
        assert_eq!(history.passed_over, [0; 0]);
    }
}

#[test]
fn its_frames_as_a_viewer_printed_them() {
    let frames = include_str!("released/frames.txt").lines();
    let text: String = frames.clone().map(|frame| format!("g1gc/1 {frame}\n")).collect();
    let capture = Capture::read(text.as_bytes(), None).unwrap();
    assert!(capture.events().map(|event| format!("{event:?}")).eq(frames));
}

#[test]
fn its_raw_frames() {
    let bytes = include_bytes!("released/capture.bin");
    let elf = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/released/firmware.elf");
    let capture = Capture::read(bytes, Some(&elf)).unwrap();
    // That release did not say which assists swept.
    assert_eq!(capture.log().replace(", sweeping]", "]"), include_str!("released/capture.log"));

    // The firmware's own count ends the capture.
    let json = bytes.trim_ascii_end().rsplit(|&byte| byte == b'\n').next().unwrap();
    let counted: serde_json::Value = serde_json::from_slice(json).unwrap();
    let history = read(capture.log().as_bytes()).unwrap();
    assert_eq!(history.pauses.len(), counted["pauses"]["count"]);
    assert_eq!(history.stalls.len(), counted["assists"]["count"]);
    assert_eq!((capture.damaged(), history.passed_over.len()), (0, 0));
}
