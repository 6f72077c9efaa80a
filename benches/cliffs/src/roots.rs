//! Very many scoped roots, with no limit set.

use crate::rig::{Link, Rig};
use g1gc::{Error, Ref};

const DEPTH: usize = 600;
const ROUNDS: usize = 8;

/// An evaluator that holds five roots a call.
pub fn recursion(rig: &mut Rig<'_>) -> Result<(), Error> {
    for round in 0..ROUNDS {
        let globals = rig.link(0)?;
        evaluate(rig, &globals, DEPTH * rig.scale)?;
        rig.garbage(rig.share(70 * round))?;
    }
    Ok(())
}

#[inline(never)]
fn evaluate(rig: &mut Rig<'_>, outer: &Ref<Link>, depth: usize) -> Result<(), Error> {
    let made = [rig.link(depth)?, rig.link(depth + 1)?];
    let m = &rig.m;
    let held = [outer.get(m).hold()?, made[0].get(m).hold()?, made[1].get(m).hold()?];
    match depth {
        0 => rig.garbage(rig.share(200))?,
        _ => evaluate(rig, &made[0], depth - 1)?,
    }
    let m = &rig.m;
    assert!(held[0].get(m) == outer.get(m) && held[1].get(m) == made[0].get(m));
    assert!(held[2].get(m).get(Link::NUMBER) as usize == depth + 1, "a root is damaged");
    rig.garbage(64)
}

/// Thousands of roots are made with no allocation between them, and then only garbage is.
pub fn held(rig: &mut Rig<'_>) -> Result<(), Error> {
    let link = rig.link(7)?;
    hold(rig, &link, DEPTH * rig.scale)
}

#[inline(never)]
fn hold(rig: &mut Rig<'_>, link: &Ref<Link>, depth: usize) -> Result<(), Error> {
    let link = link.get(&rig.m);
    let held = [link.hold()?, link.hold()?, link.hold()?, link.hold()?, link.hold()?];
    rig.lap();
    match depth {
        0 => rig.garbage(rig.share(600))?,
        _ => hold(rig, &held[0], depth - 1)?,
    }
    assert!(held.iter().all(|link| link.get(&rig.m).get(Link::NUMBER) == 7), "a root is damaged");
    rig.lap();
    Ok(())
}
