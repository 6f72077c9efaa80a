//! The recorder against exact arithmetic.

use std::time::Duration;

use g1gc::{Recorder, event::Listener};

use crate::event;

fn stall(recorder: &Recorder, at: u64, duration: u64, kind: &str) {
    recorder.event(&event(&format!("Stall {{ at: {at}, duration: {duration}, kind: {kind} }}")));
}

/// Numbers below 2^`bits`, spread evenly over the powers of two.
fn spread(seed: u64, bits: u64) -> impl Iterator<Item = u64> {
    let step = |x: &u64| Some(x.wrapping_mul(0x5851_f42d_4c95_7f2d).wrapping_add(1));
    std::iter::successors(Some(seed), step).skip(2).map(move |x| x >> (63 - (x >> 20) % bits))
}

#[test]
fn percentiles_are_within_the_stated_error() {
    for seed in 1..20 {
        let recorder = Recorder::new();
        let mut pauses: Vec<_> = spread(seed, 15 + seed).take(500).collect();
        pauses.iter().for_each(|&pause| stall(&recorder, 0, pause, "Pause"));
        pauses.sort_unstable();
        assert_eq!(recorder.pauses(), 500);
        for percent in 1..=100 {
            let (exact, found) = (pauses[percent * 5 - 1], recorder.percentile(percent as u32));
            assert!(exact.abs_diff(found) <= (exact / 32).max(16), "{seed}: {exact} {found}");
        }
    }
}

#[test]
fn utilisation_errs_low_by_under_three_points() {
    const WINDOW: u64 = 100_000;
    for seed in 0..60 {
        let recorder = Recorder::with_window(Duration::from_nanos(WINDOW));
        let (mut now, mut stalls) = (0, Vec::new());
        for (gap, length) in spread(seed, 16 + seed % 4).zip(spread(!seed, 8 + seed % 11)).take(200)
        {
            stall(&recorder, now + gap, length, if gap % 2 == 0 { "Pause" } else { "Assist" });
            stalls.push((now + gap, now + gap + length));
            now += gap + length;
        }
        let stalled_from = |from: u64| -> u64 {
            let inside =
                |&(start, end): &(u64, u64)| end.min(from + WINDOW).saturating_sub(start.max(from));
            stalls.iter().map(inside).sum()
        };
        let worst = stalls.iter().map(|&(start, _)| stalled_from(start)).max().unwrap();
        let exact = 100.0 - 100.0 * worst as f64 / WINDOW as f64;
        let error = exact - f64::from(recorder.utilisation());
        assert!((0.0..3.0).contains(&error), "seed {seed}: {exact} is off by {error}");
    }
}

#[test]
fn overruns_count_assists_and_percentiles_do_not() {
    let recorder = Recorder::with_window(Duration::from_micros(64));
    assert_eq!((recorder.percentile(50), recorder.utilisation()), (0, 100));
    recorder.event(&event("Start { goal: 1000, block: 0, region: 0, regions: 0 }"));
    stall(&recorder, 0, 1000, "Pause");
    stall(&recorder, 1000, 1001, "Pause");
    stall(&recorder, 10_000, 12_000, "Assist");
    stall(&recorder, 11_000, 12_000, "Assist");
    recorder.event(&event("Dropped { count: 4 }"));
    assert_eq!((recorder.pauses(), recorder.percentile(100)), (2, 1001));
    assert_eq!((recorder.overruns(), recorder.dropped()), (3, 4));
    assert_eq!(recorder.utilisation(), 76, "the overlap of two assists counts once");
}

#[test]
fn a_wild_clock_costs_only_the_figures() {
    let recorder = Recorder::new();
    stall(&recorder, u64::MAX / 2, u64::MAX, "Pause");
    stall(&recorder, 0, 5, "Pause");
    assert_eq!((recorder.pauses(), recorder.utilisation()), (2, 0));
    assert!(recorder.percentile(u32::MAX) > 16_000_000_000);
}

#[test]
fn it_fits_a_small_board() {
    assert!(size_of::<Recorder>() <= 2048, "{}", size_of::<Recorder>());
}
