//! A vector agrees with a `VecDeque` at both ends, whatever the height of its tree.

use crate::support::*;
use g1gc::{Collection, Error, Mutator, Ref, Stored, Trace, View, collections::Vector};
use std::collections::VecDeque;

/// So large that each leaf holds one, and a thousand make a tree of three levels.
#[derive(Trace)]
struct Wide {
    padding: [u32; 40],
    node: Ref<Node>,
}

fn agrees<E: Stored>(
    plan: Plan,
    most: usize,
    make: fn(&mut Mutator, u32) -> Result<E, Error>,
    number: fn(View<'_, E>) -> u32,
) -> Outcome {
    let (_heap, mut m) = start(plan.sized(2 * MIB));
    let (m, random) = (&mut m, &mut Random(7));
    let (vector, mut model) = (m.alloc(Vector::<E>::new())?, VecDeque::new());
    for round in 0..300 {
        let (len, value) = (model.len(), round as u32);
        // Short runs are as likely as long ones.
        let count = most >> random.below(8);
        let count = random.below(count) + 1;
        let index = random.below(len + 1);
        match random.below(8) {
            0..3 => {
                for value in (value..).take(count.min(most.saturating_sub(len))) {
                    let element = make(m, value)?;
                    vector.push(m, element)?;
                    model.push_back(value);
                }
            }
            3 => (0..count)
                .for_each(|_| assert_eq!(vector.get(m).pop().map(number), model.pop_back())),
            4 => (0..count).for_each(|_| {
                assert_eq!(vector.get(m).pop_front().map(number), model.pop_front());
            }),
            5 => {
                let element = make(m, value)?;
                vector.insert(m, index, element)?;
                model.insert(index, value);
                let index = random.below(len + 1);
                assert_eq!(Some(number(vector.get(m).remove(index))), model.remove(index));
            }
            6 => {
                let (from, to) = (index..len.min(index + count), random.below(index + 1));
                let moved = if round % 2 == 0 { (to..to + from.len(), index) } else { (from, to) };
                vector.get(m).copy_within(moved.0.clone(), moved.1);
                model.make_contiguous().copy_within(moved.0, moved.1);
            }
            _ => {
                let element = make(m, value)?;
                vector.resize(m, count, element)?;
                model.resize(count, value);
            }
        }
        assert!(vector.get(m).iter().map(number).eq(model.iter().copied()), "round {round}");
        assert_eq!(vector.get(m).try_at(model.len()).map(number), None);
    }
    Ok(m.verify()?)
}

#[test]
fn any_mix_of_stack_and_queue_agrees() -> Outcome {
    let wide = |m: &mut Mutator, value| Ok(Wide { padding: [value; 40], node: leaf(m, value)? });
    for plan in plans() {
        agrees::<u32>(plan, 5000, |_, value| Ok(value), |value| value)?;
        agrees::<Ref<Node>>(plan, 300, leaf, |node| node.get(Node::VALUE))?;
        agrees::<Wide>(plan, 1300, wide, |wide| wide.node.get(Node::VALUE).min(wide.padding[39]))?;
    }
    Ok(())
}

#[test]
fn a_queue_keeps_nothing_that_has_passed() -> Outcome {
    for len in [0, 3, 70, 3000] {
        let (_heap, mut m) = start(sized(256 * KIB));
        let queue = m.alloc(Vector::new())?;
        for value in 0..200_000 {
            let element = leaf(&mut m, value)?;
            queue.push(&mut m, element)?;
            if value >= len {
                let first = match value % 5 {
                    0 => queue.get(&m).remove(0),
                    _ => queue.get(&m).pop_front().expect("one is there"),
                };
                assert_eq!(first.get(Node::VALUE), value - len);
            }
        }
        let census = m.census::<8>();
        let nodes = census.entries().iter().find(|entry| entry.name.ends_with("::Node"));
        assert_eq!(nodes.map_or(0, |entry| entry.objects), len as usize);
        let bytes: usize = census.entries().iter().map(|entry| entry.bytes).sum();
        assert!(bytes - nodes.map_or(0, |entry| entry.bytes) < 5 * len as usize + KIB, "{census}");
    }
    Ok(())
}

#[test]
fn a_stack_that_hovers_at_the_end_of_a_leaf_allocates_nothing() -> Outcome {
    // Under stress, every allocation collects.
    let (heap, mut m) = start(sized(64 * KIB).stress());
    let stack = m.alloc(Vector::new())?;
    stack.resize(&mut m, 130, 0u32)?;
    m.collect(Collection::Full);
    let before = heap.stats().pauses.count;
    for _ in 0..10 {
        stack.get(&m).truncate(120);
        (0..10).try_for_each(|value| stack.push(&mut m, value))?;
    }
    assert_eq!(heap.stats().pauses.count, before);
    Ok(())
}

#[test]
fn an_iterator_follows_changes_within_its_leaf() -> Outcome {
    let (_heap, mut m) = start(sized(16 * KIB));
    let vector = m.alloc(Vector::new())?;
    vector.extend_from_slice(&mut m, &[0u32, 1, 2, 3, 4, 5])?;
    let vector = vector.get(&m);
    let mut elements = vector.iter();
    assert_eq!(elements.next(), Some(0));
    vector.set_at(1, 10);
    assert_eq!(elements.next(), Some(10));
    vector.pop_front();
    assert_eq!((elements.len(), elements.next()), (3, Some(3)));
    vector.pop();
    assert_eq!((elements.next_back(), elements.next()), (Some(4), None));
    Ok(())
}
