use crate::Dice;
use g1gc::{Error, Gc, Mutator, Ref, Trace};

#[derive(Trace)]
struct Pair {
    left: Option<Ref<Pair>>,
    right: Option<Ref<Pair>>,
}

/// Short-lived trees beside a long-lived one.
pub fn trees(m: &mut Mutator, dice: &mut Dice, depth: u32) -> Result<(), Error> {
    dice.mix(count(build(m, depth + 1)?.get(m)));
    let kept = build(m, depth)?;
    for small in (4..=depth).step_by(2) {
        for _ in 0..1u32 << (depth - small + 4) {
            dice.mix(count(build(m, small)?.get(m)));
        }
    }
    dice.mix(count(kept.get(m)));
    Ok(())
}

fn build(m: &mut Mutator, depth: u32) -> Result<Ref<Pair>, Error> {
    if depth == 0 {
        return m.alloc(Pair { left: None, right: None });
    }
    let left = Some(build(m, depth - 1)?);
    let right = Some(build(m, depth - 1)?);
    m.alloc(Pair { left, right })
}

fn count(pair: Gc<'_, Pair>) -> u32 {
    let Some(left) = pair.get(Pair::LEFT) else { return 1 };
    1 + count(left) + count(pair.get(Pair::RIGHT).expect("a pair has two halves or none"))
}
