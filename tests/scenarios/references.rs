//! Soft, weak and phantom references, and ephemerons.

use crate::support::*;
use g1gc::{
    Array, Collection, Ephemeron, Error, Heap, Int, Mutator, Object, Phase, Ref, Reference,
    ReferenceQueue, Slot, Value,
};

const MANY: usize = 10_000;

type Many<T> = Array<Option<Ref<T>>>;

/// Each way in which a dead object is found, after the step that makes it old if it must be.
type Way = (fn(&mut Mutator), fn(&Heap, &mut Mutator));
const WAYS: [Way; 3] = [
    (|_| {}, |_, m| m.collect(Collection::Young)),
    (|m| m.collect(Collection::Full), whole_cycle),
    (|_| {}, |_, m| m.collect(Collection::Full)),
];

/// Only classic G1 is sure to have a young pause.
fn ways(plan: Plan) -> impl Iterator<Item = Way> {
    WAYS.into_iter().skip(usize::from(plan != CLASSIC))
}

#[test]
fn weak_and_phantom_references_join_their_queue_when_the_target_dies() -> Outcome {
    for plan in plans() {
        for ((age, collect), make) in ways(plan).flat_map(|way| {
            [Reference::weak, Reference::phantom].map(|make: fn(Ref<Node>) -> _| (way, make))
        }) {
            let (heap, mut m) = start(plan.manual(64 * KIB));
            let queue = m.alloc(ReferenceQueue::new())?;
            let (stays, dies, tag) = (leaf(&mut m, 1)?, leaf(&mut m, 2)?, list(&mut m, 3)?);
            let mut watch = |target: &Ref<Node>, tag| -> Result<_, Error> {
                m.alloc(make(target.get(&m).hold()?).with_queue(queue.get(&m).hold()?, tag))
            };
            let (_quiet, fired) = (watch(&stays, Slot::Null)?, watch(&dies, tag.into())?);
            age(&mut m);
            drop(dies);
            collect(&heap, &mut m);
            assert_eq!([queue.get(&m).poll(), queue.get(&m).poll()], [Some(fired.get(&m)), None]);
            assert_eq!(fired.get(&m).target(), None);
            assert_list(fired.get(&m).tag().downcast().unwrap(), 3);
        }
    }
    Ok(())
}

#[test]
fn an_entry_whose_value_refers_to_its_own_key_is_reclaimed() -> Outcome {
    for plan in plans() {
        for (age, collect) in ways(plan) {
            let (heap, mut m) = start(plan.manual(64 * KIB));
            let key = leaf(&mut m, 0)?;
            let value = m.alloc(Node { value: 1, left: Some(key.get(&m).hold()?), right: None })?;
            let entry = m.alloc(Ephemeron::new(key.get(&m).hold()?, value.into()))?;
            age(&mut m);
            collect(&heap, &mut m);
            assert_list(entry.get(&m).entry().unwrap().1.downcast().unwrap(), 2);
            drop(key);
            collect(&heap, &mut m);
            assert_eq!(entry.get(&m).entry(), None);
            assert_eq!(m.census::<4>().entries().len(), 1, "only the entry is left");
        }
    }
    Ok(())
}

#[test]
fn a_chain_of_ephemerons_hangs_from_its_first_key_in_any_order() -> Outcome {
    for plan in plans() {
        for (age, collect) in ways(plan) {
            let (heap, mut m) = start(plan.manual(128 * KIB));
            let entries = m.alloc(Array::new(40, None))?;
            let mut key = leaf(&mut m, 0)?;
            for index in 0..40 {
                let value = std::mem::replace(&mut key, leaf(&mut m, 0)?);
                let entry = m.alloc(Ephemeron::new(key.get(&m).hold()?, value.into()))?;
                entries.get(&m).set_at(index * 17 % 40, Some(entry.get(&m)));
            }
            let alive = |m: &Mutator| {
                let entries: &Ref<Many<Ephemeron<Node>>> = &entries;
                entries.get(m).iter().flatten().filter_map(|entry| entry.entry()).count()
            };
            age(&mut m);
            collect(&heap, &mut m);
            drop(key);
            assert_eq!(alive(&m), 40);
            collect(&heap, &mut m);
            assert_eq!(alive(&m), 0);
        }
    }
    Ok(())
}

