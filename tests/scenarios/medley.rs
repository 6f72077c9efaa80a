//! Arrays of every size, replaced at random in small regions, so that many things cross a border.

use crate::support::*;
use g1gc::{Config, Stats};

/// Keeps `arrays` alive, of up to `largest` slots, once for each of several seeds.
fn runs(config: Config, arrays: usize, largest: usize) -> Vec<Stats> {
    let run = |seed| {
        let (heap, mut m) = start_on(ticking(micros(1)), config.region_size(256).verify());
        let mut medley = Medley::new(&mut m, seed, arrays, largest).unwrap();
        (0..800).for_each(|_| medley.step(&mut m).unwrap());
        medley.assert_intact(&m);
        heap.stats()
    };
    (1..9).map(run).collect()
}

#[test]
fn the_unused_end_of_a_buffer_may_cross_a_border_while_marking_runs() {
    for mode in [Switching, NeverYoung] {
        let runs = runs(mode.sized(12 * KIB).pause_goal(micros(10)), 24, 30);
        assert!(runs.iter().all(|stats| stats.mark_cycles > 0));
    }
}

#[test]
fn evacuating_an_object_may_empty_the_candidate_that_it_reaches_into() {
    // One region a pause, so that the program has time to use an emptied one again.
    let config = NeverYoung.sized(26 * KIB).old_cset_threshold_percent(0).mixed_count_target(1000);
    let runs = runs(config.mixed_live_threshold_percent(100).pause_goal(micros(100)), 30, 300);
    assert!(runs.iter().any(|stats| stats.mixed > 0));
}
