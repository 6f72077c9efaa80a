//! Heaps with little room or little time: small blocks, much live data, short goals and leaks.

use crate::support::*;
use g1gc::{Error, event::MissReason};

#[test]
fn small_objects_never_wait_in_a_block_of_a_few_kilobytes() -> Outcome {
    // A 64-bit machine has more metadata, and the listener's queue takes some room too.
    for (plan, kib) in swept_plans().flat_map(|plan| [(plan, 12), (plan, 16), (plan, 24)]) {
        let mut app = Application::start(plan.sized(kib * KIB), 0)?;
        let geometry = app.heap.geometry();
        app.keep(40 * geometry.capacity_bytes / geometry.block_bytes)?;
        app.laps(100)?;
        assert!(!app.has_waited(), "{kib} KiB: {:?}", app.heap.stats());
        app.assert_intact();
    }
    Ok(())
}

#[test]
fn a_goal_that_cannot_be_kept_costs_little_and_is_reported() -> Outcome {
    for (plan, scale) in swept_plans().flat_map(|plan| [(plan, 1), (plan, 10)]) {
        let run = |goal| -> Result<_, Error> {
            let mut app = Application::start(plan.sized(128 * KIB * scale).pause_goal(goal), 40)?;
            let cost = app.cost(|app| app.laps(5))?;
            Ok((cost, app.has_waited(), app.heap.stats().last_miss))
        };
        let (usual, hopeless) = (run(micros(1000))?, run(micros(1) / 2)?);
        assert!(hopeless.0 <= usual.0 + usual.0 / 2, "{hopeless:?} against {usual:?}");
        assert_eq!((hopeless.1, hopeless.2), (false, Some(MissReason::GoalTooSmall)));
    }
    Ok(())
}

#[test]
fn a_slow_leak_ends_in_an_error_before_it_crawls() -> Outcome {
    for plan in plans() {
        // The mock's time passes mostly in stalls, so the share of free space decides.
        let mut app = Application::start(plan.sized(128 * KIB).gc_time_limit(50), 70)?;
        let error = (0..).find_map(|_: u32| app.grow().and_then(|()| app.steps(20)).err());
        assert_eq!(error, Some(Error::OverheadLimit));
        let stats = app.heap.stats();
        assert!(app.traces() < 1000, "{stats:?}");
        assert!(stats.used_bytes > app.heap.geometry().capacity_bytes / 10 * 9, "{stats:?}");
        app.keep(40)?;
        app.laps(2)?;
        app.assert_intact();
    }
    Ok(())
}

#[test]
fn the_overhead_limit_refuses_no_program_that_is_getting_on() -> Outcome {
    for plan in plans() {
        // Every collection leaves less free than this limit, so the share of the time decides.
        let mut app = Application::start(plan.sized(128 * KIB).gc_heap_free_limit(60), 60)?;
        for _ in 0..10_000 {
            app.port.advance(micros(1));
            app.steps(1)?;
        }
        assert!(app.traces() > 10);
    }
    Ok(())
}
