//! What slots and elements can hold, and writing many at once.

use crate::support::*;
use g1gc::{Array, Collection, Constant, Int, Mutator, Phase, Slot, Stored, Trace, Value};

/// An immutable `static` is in read-only memory, so a write to it would end the test.
static IN_FLASH: Constant<[u32; 4]> = Constant::new([1, 2, 3, 4]);

#[test]
fn integers_and_constants_need_no_object_and_survive_every_collection() -> Outcome {
    for plan in plans() {
        let (heap, mut m) = start(plan.manual(128 * KIB));
        // The small ones look like addresses, but for their tag.
        let ints = (0..200).map(|index| Int::new(index * 256).unwrap());
        let ints = ints.chain([Int::MIN, Int::MAX, Int::from(-1)]).map(Value::Int);
        let values: Vec<Value<'static>> =
            ints.chain([Value::from(&IN_FLASH), Value::Null]).collect();
        let slots = m.alloc(Array::new(values.len(), Slot::Null))?;
        slots.get(&m).write(0, &values);
        m.offer_stack(vec![0; values.len()].leak())?;
        values.iter().try_for_each(|&value| m.stack().push(value))?;
        let check = |m: &Mutator| {
            assert!(slots.get(m).iter().eq(values.iter().copied()));
            assert!((0..values.len()).all(|index| m.stack().at(index) == values[index]));
            assert_eq!(slots.get(m).at(203).constant(), Some(&[1u32, 2, 3, 4]));
        };

        m.collect(Collection::Young);
        check(&m);
        let old = fragment(&mut m, 2000)?;
        whole_cycle(&heap, &mut m);
        check(&m);
        drop(old);
        assert_eq!(m.census::<4>().entries().iter().map(|entry| entry.objects).sum::<usize>(), 1);
        check(&m);
        assert_eq!([Int::new(1 << 30), Int::new(-(1 << 30) - 1)], [None; 2]);
    }
    Ok(())
}

#[test]
fn data_of_every_width_keeps_its_value() -> Outcome {
    for plan in plans() {
        #[derive(Trace)]
        struct Mixed {
            flag: bool,
            wide: f64,
            link: Slot,
            short: i16,
            letter: char,
        }

        fn check<E>(m: &mut Mutator, fill: E, other: E) -> Outcome
        where
            E: for<'m> Stored<View<'m> = E> + Copy + PartialEq,
        {
            let link = list(m, 2)?.into();
            let head = Mixed { flag: true, wide: -0.1, link, short: -2, letter: '\u{10FFFF}' };
            let array = m.alloc(Array::with_head(head, 5, fill))?;
            array.get(m).set_at(3, other);
            m.collect(Collection::Young);
            let array = array.get(m);
            assert!(array.iter().eq([fill, fill, fill, other, fill]));
            assert_eq!((array.get(Mixed::FLAG), array.get(Mixed::WIDE)), (true, -0.1));
            assert_eq!((array.get(Mixed::SHORT), array.get(Mixed::LETTER)), (-2, '\u{10FFFF}'));
            assert_list(array.get(Mixed::LINK).downcast().unwrap(), 2);
            Ok(())
        }

        let (_heap, mut m) = start(plan.manual(64 * KIB));
        check(&mut m, -1i8, 5)?;
        check(&mut m, 0xABCDu16, 1)?;
        check(&mut m, 2048u32, 4096)?;
        check(&mut m, i64::MIN + 3, 1 << 40)?;
    }
    Ok(())
}

#[test]
fn overlapping_copies_lose_nothing_in_any_phase() -> Outcome {
    for plan in plans() {
        for (phase, (from, to)) in plan.phases().flat_map(|at| [(at, (0, 7)), (at, (7, 0))]) {
            let (heap, mut m) = start(plan.manual(128 * KIB));
            let nodes = fragment(&mut m, 2000)?;
            mark_until(&heap, &mut m, phase);
            // Young objects among the old, so that the copy has cards to mark.
            for index in (1..2000).step_by(200) {
                let young = leaf(&mut m, index as u32)?;
                nodes.get(&m).set_at(index, Some(young.get(&m)));
            }
            let values = |m: &Mutator| {
                Vec::from_iter(nodes.get(m).iter().map(|node| Some(node?.get(Node::VALUE))))
            };
            let mut expected = values(&m);
            for _ in 0..10 {
                nodes.get(&m).copy_from(to, nodes.get(&m), from..from + 1993);
                expected.copy_within(from..from + 1993, to);
                if phase == Phase::Mark {
                    m.step();
                }
            }
            finish_cycle(&heap, &mut m);
            churn(&mut m, 100 * KIB)?;
            assert_eq!(values(&m), expected, "{phase:?}");
        }
    }
    Ok(())
}

#[test]
fn an_identity_hash_survives_moves_and_costs_a_word_only_once_asked_for() -> Outcome {
    for plan in plans() {
        let (heap, mut m) = start(plan.manual(128 * KIB));
        let nodes = numbered(&mut m, 2000)?;
        let hashes = |m: &Mutator| {
            Vec::from_iter(
                nodes.get(m).iter().step_by(4).flatten().map(|node| node.identity_hash()),
            )
        };
        let mut expected = hashes(&m);
        m.collect(Collection::Young);
        let census = m.census::<4>();
        // The word comes with the first move, and only a young object is sure of one.
        let extra = census.entries()[0].bytes - 2000 * 16;
        assert!(extra == 500 * 4 || (extra < 500 * 4 && plan != CLASSIC), "{extra} bytes");
        (1..2000).step_by(2).for_each(|index| nodes.get(&m).set_at(index, None));
        whole_cycle(&heap, &mut m);
        assert_eq!(hashes(&m), expected);
        expected.sort_unstable();
        expected.dedup();
        assert!(expected.len() > 490, "the hashes collide");
    }
    Ok(())
}
