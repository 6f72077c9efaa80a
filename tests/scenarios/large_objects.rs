//! Large objects beside small ones that live long: they cause no storm of cycles.

use crate::support::*;
use g1gc::{Array, Error};

/// The default plans of a board and of a host, each in a block of `bytes` and in ten times that.
fn settings(bytes: usize) -> impl Iterator<Item = (g1gc::Config, usize)> {
    let settings = [(COMPACT, 1), (ADAPTIVE, 1), (COMPACT, 10), (ADAPTIVE, 10)].into_iter();
    let settings = settings.inspect(|setting| println!("{setting:?}"));
    settings.map(move |(plan, scale)| (plan.sized(bytes * scale), scale))
}

fn buffer(app: &mut Application, bytes: usize) -> Result<(), Error> {
    app.m.alloc(Array::new(bytes, 0u8)).map(drop)
}

#[test]
fn a_refused_request_costs_nothing_later() -> Outcome {
    for (config, _) in settings(128 * KIB) {
        let mut app = Application::start(config, 40)?;
        app.laps(3)?;
        let (before, bytes) = (app.cost(|app| app.laps(5))?, app.percent_of_block(60));
        for _ in 0..2 {
            assert_eq!(buffer(&mut app, bytes), Err(Error::OutOfMemory));
            app.laps(1)?;
        }
        app.laps(3)?;
        let after = app.cost(|app| app.laps(5))?;
        assert!(after <= before + before / 4 + 1, "{after} traces, against {before}");
        app.assert_intact();
    }
    Ok(())
}

#[test]
fn the_cost_returns_to_what_it_was_once_large_buffers_stop() -> Outcome {
    for (config, _) in settings(256 * KIB).take(3) {
        let mut app = Application::start(config, 40)?;
        app.laps(2)?;
        let (before, bytes) = (app.cost(|app| app.laps(3))?, app.percent_of_block(25));
        for _ in 0..3 {
            buffer(&mut app, bytes)?;
            app.steps(1000)?;
        }
        app.laps(4)?;
        let after = app.cost(|app| app.laps(3))?;
        assert!(after <= before + before / 4 + 1, "{after} traces, against {before}");
    }
    Ok(())
}

#[test]
fn the_largest_object_that_was_announced_never_waits() -> Outcome {
    for (plan, bytes) in [(SWEEP, 4000), (COMPACT, 4000), (COMPACT, 20_000)] {
        let mut app = Application::start(plan.sized(128 * KIB).largest_object(bytes + 8), 1)?;
        for _ in 0..4 {
            // A few of many small objects stay, and so lie all over the room that they came from.
            (0..100).try_for_each(|_| churn(&mut app.m, 3 * KIB).and_then(|()| app.grow()))?;
            let before = app.traces();
            buffer(&mut app, bytes)?;
            assert_eq!(app.traces(), before, "{bytes} bytes");
        }
    }
    Ok(())
}
