//! Any file gives a refusal or a sound page. Seed it with tests/log.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(history) = g1gc_cli::read(bytes) else { return };
    let page = g1gc_cli::page(&history, "log");
    assert_eq!(page.matches("<script").count(), usize::from(!history.maps.is_empty()));

    // The log's own text may spell these, but no arithmetic may make them.
    let text = format!(
        "{:?}{:?}",
        history.misses,
        history.pauses.iter().map(|p| &p.cause).collect::<Vec<_>>()
    );
    for wrong in ["NaN", "inf"] {
        assert!(!page.contains(wrong) || text.contains(wrong), "{wrong} is on the page");
    }
    let shares = g1gc_cli::utilisation(&history, &[1e3, 1e6, 1e9]);
    assert!(shares.iter().all(|share| (0.0..=1.0).contains(share)), "{shares:?}");
});
