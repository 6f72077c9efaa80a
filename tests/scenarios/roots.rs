//! Very many roots and deep stacks. Pauses pass over those that have not changed.

use crate::support::*;
use g1gc::{Collection, Config, Error, Heap, Mutator, Value};

const MANY: usize = 3000;

/// A goal so short that marking from all the roots takes several pauses.
fn start_hurried(config: Config) -> (Heap, Mutator) {
    start_on(ticking(micros(1)), config.max_roots(MANY + 32).pause_goal(micros(4)))
}

/// The third leaves its cycle under way.
const COLLECTIONS: [fn(&Heap, &mut Mutator); 4] = [
    |_, m| m.collect(Collection::Young),
    whole_cycle,
    |_, m| m.collect(Collection::StartMarking),
    |_, m| m.collect(Collection::Full),
];

fn value_at(m: &Mutator, index: usize) -> Option<u32> {
    Some(m.stack().at(index).downcast::<Node>()?.get(Node::VALUE))
}

/// With garbage between, so that the regions are worth evacuating.
fn push_leaves(m: &mut Mutator, values: impl Iterator<Item = u32>) -> Result<(), Error> {
    for value in values {
        leaf(m, 0)?;
        let node = leaf(m, value)?;
        m.stack().push(node.get(m).into())?;
    }
    Ok(())
}

#[test]
fn a_few_of_many_roots_may_change_between_any_two_collections() -> Outcome {
    for plan in plans() {
        let (heap, mut m) = start_hurried(plan.sized(256 * KIB));
        let mut expected = Vec::from_iter(0..MANY as u32);
        let mut roots =
            expected.iter().map(|&value| leaf(&mut m, value)).collect::<Result<Vec<_>, _>>()?;
        for (round, collect) in COLLECTIONS.iter().cycle().take(12).enumerate() {
            collect(&heap, &mut m);
            for index in (round..MANY).step_by(401) {
                // One gets a new object, and another an old one that only it then holds.
                let (other, new) = (MANY - 1 - index, leaf(&mut m, (MANY + index) as u32)?);
                let old = roots[index].get(&m);
                roots[other].set(old);
                roots[index].set(new.get(&m));
                (expected[other], expected[index]) = (expected[index], (MANY + index) as u32);
                churn(&mut m, 4 * KIB)?;
            }
            m.verify()?;
            assert!(roots.iter().map(|root| root.get(&m).get(Node::VALUE)).eq(expected.clone()));
        }
    }
    Ok(())
}

#[test]
fn marking_starts_though_the_program_keeps_putting_young_objects_in_some_of_many_roots() -> Outcome
{
    let (heap, mut m) = start_hurried(
        sized(512 * KIB)
            .young_size(16 * KIB)
            .adaptive_occupancy(false)
            .initiating_occupancy_percent(5),
    );
    let mut roots =
        (0..MANY as u32).map(|value| leaf(&mut m, value)).collect::<Result<Vec<_>, _>>()?;
    whole_cycle(&heap, &mut m);
    let before = heap.stats().mark_cycles;
    for _ in 0..20_000 {
        for root in roots.iter_mut().take(24).step_by(3) {
            root.set(leaf(&mut m, 0)?.get(&m));
        }
        churn(&mut m, 256)?;
    }
    assert!(heap.stats().mark_cycles > before, "{:?}", heap.stats());
    Ok(())
}

#[test]
fn a_deep_stack_may_be_written_at_any_depth_between_any_two_collections() -> Outcome {
    for plan in plans() {
        let (heap, mut m) = start_hurried(plan.sized(256 * KIB));
        m.offer_stack(vec![0; MANY].leak())?;
        let mut expected = Vec::from_iter(0..MANY as u32);
        push_leaves(&mut m, expected.iter().copied())?;
        let depths: [&[usize]; 5] = [&[0], &[MANY - 2], &[700, 3], &[1, 1400, 2900], &[]];
        for (round, collect) in COLLECTIONS.iter().cycle().take(20).enumerate() {
            collect(&heap, &mut m);
            for &index in depths[round % 5] {
                expected[index] += MANY as u32;
                let node = leaf(&mut m, expected[index])?;
                m.stack().set_at(index, node.get(&m).into());
            }
            // It returns from some calls, and makes others.
            let kept = MANY - round * round % 7 * 40;
            m.stack().truncate(kept);
            expected[kept..].iter_mut().for_each(|value| *value += 1);
            push_leaves(&mut m, expected[kept..].iter().copied())?;
            churn(&mut m, 16 * KIB)?;
            m.verify()?;
            assert!((0..MANY).all(|index| value_at(&m, index) == Some(expected[index])), "{round}");
        }
    }
    Ok(())
}

#[test]
fn what_a_long_unchanged_slot_held_is_freed_once_it_lets_go() -> Outcome {
    for plan in plans() {
        let (heap, mut m) = start_hurried(plan.sized(256 * KIB));
        m.offer_stack(vec![0; MANY].leak())?;
        push_leaves(&mut m, 0..MANY as u32)?;
        let watch = |m: &mut Mutator, index| {
            let target = m.stack().at(index).downcast::<Node>().expect("a node").hold()?;
            m.alloc(g1gc::Reference::weak(target))
        };
        let weaks = [watch(&mut m, 5)?, watch(&mut m, 6)?, watch(&mut m, MANY - 1)?];
        m.collect(Collection::Full);
        whole_cycle(&heap, &mut m);
        m.stack().set_at(5, Value::Null);
        m.stack().truncate(MANY - 1);
        whole_cycle(&heap, &mut m);
        assert_eq!(weaks.map(|weak| weak.get(&m).target().is_some()), [false, true, false]);
    }
    Ok(())
}

#[test]
fn marking_from_a_deep_stack_takes_several_pauses_without_a_young_generation() -> Outcome {
    for plan in swept_plans() {
        let (heap, mut m) = start_hurried(plan.sized(256 * KIB).initiating_occupancy_percent(100));
        m.offer_stack(vec![0; 10 * MANY].leak())?;
        let node = leaf(&mut m, 7)?;
        m.collect(Collection::Full);
        (0..10 * MANY).try_for_each(|_| m.stack().push(node.get(&m).into()))?;
        whole_cycle(&heap, &mut m);
        assert!(heap.stats().remarks > 4, "{:?}", heap.stats());
        assert_eq!(value_at(&m, 0), Some(7));
    }
    Ok(())
}
