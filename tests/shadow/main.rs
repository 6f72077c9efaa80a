//! Random operations on a heap and on a plain shadow graph, compared after every collection.
//!
//! `PROPTEST_RNG_SEED` and `PROPTEST_CASES` choose other runs than the usual ones.

#![forbid(unsafe_code)]

mod model;

use g1gc::{Plan, Stats};
use model::{Helpers, OP_BYTES, SETUP_BYTES};
use proptest::{
    collection::vec,
    prelude::any,
    test_runner::{Config, RngSeed, TestError, TestRunner},
};
use std::{cell::RefCell, env};

/// Gives the plan and the statistics of each run.
fn explore(usual_cases: u32, helpers: Helpers) -> Vec<(Plan, Stats)> {
    let mut config = Config { failure_persistence: None, ..Config::default() };
    let seed = if let RngSeed::Fixed(seed) = config.rng_seed { seed } else { 1 };
    config.rng_seed = RngSeed::Fixed(seed);
    config.max_shrink_iters = config.max_shrink_iters.min(300);
    if env::var_os("PROPTEST_CASES").is_none() {
        config.cases = usual_cases;
    }
    // Printed first, since a corrupt heap can end the process.
    println!("replay with PROPTEST_RNG_SEED={seed} PROPTEST_CASES={}", config.cases);

    let runs = RefCell::new(Vec::new());
    let inputs = (any::<[u8; SETUP_BYTES]>(), vec(any::<u64>(), 0..1200));
    let verdict = TestRunner::new(config).run(&inputs, |(setup, ops)| {
        let ops = ops.iter().flat_map(|op| op.to_le_bytes().into_iter().take(OP_BYTES));
        let input: Vec<u8> = setup.into_iter().chain(ops).collect();
        runs.borrow_mut().push(model::run(&input, helpers));
        Ok(())
    });
    match verdict {
        Err(TestError::Fail(reason, input)) => panic!("{reason}\nwith the input {input:x?}"),
        other => other.expect("no input is rejected"),
    }
    runs.into_inner()
}

#[test]
fn the_heap_matches_its_shadow_on_every_path() {
    let runs = explore(160, Helpers::None);
    let assert_ran = |plans: &[Plan], path: &str, count: fn(&Stats) -> u64| {
        for plan in plans {
            let runs = runs.iter().filter(|run| run.0 == *plan && count(&run.1) > 0).count();
            println!("{runs:4} runs in {plan:?} had {path}");
            assert!(runs > 0, "no run in {plan:?} had {path}");
        }
    };
    assert_ran(&Plan::ALL, "marking cycles", |stats| stats.mark_cycles);
    assert_ran(&Plan::ALL, "full collections", |stats| stats.full);
    assert_ran(&Plan::ALL, "assists", |stats| stats.assists.count);
    assert_ran(&Plan::ALL, "a full mark stack", |stats| stats.overflows.mark_stack);
    assert_ran(&Plan::ALL, "a full log of grey objects", |stats| stats.overflows.satb_queue);
    assert_ran(&[Plan::COMPACT, Plan::CLASSIC, Plan::ADAPTIVE], "mixed pauses", |stats| {
        stats.mixed
    });
    assert_ran(&[Plan::ADAPTIVE], "a young generation", |stats| stats.has_young_generation.into());
    assert_ran(&[Plan::ADAPTIVE], "none", |stats| (!stats.has_young_generation).into());
    let classic = &[Plan::CLASSIC];
    assert_ran(classic, "young pauses", |stats| stats.young);
    assert_ran(classic, "evacuation failure", |stats| stats.evacuation_failures);
    assert_ran(classic, "a pinned young region", |stats| stats.promoted_in_place);
    assert_ran(classic, "eager reclaim", |stats| stats.humongous_reclaimed);
    assert_ran(classic, "a full copy queue", |stats| stats.overflows.copy_queue);
    assert_ran(classic, "a fine remembered set", |stats| stats.overflows.fine_remsets);
    assert_ran(classic, "a coarse remembered set", |stats| stats.overflows.coarse_remsets);
}

#[test]
fn the_heap_matches_its_shadow_beside_workers() {
    assert_each_plan_marked(&explore(40, Helpers::Workers));
}

#[test]
fn each_of_many_mutators_matches_its_own_shadow() {
    assert_each_plan_marked(&explore(32, Helpers::Mutators));
}

fn assert_each_plan_marked(runs: &[(Plan, Stats)]) {
    for plan in Plan::ALL {
        assert!(runs.iter().any(|run| run.0 == plan && run.1.mark_cycles > 0), "{plan:?}");
    }
}
