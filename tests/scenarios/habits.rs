//! A program that changes its habits at random: its sizes, live data, refusals and idle time.

use crate::support::*;
use g1gc::{Array, Collection, Error};

/// Lives by one habit for a while.
fn spell(app: &mut Application) -> Result<(), Error> {
    let (live, choice) = (5 + app.random.below(50), app.random.below(7));
    app.keep(live)?;
    let most = app.percent_of_block(70 - live) / 2;
    let (len, mut held) = (1 + app.random.below(most), Vec::new());
    for round in 0..20 {
        match choice {
            0 => _ = app.m.alloc(Array::new(len, 0u8))?,
            1 => held = vec![app.m.alloc(Array::new(len * round / 20, 0u8))?],
            2 if round % 8 == 0 => {
                let refused = Array::new(app.percent_of_block(100 - live), 0u8);
                assert!(app.m.alloc(refused).is_err());
            }
            3 => while app.m.idle(micros(100)) {},
            4 => churn(&mut app.m, 16 * KIB)?,
            5 if round == 10 => app.m.collect(Collection::Full),
            _ => {}
        }
        let steps = app.random.below(200);
        app.steps(steps)?;
    }
    drop(held);
    Ok(())
}

#[test]
fn the_cost_of_a_steady_phase_does_not_depend_on_what_came_before() -> Outcome {
    let steady = |app: &mut Application| {
        app.keep(40)?;
        app.laps(8)?;
        app.cost(|app| app.laps(8))
    };
    for plan in [SWEEP, COMPACT, ADAPTIVE] {
        let usual = steady(&mut Application::start(plan.sized(128 * KIB), 40)?)?;
        for seed in 1..=4 {
            println!("{plan:?} with seed {seed}");
            let mut app = Application::start(plan.sized(128 * KIB), 10)?;
            app.random = Random(seed);
            for _ in 0..2 {
                (0..5).try_for_each(|_| spell(&mut app))?;
                let cost = steady(&mut app)?;
                assert!(cost <= usual + usual / 4 + 1, "{cost} traces, against {usual}");
                app.assert_intact();
            }
        }
    }
    Ok(())
}

#[test]
fn no_change_of_habit_breaks_the_heap() -> Outcome {
    for (plan, seed) in plans().flat_map(|plan| (1..=3).map(move |seed| (plan, seed))) {
        println!("seed {seed}");
        let goal = micros([10, 100, 100_000][seed as usize % 3]);
        let mut app = Application::start(plan.sized(96 * KIB).pause_goal(goal).min_heap(0), 10)?;
        app.random = Random(seed);
        for _ in 0..10 {
            spell(&mut app)?;
            app.assert_intact();
        }
    }
    Ok(())
}
