//! What embedded programs do every day beside their small objects: large buffers, refused requests,
//! and sleeping.

use crate::{
    application::Application,
    rig::{Bytes, GOAL, Link, Rig},
};
use core::time::Duration;
use g1gc::{Array, Error, Ref, event::MissReason};

/// The application alone, with this share of the block alive.
pub fn plain(rig: &mut Rig<'_>, live_percent: usize) -> Result<(), Error> {
    Application::start(rig, live_percent)?.laps(rig, 12)
}

/// The goal is too short for the machine.
pub fn hurried(rig: &mut Rig<'_>) -> Result<(), Error> {
    plain(rig, 40)?;
    assert!(rig.heap.stats().last_miss == Some(MissReason::GoalTooSmall), "no miss is reported");
    Ok(())
}

/// A step must cost the same after an `episode` as before it.
fn passing(
    rig: &mut Rig<'_>,
    episode: fn(&mut Rig<'_>, &Application) -> Result<(), Error>,
) -> Result<(), Error> {
    let application = Application::start(rig, 40)?;
    let before = application.step_cost(rig)?;
    episode(rig, &application)?;
    rig.excuse_stalls();
    application.laps(rig, 4)?;
    let after = application.step_cost(rig)?;
    assert!(after <= before + before / 8, "a step takes {after} instructions, and took {before}");
    Ok(())
}

/// Twice, a request for more than is free is refused.
pub fn refused(rig: &mut Rig<'_>) -> Result<(), Error> {
    passing(rig, |rig, application| {
        (0..2).try_for_each(|_| {
            assert!(rig.bytes(rig.share(60)).err() == Some(Error::OutOfMemory), "it was given");
            application.laps(rig, 1)
        })
    })
}

/// Three times, a buffer of a quarter of the block is made and dropped.
pub fn dropped(rig: &mut Rig<'_>) -> Result<(), Error> {
    passing(rig, |rig, application| {
        (0..3).try_for_each(|_| {
            rig.bytes(rig.share(25))?;
            application.steps(rig, 1000 * rig.scale)
        })
    })
}

/// Takes `rounds` of a habit, which gives the steps that it has let the application take. Only the
/// first round may wait, unless the largest object `is_announced`, and a step may cost at most twice
/// what it does without the habit.
fn habit(
    rig: &mut Rig<'_>,
    (live_percent, rounds, is_announced): (usize, usize, bool),
    mut round: impl FnMut(&mut Rig<'_>, &Application) -> Result<usize, Error>,
) -> Result<(), Error> {
    let application = Application::start(rig, live_percent)?;
    let (alone, mut steps) = (application.step_cost(rig)?, 0);
    round(rig, &application)?;
    if !is_announced {
        rig.excuse_stalls();
    }
    let cost = rig.cost(|rig| {
        (1..rounds).try_for_each(|_| round(rig, &application).map(|more| steps += more))
    })?;
    let each = cost / steps as u64;
    assert!(each <= 2 * alone, "a step takes {each} instructions, and {alone} without the habit");
    Ok(())
}

/// The bytes that a TLS connection takes for its input.
pub const RECORD_BYTES: usize = 16_725;

/// Now and then a connection takes two buffers, and holds them for a while.
pub fn connections(rig: &mut Rig<'_>, is_announced: bool) -> Result<(), Error> {
    habit(rig, (25, 8, is_announced), |rig, application| {
        let (len, steps) = (RECORD_BYTES * rig.scale, 5000 * rig.scale);
        let buffers = [rig.bytes(len)?, rig.bytes(len / 4)?];
        application.steps(rig, steps / 5)?;
        drop(buffers);
        application.steps(rig, steps / 5 * 4).map(|()| steps)
    })
}

/// A list of numbers grows in an array that doubles.
pub fn doubling(rig: &mut Rig<'_>) -> Result<(), Error> {
    habit(rig, (20, 12, false), |rig, application| {
        let (mut list, mut steps): (Ref<Bytes>, _) = (rig.bytes(16)?, 0);
        while list.get(&rig.m).len() < 4 * 4000 * rig.scale {
            let len = list.get(&rig.m).len();
            application.steps(rig, len / 16)?;
            (list, steps) = (rig.bytes(2 * len)?, steps + len / 16);
        }
        Ok(steps)
    })
}

/// A page is built by joining one piece after another to a copy of it.
pub fn pages(rig: &mut Rig<'_>) -> Result<(), Error> {
    habit(rig, (30, 20, false), |rig, application| {
        let (mut page, piece, steps) = (rig.bytes(0)?, 100 * rig.scale, 30 * rig.scale);
        for _ in 0..40 {
            page = rig.bytes(page.get(&rig.m).len() + piece)?;
            application.steps(rig, steps)?;
        }
        Ok(40 * steps)
    })
}

/// After a long time with only small objects, another task takes a buffer of middling size.
pub fn middling(rig: &mut Rig<'_>) -> Result<(), Error> {
    let application = Application::start(rig, 35)?;
    for _ in 0..5 {
        application.laps(rig, 3)?;
        rig.bytes(1821 * rig.scale)?;
    }
    Ok(())
}

/// Replies are parsed into lists of strings, of which the last few are kept.
pub fn replies(rig: &mut Rig<'_>) -> Result<(), Error> {
    const KEPT: usize = 4;
    let kept = rig.table::<Array<Option<Ref<Bytes>>>>(KEPT * rig.scale)?;
    for reply in 0..100 * rig.scale {
        let fields = rig.table::<Bytes>(100)?;
        for at in 0..100 {
            let len = 4 + rig.below(64);
            let (text, _token): (_, Ref<Link>) = (rig.bytes(len)?, rig.link(at)?);
            fields.get(&rig.m).set_at(at, Some(text.get(&rig.m)));
        }
        kept.get(&rig.m).set_at(reply % (KEPT * rig.scale), Some(fields.get(&rig.m)));
    }
    Ok(())
}

/// Each wake takes a few steps, and then calls `idle` until it may sleep.
pub fn sleeping(rig: &mut Rig<'_>, live_percent: usize, budget: u64) -> Result<(), Error> {
    let application = Application::start(rig, live_percent)?;
    let busy = application.step_cost(rig)?;
    rig.excuse_stalls();
    let wakes = 1000 * rig.scale;
    let cost = rig.cost(|rig| {
        (0..wakes).try_for_each(|_| {
            application.steps(rig, 5)?;
            let sleeps = (0..500 * rig.scale).any(|_| !rig.idle_for(budget));
            assert!(sleeps, "`idle` never lets the device sleep");
            Ok(())
        })
    })?;
    let each = cost / (5 * wakes) as u64;
    assert!(each <= 2 * busy, "a step takes {each} instructions, and {busy} with no idle time");
    Ok(())
}

/// Each tick takes a few steps, and has ample time to spare.
pub fn ticks(rig: &mut Rig<'_>) -> Result<(), Error> {
    let application = Application::start(rig, 40)?;
    let stalls = |rig: &Rig<'_>| rig.heap.stats().pauses.count + rig.heap.stats().assists.count;
    for tick in 0..3000 * rig.scale {
        let before = stalls(rig);
        application.steps(rig, 10)?;
        // The cycle that is under way at the start was not planned for idle time.
        assert!(tick < 100 * rig.scale || stalls(rig) == before, "tick {tick} has collected");
        rig.m.idle(Duration::from_nanos(2 * u64::from(GOAL)));
        rig.skip();
    }
    Ok(())
}