/// The steps that marking takes for a chain whose `link`-th entry is at `place(link)` in its table.
fn mark_chain(plan: Plan, len: usize, place: fn(usize, usize) -> usize) -> Result<usize, Error> {
    let config = plan.sized(MIB).initiating_occupancy_percent(100).pause_goal(micros(200));
    let (heap, mut m) = start_on(ticking(micros(1)), config);
    let entries: Ref<Many<Ephemeron<Node>>> = m.alloc(Array::new(2 * len, None))?;
    let (mut key, mut middle) = (leaf(&mut m, 0)?, None);
    for link in 0..len {
        let value = std::mem::replace(&mut key, leaf(&mut m, 0)?);
        // Two entries wait for each key, and only one of them leads on.
        for (half, value) in [(0, value), (len, leaf(&mut m, 1)?)] {
            let entry = m.alloc(Ephemeron::new(key.get(&m).hold()?, value.into()))?;
            entries.get(&m).set_at(half + place(link, len), Some(entry.get(&m)));
        }
        if link + 1 == len / 2 {
            middle = Some(key.get(&m).hold()?);
        }
    }
    m.collect(Collection::Full);
    let weak_middle = m.alloc(Reference::weak(middle.expect("a middle")))?;
    let alive =
        |m: &Mutator| entries.get(m).iter().flatten().filter_map(|entry| entry.entry()).count();
    m.collect(Collection::StartMarking);
    let steps = finish_marking(&mut m);
    finish_cycle(&heap, &mut m);
    assert_eq!(alive(&m), 2 * len);
    key.set(weak_middle.get(&m).target().expect("the chain holds it"));
    whole_cycle(&heap, &mut m);
    assert_eq!((alive(&m), m.verify()), (len, Ok(())));
    Ok(steps)
}

#[test]
fn marking_a_long_chain_of_ephemerons_takes_linear_work_in_any_order() -> Outcome {
    let orders: [fn(usize, usize) -> usize; 3] =
        [|link, _| link, |link, len| len - 1 - link, |link, len| link * 617 % len];
    for (plan, order) in plans().flat_map(|plan| orders.map(|order| (plan, order))) {
        let (few, many) = (mark_chain(plan, 500, order)?, mark_chain(plan, 2000, order)?);
        assert!(many <= 6 * few, "four times the chain took {many} steps, not {few}");
    }
    Ok(())
}

#[test]
fn searching_a_weak_table_in_any_phase_keeps_no_dead_key_alive() -> Outcome {
    for plan in plans() {
        for phase in plan.phases_with_references().filter(|&phase| phase != Phase::Idle) {
            let (heap, mut m) = start(plan.manual(128 * KIB));
            let keys = [leaf(&mut m, 0)?, leaf(&mut m, 1)?];
            let mut table = Vec::new();
            for key in &keys {
                let weak = m.alloc(Reference::weak(key.get(&m).hold()?))?;
                table.push((weak, m.alloc(Ephemeron::new(key.get(&m).hold()?, Slot::Null))?));
            }
            let search = |m: &Mutator, key: Option<&Ref<Node>>| {
                let key = key.map(|key| key.get(m));
                let by_target = table.iter().position(|(weak, _)| weak.get(m).refers_to(key));
                assert_eq!(
                    table.iter().position(|(_, entry)| entry.get(m).has_key(key)),
                    by_target
                );
                by_target
            };
            let _old = fragment(&mut m, 2000)?;
            let [dies, stays] = keys;
            drop(dies);
            mark_until(&heap, &mut m, phase);
            assert_eq!(search(&m, Some(&stays)), Some(1), "{phase:?}");
            assert_eq!(search(&m, None), (phase > Phase::Remark).then_some(0), "{phase:?}");
            finish_cycle(&heap, &mut m);
            assert_eq!(
                [search(&m, None), search(&m, Some(&stays))],
                [Some(0), Some(1)],
                "{phase:?}"
            );
        }
    }
    Ok(())
}

