//! Whichever of a heap and its mutators goes last ends it, and nothing is lost in that.

use crate::support::*;
use g1gc::{Error, Heap, Mutator, Ref};
use std::{
    io::{self, BufWriter, Write},
    sync::{Arc, Barrier, Mutex},
    thread,
};

/// Its fields are dropped in this order.
struct Machine {
    _heap: Heap,
    m: Mutator,
    _globals: Ref<Node>,
}

#[derive(Clone, Default)]
struct File(Arc<Mutex<Vec<u8>>>);

impl Write for File {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.lock().unwrap().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[test]
fn a_mutator_that_outlives_the_handle_flushes_the_files() -> Outcome {
    for (plan, scale) in scales() {
        let (file, (heap, mut m)) =
            (File::default(), start(plan.sized(64 * KIB).concurrent_threads(1)));
        let mut machine = Machine { _heap: heap, _globals: leaf(&mut m, 0)?, m };
        for _ in 0..scale {
            let buffered = machine.m.alloc_native(BufWriter::new(file.clone()))?;
            buffered.get(&machine.m).with(|out| out.write_all(b"data"))??;
        }
        drop(machine);
        assert_eq!(*file.0.lock().unwrap(), b"data".repeat(scale));
    }
    Ok(())
}

#[test]
fn the_last_of_many_threads_ends_the_heap() -> Outcome {
    for (plan, count) in plans().flat_map(|plan| [(plan, 2), (plan, 20)]) {
        let (heap, mut m) = start(plan.sized(256 * KIB).max_mutators(count));
        let (alive, barrier, heap) = (Arc::new(()), Barrier::new(count), Arc::new(heap));
        let _root = m.alloc_native(alive.clone())?.get(&m).root()?;
        drop(m);
        thread::scope(|scope| {
            for heap in vec![heap; count] {
                scope.spawn(|| {
                    let mut m = { heap }.attach().unwrap();
                    m.blocking(|| barrier.wait());
                });
            }
        });
        assert_eq!(Arc::strong_count(&alive), 1);
    }
    Ok(())
}

struct Brittle {
    breaks: bool,
    _alive: Arc<()>,
}

impl Drop for Brittle {
    fn drop(&mut self) {
        assert!(!self.breaks, "cannot close");
    }
}

#[test]
fn a_destructor_that_panics_as_the_heap_ends_does_not_stop_the_others() -> Result<(), Error> {
    let endings: [fn(Heap, Mutator); 3] = [
        |heap, m| drop((m, heap)),
        |heap, m| drop((heap, m)),
        |heap, m| {
            drop(m);
            drop(heap.close());
        },
    ];
    for (plan, scale) in scales() {
        for (end, broken) in endings.iter().flat_map(|end| [0, 5, 9].map(|at| (end, at * scale))) {
            let (alive, (heap, mut m)) = (Arc::new(()), start(plan.sized(64 * KIB)));
            for index in 0..10 * scale {
                m.alloc_native(Brittle { breaks: index == broken, _alive: alive.clone() })?;
            }
            assert_panics("cannot close", || end(heap, m));
            assert_eq!(Arc::strong_count(&alive), 1);
        }
    }
    Ok(())
}
