//! A queue keeps its cleared references, and nothing else does.

use crate::support::*;
use g1gc::{Collection, Error, Mutator, Phase, Ref, Reference, ReferenceQueue, Slot};

fn doomed(
    m: &mut Mutator,
    queue: &Ref<ReferenceQueue<Node>>,
) -> Result<Ref<Reference<Node>>, Error> {
    let reference = Reference::weak(leaf(m, 0)?).with_queue(queue.get(m).hold()?, Slot::Null);
    m.alloc(reference)
}

#[test]
fn a_queue_that_is_dropped_unpolled_goes_with_its_references() -> Outcome {
    for (plan, scale) in scales() {
        let (heap, mut m) = start(plan.sized(16 * KIB * scale));
        for _ in 0..20 {
            let mut kept = Vec::new();
            for _ in 0..25 * scale {
                let queue = m.alloc(ReferenceQueue::new())?;
                kept.push(doomed(&mut m, &queue)?);
            }
            whole_cycle(&heap, &mut m);
        }
        m.collect(Collection::Full);
        assert_eq!(m.census::<0>().others().objects, 0);
    }
    Ok(())
}

#[test]
fn a_queue_loses_nothing_when_young_references_join_it_during_a_cycle() -> Outcome {
    for (plan, phase) in plans().flat_map(|plan| plan.phases().map(move |phase| (plan, phase))) {
        let (heap, mut m) = start(plan.manual(64 * KIB));
        let (queue, _old) = (m.alloc(ReferenceQueue::new())?, fragment(&mut m, 600)?);
        let first = doomed(&mut m, &queue)?;
        m.collect(Collection::Full);
        drop(first);
        mark_until(&heap, &mut m, phase);
        let second = doomed(&mut m, &queue)?;
        m.collect(Collection::Young);
        finish_cycle(&heap, &mut m);
        assert_eq!(heap.stats().phase, Phase::Idle);
        churn(&mut m, 100 * KIB)?;
        m.collect(Collection::Full);
        drop(second);
        assert_eq!(std::iter::from_fn(|| queue.get(&m).poll()).count(), 2, "in {phase:?}");
    }
    Ok(())
}
