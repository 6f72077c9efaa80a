//! Threads that race on a value see only what was written, and those that share a collection lose
//! nothing. A mutator that is alone takes no lock for that.

use crate::{support::*, threads::together};
use g1gc::{
    Array, Slot, Str, Trace,
    collections::{ByValue, Map, Vector, WeakMap},
    dynamic::{Datum, Kind},
};
use g1gc_std::MockPort;
use std::{
    sync::atomic::{AtomicUsize, Ordering::SeqCst},
    thread,
};

#[derive(Trace)]
struct Reading {
    level: f64,
    pair: [u32; 2],
}

#[derive(Trace)]
enum Shape {
    Dot,
    Circle(f64),
}

const LEVELS: [f64; 2] = [0.1, 2.0];

#[test]
fn a_reader_that_attaches_beside_a_busy_writer_sees_only_what_was_written() -> Outcome {
    for (plan, scale) in scales() {
        let (heap, mut m) = start(plan.sized(128 * KIB));
        let reading = m.alloc(Reading { level: 0.1, pair: [0; 2] })?.get(&m).root()?;
        let row = m.alloc(Array::new(4, 0.1))?.get(&m).root()?;
        let of = m.define_array(Kind::F64, Slot::Null)?;
        let instance = m.instantiate(&of, 3)?.get(&m).root()?;
        (0..3).try_for_each(|at| instance.get(&m).set_field(at, Datum::F64(LEVELS[at % 2])))?;
        let read = || {
            let m = heap.attach().unwrap();
            let mut copy = [0.0; 4];
            for _ in 0..2000 * scale {
                let [low, high] = reading.get(&m).get(Reading::PAIR);
                row.get(&m).read(0, &mut copy);
                let Ok(Datum::F64(element)) = instance.get(&m).field(2) else { panic!() };
                let seen = [reading.get(&m).get(Reading::LEVEL), element, copy[0], copy[3]];
                assert!(low == high && seen.iter().all(|it| LEVELS.contains(it)), "{seen:?}");
            }
        };
        thread::scope(|scope| {
            let reader = scope.spawn(read);
            // The writer never polls.
            for turn in (0..2).cycle().take_while(|_| !reader.is_finished()) {
                reading.get(&m).set(Reading::LEVEL, LEVELS[turn]);
                reading.get(&m).set(Reading::PAIR, [turn as u32; 2]);
                row.get(&m).write(0, &[LEVELS[turn]; 4]);
                instance.get(&m).copy_from(2, instance.get(&m), turn..turn + 1).unwrap();
            }
        });
    }
    Ok(())
}

#[test]
fn a_newcomer_goes_on_beside_a_mutator_that_only_polls() -> Outcome {
    for plan in plans() {
        let (heap, mut m) = start(plan.sized(128 * KIB));
        let row = m.alloc(Array::new(1, 0.1))?.get(&m).root()?;
        thread::scope(|scope| {
            let reader = scope.spawn(|| row.get(&heap.attach().unwrap()).at(0));
            while !reader.is_finished() {
                m.poll();
            }
            assert_eq!(reader.join().unwrap(), 0.1);
        });
    }
    Ok(())
}

#[test]
fn a_mutator_takes_locks_only_while_it_has_company() -> Outcome {
    static LOCKS: AtomicUsize = AtomicUsize::new(0);
    let count = |call| _ = LOCKS.fetch_add(usize::from(call == Call::LeaveCritical), SeqCst);
    for plan in plans() {
        let (heap, mut m) = start_on(Spy::leak(MockPort::leak(), count), plan.sized(128 * KIB));
        let shapes = m.alloc(Array::new(1, Shape::Dot))?.get(&m).root()?;
        let reading = m.alloc(Reading { level: 0.1, pair: [0; 2] })?.get(&m).root()?;
        let native = m.alloc_native(0)?.get(&m).root()?;
        let locks = |m: &g1gc::Mutator| {
            let before = LOCKS.load(SeqCst);
            shapes.get(m).set_at(0, ShapeView::Circle(1.0));
            reading.get(m).set(Reading::LEVEL, 2.0);
            native.get(m).with(|count| *count += 1).unwrap();
            LOCKS.load(SeqCst) - before
        };
        assert_eq!(locks(&m), 0);
        together(&heap, &mut m, 1, |m, _| {
            assert_eq!(locks(m), 4);
            Ok(())
        });
        assert_eq!(locks(&m), 0);
    }
    Ok(())
}

#[test]
fn threads_that_change_one_map_lose_nothing() -> Outcome {
    for (plan, scale) in scales() {
        let (heap, mut m) = start(plan.sized(512 * KIB * scale));
        let (map, count) = (m.alloc(Map::<usize, usize>::new())?.get(&m).root()?, 2000 * scale);
        let (added, removed) = (AtomicUsize::new(0), AtomicUsize::new(0));
        together(&heap, &mut m, 2, |m, thread| {
            let map = map.get(m).hold()?;
            for index in 0..count {
                // Each thread has keys of its own, and both fight for those that come third.
                assert!(map.insert(m, 3 * index + thread, index)?);
                added.fetch_add(map.insert(m, 3 * index + 2, index)?.into(), SeqCst);
                removed.fetch_add(map.get(m).remove(3 * (index / 2) + 2).is_some().into(), SeqCst);
                assert_eq!(map.get(m).lookup(3 * (index / 2) + thread), Some(index / 2));
            }
            Ok(())
        });
        let (map, len) = (map.get(&m), 2 * count + added.into_inner() - removed.into_inner());
        assert_eq!((map.len(), map.iter().count()), (len, len));
        assert!(map.iter().all(|(key, value)| map.lookup(key) == Some(value) && value == key / 3));
    }
    Ok(())
}

#[test]
fn threads_that_change_one_vector_lose_nothing() -> Outcome {
    for (plan, scale) in scales() {
        let (heap, mut m) = start(plan.sized(256 * KIB * scale));
        let (vector, count) = (m.alloc(Vector::<usize>::new())?.get(&m).root()?, 2000 * scale);
        let popped = AtomicUsize::new(0);
        together(&heap, &mut m, 2, |m, _| {
            let vector = vector.get(m).hold()?;
            for number in 0..count {
                vector.push(m, number)?;
                vector.extend_from_slice(m, &[number; 2])?;
                popped.fetch_add(vector.get(m).pop().expect("an element"), SeqCst);
            }
            Ok(())
        });
        let sum = vector.get(&m).iter().sum::<usize>() + popped.into_inner();
        assert_eq!((vector.get(&m).len(), sum), (4 * count, 3 * count * (count - 1)));
    }
    Ok(())
}

#[test]
fn threads_that_intern_one_text_get_one_string() -> Outcome {
    for (plan, scale) in scales() {
        let (heap, mut m) = start(plan.sized(256 * KIB * scale));
        let names = m.alloc(WeakMap::<Str, (), ByValue>::new())?.get(&m).root()?;
        let len = 500 * scale;
        let rows = m.alloc(Array::new(2 * len, None::<g1gc::Ref<Str>>))?.get(&m).root()?;
        together(&heap, &mut m, 2, |m, thread| {
            let names = names.get(m).hold()?;
            (0..len).try_for_each(|index| {
                let name = names.intern(m, &index.to_string())?;
                rows.get(m).set_at(2 * index + thread, Some(name.get(m)));
                Ok(())
            })
        });
        let rows = rows.get(&m);
        assert!((0..len).all(|index| rows.at(2 * index) == rows.at(2 * index + 1)));
        assert_eq!(names.get(&m).iter().count(), len);
    }
    Ok(())
}