#[test]
fn no_reference_refers_to_its_targets_twin_in_another_heap_and_a_phantom_to_nothing() -> Outcome {
    let [(_heap, mut m), (_other, mut n)] = [(); 2].map(|()| start(manual(64 * KIB)));
    let (target, twin) = (leaf(&mut m, 0)?, leaf(&mut n, 0)?);
    let weak = m.alloc(Reference::weak(target.get(&m).hold()?))?;
    let phantom = m.alloc(Reference::phantom(target.get(&m).hold()?))?;
    let candidates = [Some(target.get(&m)), Some(twin.get(&n)), None];
    assert_eq!(candidates.map(|object| weak.get(&m).refers_to(object)), [true, false, false]);
    assert_eq!(candidates.map(|object| phantom.get(&m).refers_to(object)), [false, false, true]);
    Ok(())
}

#[test]
fn a_soft_reference_stays_while_there_is_room_and_goes_before_out_of_memory() -> Outcome {
    for plan in plans() {
        let (heap, mut m) = start(plan.manual(64 * KIB));
        let cached = list(&mut m, 1500)?;
        let soft = m.alloc(Reference::soft(cached))?;
        for (age, collect) in ways(plan) {
            age(&mut m);
            collect(&heap, &mut m);
            assert_list(soft.get(&m).target().unwrap(), 1500);
        }
        let _needed = list(&mut m, 2500)?;
        assert_eq!(soft.get(&m).target(), None);
    }
    Ok(())
}

#[test]
fn the_soft_references_that_were_read_last_outlive_the_others() -> Outcome {
    for plan in plans() {
        let (heap, mut m) = start(plan.manual(128 * KIB));
        let mut cache = Vec::new();
        while cache.len() * 900 < heap.geometry().capacity_bytes / 4 * 3 {
            let value = m.alloc(Array::new(900, 0u8))?;
            cache.push(m.alloc(Reference::soft(value))?);
        }
        m.collect(Collection::Full);
        let hits = |m: &Mutator, stride| {
            cache.iter().step_by(stride).filter(|soft| soft.get(m).target().is_some()).count()
        };
        let hot = hits(&m, 7);
        whole_cycle(&heap, &mut m);
        assert_eq!((hot, hits(&m, 7)), (cache.len().div_ceil(7), hot));
        assert!((cache.len() / 2..cache.len()).contains(&hits(&m, 1)));
    }
    Ok(())
}

#[test]
fn a_reference_that_has_read_as_cleared_stays_cleared() -> Outcome {
    for plan in plans() {
        // Which phases follow the remark depends on whether the ballast leaves a young generation.
        for later in 0..7 {
            let (heap, mut m) = start(plan.manual(128 * KIB));
            let target = leaf(&mut m, 0)?;
            let soft = m.alloc(Reference::soft(target))?;
            // In so full a heap, a cycle gives soft references up.
            let _ballast = list(&mut m, heap.geometry().capacity_bytes / 16 * 4 / 5)?;
            m.collect(Collection::Full);
            mark_until(&heap, &mut m, Phase::References);
            for _ in 0..later {
                let phase = heap.stats().phase;
                while heap.stats().phase == phase && m.step() {}
            }
            let phase = heap.stats().phase;
            assert_eq!(soft.get(&m).target(), None, "{phase:?}");
            m.collect(Collection::Full);
            assert_eq!(soft.get(&m).target(), None, "after a full collection in {phase:?}");
        }
    }
    Ok(())
}

