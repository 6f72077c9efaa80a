//! Long work on arrays, strings and vectors lets other threads' pauses in.

use crate::support::*;
use g1gc::{
    Array, Collection, Error, Heap, Mutator, Ref, Slot, Trace, Value,
    collections::Vector,
    dynamic::{Datum, Instance, Kind},
};
use g1gc_std::StdPort;
use std::{
    sync::atomic::{AtomicBool, Ordering::SeqCst},
    thread,
};

#[derive(Trace)]
struct Pair {
    number: u8,
    node: Ref<Node>,
}

/// Repeats `work` beside a thread that collects without end, until many pauses have fallen into
/// one call of it.
fn lets_pauses_in(plan: Plan, mut work: impl FnMut(&mut Mutator) -> Outcome) -> Outcome {
    let (heap, mut m) = start_on(&StdPort, plan.sized(8 * MIB));
    let is_over = &AtomicBool::new(false);
    let pause = |heap: &Heap| {
        let mut other = heap.attach().expect("a seat");
        for round in (0..).take_while(|_| !is_over.load(SeqCst)) {
            other.collect(if round % 4 == 0 { Collection::Full } else { Collection::StartMarking });
        }
    };
    thread::scope(|scope| {
        let other = scope.spawn(|| pause(&heap));
        let mut most_pauses = || -> Outcome {
            for _ in 0..2000 {
                let before = heap.stats().pauses.count;
                work(&mut m)?;
                if heap.stats().pauses.count - before > 6 {
                    return Ok(m.verify()?);
                }
            }
            Err("no call was paused half-way".into())
        };
        let outcome = most_pauses();
        is_over.store(true, SeqCst);
        m.blocking(|| other.join().expect("it does not panic"));
        outcome
    })
}

#[test]
fn a_pause_begins_between_two_pieces() -> Outcome {
    let (heap, mut m) = start_on(&StdPort, sized(256 * KIB));
    let collect = || heap.attach().map(|mut other| other.collect(Collection::Full));
    let mut has_seen_it = false;
    thread::scope(|scope| {
        let other = scope.spawn(collect);
        // That is ten thousand pieces, each of which waits a little.
        m.in_pieces::<u8>(0..40 * MIB, |_, _| {
            has_seen_it |= other.is_finished();
            if !has_seen_it {
                thread::sleep(micros(1000));
            }
        });
        m.blocking(|| other.join().expect("it does not panic"))
    })?;
    assert!(has_seen_it && heap.stats().full == 1);
    Ok(())
}

#[test]
fn a_long_array_is_whole_after_pauses_in_its_making() -> Outcome {
    plans().try_for_each(|plan| {
        lets_pauses_in(plan, |m| {
            let (head, node) = (leaf(m, 1)?, leaf(m, 2)?);
            let (head, fill) = (Pair { number: 3, node: head }, Pair { number: 4, node });
            let array = m.alloc_in_pieces(Array::with_head(head, 100_000, fill))?;
            let array = array.get(m);
            assert_eq!(array.get(Pair::NODE).get(Node::VALUE), 1);
            assert!(array.iter().all(|it| (it.number, it.node.get(Node::VALUE)) == (4, 2)));
            Ok(())
        })
    })
}

#[test]
fn a_long_instance_is_zero_after_pauses_in_its_making() -> Outcome {
    for (kind, zero) in [(Kind::Slot, Datum::Slot(Value::Null)), (Kind::I16, Datum::I32(0))] {
        lets_pauses_in(COMPACT, |m| {
            let of = m.define_array(kind, Slot::Null)?;
            let array = m.instantiate(&of, 400_001)?;
            let array = array.get(m).into_any().downcast::<Instance>().expect("it is one");
            assert_eq!((array.type_of(), array.len()), (of.get(m), 400_001));
            assert!((0..array.len()).step_by(125).all(|index| array.field(index) == Ok(zero)));
            // The next one may get this room.
            let other = if kind == Kind::Slot { Datum::Slot(array.into()) } else { Datum::I32(-1) };
            Ok(array.fill(0..array.len(), other)?)
        })?;
    }
    Ok(())
}

#[test]
fn a_long_string_is_whole_after_pauses_in_its_making() -> Outcome {
    let text = "pièce de résistance €".repeat(40_000);
    lets_pauses_in(COMPACT, |m| {
        let copy = m.alloc_str(&text)?;
        assert_eq!(copy.get(m).as_str(), text);
        Ok(())
    })
}

#[test]
fn pieces_may_end_inside_a_character() -> Outcome {
    let (_heap, mut m) = start(sized(512 * KIB).verify());
    let (m, text) = (&mut m, "€".repeat(5000));
    let (part, bytes) = (m.alloc_str(&text)?, m.alloc(Vector::new())?);
    let joined = m.join(&[&part, &part], &text)?;
    let middle = m.substring(&joined, 3..30_003)?;
    bytes.push_str(m, &middle)?;
    assert_eq!(bytes.to_str(m)?.get(m).as_str(), text.repeat(2));
    bytes.get(m).pop();
    assert_eq!(bytes.to_str(m).err(), Some(Error::NotUtf8));
    bytes.push(m, 0xAC)?;
    bytes.get(m).set_at(4096, b'x');
    assert_eq!(bytes.to_str(m).err(), Some(Error::NotUtf8));
    Ok(())
}

#[test]
fn a_long_append_that_finds_no_room_adds_nothing() -> Outcome {
    let (_heap, mut m) = start(sized(64 * KIB).verify());
    let vector = m.alloc(Vector::new())?;
    vector.push(&mut m, 1u32)?;
    assert_eq!(vector.extend_from_slice(&mut m, &[2; 16 * KIB]), Err(Error::OutOfMemory));
    assert_eq!(vector.resize(&mut m, 16 * KIB, 3), Err(Error::OutOfMemory));
    assert!(vector.get(&m).iter().eq([1]));
    Ok(())
}
