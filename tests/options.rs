//! The option parser. What each setting does to a heap is tested with the policy.

use std::time::Duration;

use g1gc::{Config, LogOptions, Options, Plan};

const KIB: usize = 1024;

fn parse(text: &str) -> Options<'_> {
    Options::parse(text).unwrap_or_else(|error| panic!("{text}: {error}"))
}

fn refusal(text: &str) -> String {
    Options::parse(text).expect_err(text).to_string()
}

fn assert_means(text: &str, config: Config) {
    assert_eq!(format!("{:?}", parse(text).config()), format!("{config:?}"), "{text}");
}

#[test]
fn each_option_is_its_builder_method() {
    let new = Config::new;
    let pairs = [
        ("-Xmx128k", new().max_heap(128 * KIB)),
        ("-XX:MaxHeapSize=2M", new().max_heap(2048 * KIB)),
        ("-Xms1g", new().min_heap(KIB * KIB * KIB)),
        ("-XX:InitialHeapSize=1G", new().min_heap(KIB * KIB * KIB)),
        ("-Xmn65536", new().young_size(64 * KIB)),
        ("-XX:G1HeapRegionSize=4K", new().region_size(4 * KIB)),
        ("-XX:MaxGCPauseMillis=10", new().pause_goal(Duration::from_millis(10))),
        ("-XX:MaxGCPauseMillis=0.05", new().pause_goal(Duration::from_micros(50))),
        ("-XX:MaxGCPauseMillis=.1234567", new().pause_goal(Duration::from_nanos(123_456))),
        ("-XX:GCPauseIntervalMillis=300.5", new().pause_interval(Duration::from_micros(300_500))),
        ("-XX:G1NewSizePercent=7", new().new_size_percent(7)),
        ("-XX:G1MaxNewSizePercent=7", new().max_new_size_percent(7)),
        ("-XX:NewRatio=7", new().new_ratio(7)),
        ("-XX:SurvivorRatio=7", new().survivor_ratio(7)),
        ("-XX:TargetSurvivorRatio=7", new().target_survivor_ratio(7)),
        ("-XX:MaxTenuringThreshold=2", new().max_tenuring_threshold(2)),
        ("-XX:InitiatingHeapOccupancyPercent=0", new().initiating_occupancy_percent(0)),
        ("-XX:G1ReservePercent=7", new().reserve_percent(7)),
        ("-XX:G1MixedGCLiveThresholdPercent=7", new().mixed_live_threshold_percent(7)),
        ("-XX:G1HeapWastePercent=7", new().heap_waste_percent(7)),
        ("-XX:G1MixedGCCountTarget=7", new().mixed_count_target(7)),
        ("-XX:G1OldCSetRegionThresholdPercent=7", new().old_cset_threshold_percent(7)),
        ("-XX:GCTimeRatio=7", new().gc_time_ratio(7)),
        ("-XX:ParallelGCThreads=3", new().parallel_threads(3)),
        ("-XX:ConcGCThreads=1", new().concurrent_threads(1)),
        ("-XX:-G1UseAdaptiveIHOP", new().adaptive_occupancy(false)),
        ("-XX:-UseGCOverheadLimit", new().overhead_limit(false)),
        ("-XX:G1Plan=sweep", new().plan(Plan::SWEEP)),
        ("-XX:G1Plan=compact", new().plan(Plan::COMPACT)),
        ("-XX:G1Plan=classic", new().plan(Plan::CLASSIC)),
        ("-XX:G1LargestObject=17k", new().largest_object(17 * KIB)),
        ("-XX:GCTimeLimit=90", new().gc_time_limit(90)),
        ("-XX:GCHeapFreeLimit=5", new().gc_heap_free_limit(5)),
        ("-XX:+ClassicG1", new().classic_g1(true)),
        ("-XX:G1MaxNewSizePercent=0", new().max_new_size_percent(0)),
        ("-XX:+PrintGCDetails", new().details()),
        ("-XX:+G1PrintHeapRegions", new().region_events()),
        ("-XX:+VerifyHeap", new().verify()),
        ("-XX:+StressGC", new().stress()),
    ];
    for (text, config) in pairs {
        assert_ne!(format!("{config:?}"), format!("{:?}", new()), "{text} changes nothing");
        assert_means(text, config);
    }
    assert_means("-XX:+UseG1GC -XX:-UseZGC -XX:+UnlockExperimentalVMOptions", new());
}

