//! What a loop that sleeps can rely on in `idle`.

use crate::support::*;
use g1gc::event::Cause;

#[test]
fn a_loop_that_idles_until_there_is_nothing_to_do_gets_to_sleep() -> Outcome {
    let cases = [(65, 50), (40, 10), (40, 4), (40, 1), (40, 5000)];
    for (plan, (live, budget)) in plans().flat_map(|plan| cases.map(|case| (plan, case))) {
        let config = plan.sized(128 * KIB).pause_goal(micros(50));
        let mut app = Application::start(config, live)?;
        for wake in 0..1000 {
            app.steps(5)?;
            let rests = (0..2000).any(|_| !app.m.idle(micros(budget)));
            assert!(rests, "wake {wake} at {live}% with {budget} us: {:?}", app.heap.stats());
        }
        app.assert_intact();
    }
    Ok(())
}

#[test]
fn with_enough_idle_time_no_tick_does_any_collecting() -> Outcome {
    let settings = |plan| [(plan, 1), (plan, 10)];
    for (plan, scale) in swept_plans().flat_map(settings) {
        let mut app = Application::start(plan.sized(128 * KIB * scale), 40)?;
        let mut late = 0;
        for tick in 0..1000 {
            let assists = app.heap.stats().assists.count;
            app.steps(10 * scale)?;
            let has_paused = app.take_causes().iter().any(|&cause| cause != Cause::Idle);
            // The first ticks show how much each allocates, and how fast the machine is.
            late +=
                usize::from(tick > 300 && (has_paused || app.heap.stats().assists.count > assists));
            app.m.idle(micros(2000));
        }
        assert_eq!(late, 0, "at {scale} times the size: {:?}", app.heap.stats());
    }
    Ok(())
}
