//! Threads that race on a value see only what was written, and a mutator that is alone takes no
//! lock for that.

use crate::{support::*, threads::together};
use g1gc::{
    Array, Slot, Trace,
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
    for (mode, scale) in scales() {
        let (heap, mut m) = start(mode.sized(128 * KIB));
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
    for mode in modes() {
        let (heap, mut m) = start(mode.sized(128 * KIB));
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
    for mode in modes() {
        let (heap, mut m) = start_on(Spy::leak(MockPort::leak(), count), mode.sized(128 * KIB));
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
