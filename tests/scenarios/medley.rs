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
    for plan in [SWEEP, COMPACT, ADAPTIVE] {
        let runs = runs(plan.sized(12 * KIB).pause_goal(micros(10)), 24, 30);
        assert!(runs.iter().all(|stats| stats.mark_cycles > 0));
    }
}

#[test]
fn an_object_that_is_moved_out_of_a_window_may_reach_into_the_next_region() {
    let runs = runs(COMPACT.sized(26 * KIB).pause_goal(micros(100)), 30, 300);
    assert!(runs.iter().any(|stats| stats.mixed > 0));
}
