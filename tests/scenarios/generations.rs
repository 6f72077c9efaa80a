//! The young generation goes when it does not pay, and comes back when it would.

use crate::support::*;
use g1gc::{Array, Collection, Error, Heap, Mutator, Ref};

const WINDOW: usize = 2000;

/// Far more steps than any switch takes.
const PATIENCE: usize = 1_000_000;

/// Replaces the oldest of the nodes, so that each lives through an eden and then dies.
fn survive(m: &mut Mutator, window: &Ref<Nodes>, step: usize) -> Result<(), Error> {
    let node = leaf(m, (step % WINDOW) as u32)?;
    window.get(m).set_at(step % WINDOW, Some(node.get(m)));
    Ok(())
}

/// Takes steps until the heap has a young generation, or none.
#[track_caller]
fn until_young_is(has_young: bool, heap: &Heap, mut step: impl FnMut(usize) -> Result<(), Error>) {
    let mut steps = (0..PATIENCE).inspect(|&index| step(index).unwrap());
    assert!(steps.any(|_| heap.stats().has_young_generation == has_young), "{:?}", heap.stats());
}

#[test]
fn it_follows_a_program_that_changes_its_habits() -> Outcome {
    let (heap, mut m) = start(ADAPTIVE.sized(192 * KIB).verify());
    let window = numbered(&mut m, WINDOW)?;
    // While nothing is young these may cross borders, and young pauses must then cope with them.
    let mut medley = Medley::new(&mut m, 1, 4, 700)?;
    for _ in 0..3 {
        until_young_is(false, &heap, |step| survive(&mut m, &window, step));
        (0..8).try_for_each(|_| medley.step(&mut m))?;
        until_young_is(true, &heap, |_| churn(&mut m, 64));
        (0..2).try_for_each(|_| medley.step(&mut m))?;
        whole_cycle(&heap, &mut m);
        assert_numbered(window.get(&m), 1);
        medley.assert_intact(&m);
    }
    Ok(())
}

/// It runs without the verifier until eden is back, since that fills in the offset table by itself.
#[test]
fn a_mutator_that_had_holes_of_its_own_allocates_in_eden_once_that_is_back() -> Outcome {
    // Whether the mutator has holes left just as eden returns depends on what it puts in them.
    for (len, compacts) in [0, 8, 24, 56].into_iter().flat_map(|len| [(len, false), (len, true)]) {
        let (heap, mut m) = start(ADAPTIVE.sized(128 * KIB));
        let (old, window) = (fragment(&mut m, 400)?, numbered(&mut m, WINDOW)?);
        until_young_is(false, &heap, |step| survive(&mut m, &window, step));
        if compacts {
            // This leaves no holes, but moves objects away from the offsets that were recorded.
            m.collect(Collection::Full);
        }
        until_young_is(true, &heap, |_| m.alloc(Array::new(len, 0u8)).map(drop));
        m.verify()?;
        // Several buffers' worth. A node in a hole would be old, and its link would have no card.
        let young = list(&mut m, 200)?;
        m.verify()?;
        m.collect(Collection::Young);
        churn(&mut m, 128 * KIB)?;
        assert_list(young.get(&m), 200);
        assert_numbered(old.get(&m), 2);
    }
    Ok(())
}

#[test]
fn the_options_that_keep_it_or_rule_it_out_hold_whatever_the_program_does() -> Outcome {
    let fixed = sized(96 * KIB).young_size(8 * KIB);
    let none = sized(96 * KIB).max_new_size_percent(0);
    let cases = [
        (CLASSIC.sized(96 * KIB), true),
        (fixed, true),
        (none, false),
        (SWEEP.sized(96 * KIB), false),
    ];
    for (config, has_young) in cases {
        let (heap, mut m) = start(config);
        let window = numbered(&mut m, WINDOW)?;
        for step in 0..100_000 {
            match step {
                ..50_000 => survive(&mut m, &window, step)?,
                50_000 => assert_eq!(list(&mut m, 6000).err(), Some(Error::OutOfMemory)),
                _ => churn(&mut m, 64)?,
            }
            assert_eq!(heap.stats().has_young_generation, has_young, "step {step} of {config:?}");
        }
        assert_numbered(window.get(&m), 1);
    }
    Ok(())
}

#[test]
fn it_comes_and_goes_while_another_mutator_keeps_working() -> Outcome {
    let config = ADAPTIVE.sized(128 * KIB).parallel_threads(2).concurrent_threads(1);
    let (heap, mut m) = start(config.verify());
    let (heap, window) = (&heap, numbered(&mut m, WINDOW)?);
    std::thread::scope(|scope| {
        let (ask, asked) = std::sync::mpsc::channel();
        scope.spawn(move || {
            let mut m = heap.attach().unwrap();
            let mut medley = Medley::new(&mut m, 1, 8, 100).unwrap();
            while m.blocking(|| asked.recv()).is_ok() {
                medley.step(&mut m).unwrap();
                medley.assert_intact(&m);
            }
        });
        // It does little, so that the first mutator's habits decide.
        let nudge = |step: usize| step.is_multiple_of(500).then(|| ask.send(()).unwrap());
        for _ in 0..2 {
            until_young_is(false, heap, |step| {
                survive(&mut m, &window, step).inspect(|()| _ = nudge(step))
            });
            until_young_is(true, heap, |step| churn(&mut m, 64).inspect(|()| _ = nudge(step)));
        }
        // The other may yet need a pause, which must not wait for this thread.
        assert_numbered(window.get(&m), 1);
        drop((ask, window, m));
    });
    Ok(())
}