/// Lets the old targets of many references die. No step or pause may hand over more than a small
/// share of them, which `take` counts, and the steps must not be many more than that needs.
fn assert_bounded<T: Object>(
    plan: Plan,
    make: impl Fn(&mut Mutator, Ref<Node>, Ref<ReferenceQueue<Node>>) -> Result<Ref<T>, Error>,
    take: impl Fn(&mut Mutator, &Ref<ReferenceQueue<Node>>) -> usize,
) -> Result<(Heap, Mutator, Ref<Many<T>>), Error> {
    let (heap, mut m) = start(plan.sized(2 * MIB).initiating_occupancy_percent(100));
    let (queue, targets) = (m.alloc(ReferenceQueue::new())?, numbered(&mut m, MANY)?);
    let all = m.alloc(Array::new(MANY, None))?;
    for index in 0..MANY {
        let (target, queue) = (targets.get(&m).at(index).unwrap().hold()?, queue.get(&m).hold()?);
        let reference = make(&mut m, target, queue)?;
        all.get(&m).set_at(index, Some(reference.get(&m)));
    }
    m.collect(Collection::Full);
    drop(targets);
    m.collect(Collection::StartMarking);
    let (mut steps, mut clearing_steps) = (0, 0);
    while m.step() {
        assert!(take(&mut m, &queue) <= MANY / 20, "step {steps} did too much");
        steps += 1;
        clearing_steps += usize::from(heap.stats().phase == Phase::References);
    }
    assert!(clearing_steps >= 20 && steps < MANY / 2, "{clearing_steps} of {steps} steps cleared");
    assert_eq!(m.verify(), Ok(()));
    Ok((heap, m, all))
}

#[test]
fn ten_thousand_queued_references_are_cleared_in_bounded_steps() -> Outcome {
    for (plan, make) in
        plans().flat_map(|plan| [Reference::weak, Reference::phantom].map(|make| (plan, make)))
    {
        let polled = std::cell::Cell::new(0);
        let tag = Int::from(7);
        assert_bounded(
            plan,
            |m, target, queue| m.alloc(make(target).with_queue(queue, Slot::Int(tag))),
            |m, queue| {
                let gone = std::iter::from_fn(|| queue.get(m).poll());
                let count = gone.filter(|gone| gone.tag() == Value::Int(tag)).count();
                polled.update(|before| before + count);
                count
            },
        )?;
        assert_eq!(polled.get(), MANY);
    }
    Ok(())
}

#[test]
fn ten_thousand_ephemerons_are_cleared_in_bounded_steps() -> Outcome {
    let make = |m: &mut Mutator, key: Ref<Node>, _| {
        let value = key.get(m).hold()?;
        m.alloc(Ephemeron::new(key, value.into()))
    };
    for plan in plans() {
        let (_heap, m, entries) = assert_bounded(plan, make, |_, _| 0)?;
        assert!(entries.get(&m).iter().flatten().all(|entry| entry.entry().is_none()));
    }
    Ok(())
}

#[test]
fn ten_thousand_finalizers_fall_due_in_bounded_steps() -> Outcome {
    for plan in plans() {
        let ran = std::cell::Cell::new(0);
        assert_bounded(
            plan,
            |m, target, _| m.add_finalizer(&target, |_, _| {}).and_then(|()| leaf(m, 0)),
            |m, _| m.run_finalizers().inspect(|count| ran.update(|before| before + count)).unwrap(),
        )?;
        assert_eq!(ran.get(), MANY);
    }
    Ok(())
}

#[test]
fn ten_thousand_soft_references_are_cleared_in_bounded_steps() -> Outcome {
    for plan in plans() {
        let (_heap, mut m) =
            start(plan.sized(MIB).initiating_occupancy_percent(100).adaptive_occupancy(false));
        let (queue, all) =
            (m.alloc(ReferenceQueue::new())?, m.alloc(Array::new(MANY, Slot::Null))?);
        for index in 0..MANY {
            let target = list(&mut m, 3)?;
            let soft =
                m.alloc(Reference::soft(target).with_queue(queue.get(&m).hold()?, Slot::Null))?;
            all.get(&m).set_at(index, soft.get(&m).into());
        }
        m.collect(Collection::Full);
        m.collect(Collection::StartMarking);
        let mut batches = Vec::new();
        while m.step() {
            batches.push(std::iter::from_fn(|| queue.get(&m).poll()).count());
        }
        // With all of them, the heap would be five sixths full.
        assert!((MANY / 3..MANY).contains(&batches.iter().sum()), "{batches:?}");
        assert!(batches.iter().all(|&batch| batch <= MANY / 20), "{batches:?}");
    }
    Ok(())
}