#[test]
fn special_values_mean_what_hotspots_do() {
    let new = Config::new;
    assert_means("-XX:ConcGCThreads=2 -XX:ConcGCThreads=0", new());
    assert_means("-XX:G1HeapRegionSize=3k -XX:G1HeapRegionSize=0", new());
    assert_means("-XX:MaxTenuringThreshold=16", new().max_tenuring_threshold(15));
    assert_means("-XX:-G1UseConcGCThreads", new().concurrent_threads(0));
    assert_means("-XX:-G1UseConcGCThreads -XX:+G1UseConcGCThreads", new());
    assert_means("-XX:ConcGCThreads=2 -XX:+G1UseConcGCThreads", new().concurrent_threads(2));
}

#[test]
fn log_options() {
    let (quiet, verbose) = (LogOptions::new(), LogOptions::new().verbose());
    let pairs = [
        ("", quiet),
        ("-verbose:gc", verbose),
        ("-XX:+PrintGC", verbose),
        ("-XX:+G1PrintHeapRegions", verbose),
        ("-XX:+PrintGCDetails", quiet.details()),
        ("-XX:+PrintGCTimeStamps", quiet.time_stamps()),
        ("-verbose:gc -XX:+PrintGCDateStamps", verbose.date_stamps()),
        ("-Xloggc:gc.log", verbose.time_stamps()),
        ("-Xlog:gc", verbose.time_stamps()),
        ("-Xlog:gc*=info:stdout", verbose.details().time_stamps()),
        ("-XX:+PrintGCDetails -XX:-PrintGCDetails", quiet),
    ];
    for (text, log) in pairs {
        assert_eq!(parse(text).log(), log, "{text}");
    }
    for (text, file) in [("gc", None), ("gc:a", Some("a")), (r#"gc*:file="C:\a""#, Some(r"C:\a"))] {
        assert_eq!(parse(&format!("-Xlog:{text}")).log_file(), file);
    }
    assert_eq!(parse(r"-Xloggc:a -Xloggc:C:\gc=1.log").log_file(), Some(r"C:\gc=1.log"));
    assert_eq!(parse(r#"-Xloggc:"my logs/gc.log" -Xmx1m"#).log_file(), Some("my logs/gc.log"));
}

#[test]
fn any_white_space_separates_and_the_last_wins() {
    let text = "\u{feff} -Xmx1m\t-XX:+VerifyHeap\r\n-XX:G1ReservePercent=999\u{a0}-Xmx2m\u{3000}\
                -XX:-VerifyHeap -XX:G1ReservePercent=20\n";
    assert_means(text, Config::new().max_heap(2048 * KIB).reserve_percent(20));
}

#[test]
fn a_size_suffix_on_a_time_is_read_as_hotspot_reads_it() {
    let text = "-XX:MaxGCPauseMillis=200m";
    assert_means(text, Config::new().pause_goal(Duration::from_millis(200 << 20)));
    let warnings: Vec<_> = parse(text).warnings().map(|warning| warning.to_string()).collect();
    let [warning] = &warnings[..] else { panic!("{warnings:?}") };
    assert!(warning.contains("209715200 ms") && warning.ends_with("Millis=200'?"), "{warning}");

    assert_eq!(parse(&[text; 5].join(" ")).warnings().count(), 1);
    assert_eq!(parse(&format!("{text} -XX:MaxGCPauseMillis=200")).warnings().count(), 0);
}

#[test]
fn a_misspelt_option_is_named_with_its_right_spelling() {
    let pairs = [
        ("-XX：MaxGCPauseMillis=200", "-XX:MaxGCPauseMillis=200"),
        ("-XX:MaxGCPauseMillis＝２００", "-XX:MaxGCPauseMillis=200"),
        ("–XX:+UseG1GC", "-XX:+UseG1GC"),
        ("-XX:–G1UseAdaptiveIHOP", "-XX:-G1UseAdaptiveIHOP"),
        ("—Xmx128k", "-Xmx128k"),
        ("-xx:maxgcpausemillis=0.5", "-XX:MaxGCPauseMillis=0.5"),
        ("-XMS1m", "-Xms1m"),
        ("-Xmx=1m", "-Xmx1m"),
        ("-Xmx128MB", "-Xmx128M"),
        ("-XX:MaxGCPauseMilis=5", "-XX:MaxGCPauseMillis=5"),
        ("-XX:MaxGCPauseMillis=200ms", "-XX:MaxGCPauseMillis=200"),
        ("-XX:MaxGCPauseMillis=0,05", "-XX:MaxGCPauseMillis=0.05"),
        ("-XX:MaxGCPauseMillis", "-XX:MaxGCPauseMillis=VALUE"),
        ("-XX:+NewRatio=2", "-XX:NewRatio=2"),
        ("-XX:G1ReservePercent=10%", "-XX:G1ReservePercent=10"),
        ("-XX:PrintGCDetails", "-XX:+PrintGCDetails"),
        ("-XX:PrintGCDetails=false", "-XX:-PrintGCDetails"),
        ("-XX:+PrintGCTimestamps", "-XX:+PrintGCTimeStamps"),
        ("-verbose：gc", "-verbose:gc"),
        ("-verbosegc", "-verbose:gc"),
        ("-xloggc：Run.log", "-Xloggc:Run.log"),
        ("\"-Xloggc:my gc.log", "-Xloggc:FILE"),
    ];
    for (wrong, right) in pairs {
        let message = refusal(&format!("-Xmx1g {wrong}"));
        assert!(message.contains(&format!("'{wrong}'")), "{message}");
        assert!(message.ends_with(&format!("did you mean '{right}'?")), "{message}");
    }
}

#[test]
fn other_refusals_name_the_option_and_guess_nothing() {
    let pairs = [
        ("-XX:+UseStringDeduplication", "unknown"),
        ("-Xss1m", "unknown"),
        ("128k", "unknown"),
        ("-Xmx", "needs a whole number"),
        ("-Xmx1.5g", "needs a whole number"),
        ("-XX:NewRatio=-1", "needs a whole number"),
        ("-XX:NewRatio=+1", "needs a whole number"),
        ("-XX:MaxGCPauseMillis=1e3", "needs milliseconds"),
        ("-XX:MaxGCPauseMillis=0.5m", "needs milliseconds"),
        ("-Xlog:safepoint", "needs gc or gc*"),
        ("-Xlog:gc:file=gc.log:uptime", "needs gc or gc*"),
        ("-Xlog:gc:file=", "needs a file name"),
        ("-Xloggc:", "needs a file name"),
        ("-Xloggc:\"a b", "needs a file name"),
        ("-Xmx99999999999g", "too large"),
        ("-XX:NewRatio=4294967296", "too large"),
        ("-XX:MaxGCPauseMillis=99999999999999999", "too large"),
        ("-XX:+UseParallelGC", "only G1"),
        ("-XX:-UseG1GC", "only G1"),
    ];
    for (text, reason) in pairs {
        let message = refusal(text);
        assert!(message.contains(text) && message.contains(reason), "{message}");
        assert!(!message.contains("did you mean"), "{message}");
    }
}

#[test]
fn ranges_and_conflicts_name_the_option() {
    let pairs = [
        ("-XX:MaxGCPauseMillis=0", "MaxGCPauseMillis"),
        ("-XX:G1HeapRegionSize=3k", "G1HeapRegionSize"),
        ("-XX:MaxTenuringThreshold=17", "MaxTenuringThreshold"),
        ("-XX:InitiatingHeapOccupancyPercent=101", "InitiatingHeapOccupancyPercent"),
        ("-Xms2m -Xmx1m", "-Xms"),
        ("-XX:G1NewSizePercent=50 -XX:G1MaxNewSizePercent=40", "G1NewSizePercent"),
        ("-XX:G1MaxNewSizePercent=0 -XX:+ClassicG1", "G1MaxNewSizePercent"),
        ("-XX:G1MaxNewSizePercent=0 -Xmn1m", "G1MaxNewSizePercent"),
        ("-XX:G1MaxNewSizePercent=0 -XX:NewRatio=2", "G1MaxNewSizePercent"),
        ("-XX:MaxGCPauseMillis=5 -XX:GCPauseIntervalMillis=4", "GCPauseIntervalMillis"),
    ];
    for (text, name) in pairs {
        assert!(refusal(text).contains(name), "{}", refusal(text));
    }
}
