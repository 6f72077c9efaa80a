//! Frames, and several value stacks for one mutator.

use crate::support::*;
use g1gc::{Collection, Error, StackId, Value, ValueStack};
use std::thread;

fn numbers(stack: ValueStack<'_>) -> Vec<Option<u32>> {
    let number = |value: Value<'_>| value.downcast::<Node>().map(|node| node.get(Node::VALUE));
    (0..stack.len()).map(|index| number(stack.at(index))).collect()
}

/// The stacks are so deep, and the goal so short, that pauses settle them and take several steps to
/// go over them. Meanwhile objects move between the stacks, and nothing else holds them.
#[test]
fn objects_live_on_any_stack_through_frames_and_switches() -> Outcome {
    const DEPTH: usize = 1500;
    for plan in plans() {
        let config = plan.sized(256 * KIB).spare_stacks(3).pause_goal(micros(10)).verify();
        let (heap, mut m) = start_on(ticking(micros(1)), config);
        let (m, random) = (&mut m, &mut Random(3));
        let mut stacks = Vec::new();
        for _ in 0..3 {
            stacks.push((m.add_stack(vec![0; DEPTH].leak())?, Vec::new()));
        }
        for step in 0..30_000 {
            let (own, other) = (random.below(3), random.below(3));
            m.switch_stack(stacks[own].0)?;
            let (node, len) = (leaf(m, step)?, stacks[own].1.len());
            let (stack, source) = (m.stack(), &stacks[other].1);
            let start = random.below(source.len() + 1);
            let frame = start..source.len().min(start + random.below(4));
            match random.below(4) {
                _ if len > DEPTH - 4 || step % 16 == 0 => {
                    let start = random.below(len + 1);
                    stack.remove(start..len.min(start + 8));
                    stacks[own].1.drain(start..len.min(start + 8));
                }
                0 => {
                    let values = source[frame.clone()].to_vec();
                    stack.extend_from(m.stack_of(stacks[other].0)?, frame.clone())?;
                    stacks[own].1.extend(values);
                    for index in frame {
                        m.stack_of(stacks[other].0)?.set_at(index, Value::Null);
                        stacks[other].1[index] = None;
                    }
                }
                1 => stack.grow(2).map(|()| stacks[own].1.extend([None; 2]))?,
                _ => stack.push(node.get(m).into()).map(|()| stacks[own].1.push(Some(step)))?,
            }
            churn(m, 64)?;
        }
        assert!(heap.stats().pauses.count > 10);
        m.collect(Collection::Full);
        for (id, model) in stacks {
            assert_eq!(numbers(m.stack_of(id)?), model);
        }
    }
    Ok(())
}

#[test]
fn a_stack_is_one_mutators_until_it_is_removed_or_that_detaches() -> Outcome {
    let (heap, mut m) = start(sized(64 * KIB).spare_stacks(1));
    let added = m.add_stack(vec![0; 2].leak())?;
    assert_eq!(m.add_stack(vec![0; 2].leak()), Err(Error::TooManyStacks));
    let own = m.switch_stack(added)?;
    assert_eq!([own, added].map(|id| m.remove_stack(id).err()), [Some(Error::NoSuchStack); 2]);
    assert_eq!(m.stack().grow(3), Err(Error::StackFull));
    m.stack().grow(2)?;
    assert_eq!(m.stack().extend_from(m.stack(), 0..1), Err(Error::StackFull));

    let from_another = || {
        let other = heap.attach().expect("a seat");
        [own, added, StackId::from(u32::MAX)].map(|id| other.switch_stack(id).err())
    };
    let errors = m.blocking(|| thread::scope(|scope| scope.spawn(from_another).join()));
    assert_eq!(errors.ok(), Some([Some(Error::NoSuchStack); 3]));

    drop(m);
    let mut m = heap.attach()?;
    assert_eq!((m.stack_of(added).err(), m.stack().len()), (Some(Error::NoSuchStack), 0));
    let again = m.add_stack(vec![0; 5].leak())?;
    assert_eq!(m.remove_stack(again)?.len(), 5);
    assert_eq!(m.switch_stack(again), Err(Error::NoSuchStack));
    Ok(())
}
