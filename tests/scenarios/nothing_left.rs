//! A random program that drops all its roots leaves nothing: no object, no split in the free room,
//! and no finalizer or destructor that has not run exactly once.

use crate::support::*;
use g1gc::{
    Any, Array, Collection, Ephemeron, Error, Mutator, Pinned, Ref, Reference, ReferenceQueue,
    Root, Slot, Str, Trace,
    collections::{ByValue, IdentityMap, Vector, WeakMap},
};
use proptest::{prelude::*, test_runner::RngSeed};
use std::cell::RefCell;

thread_local! {
    /// How often each finalizer and destructor has run.
    static RUNS: RefCell<Vec<u32>> = const { RefCell::new(Vec::new()) };
}

fn new_ticket() -> usize {
    RUNS.with_borrow_mut(|runs| {
        runs.push(0);
        runs.len() - 1
    })
}

fn punch(ticket: usize) {
    RUNS.with_borrow_mut(|runs| runs[ticket] += 1);
}

struct Resource(usize);

impl Drop for Resource {
    fn drop(&mut self) {
        punch(self.0);
    }
}

#[derive(Trace)]
struct Watched {
    ticket: usize,
    holds: Ref<Any>,
}

type Row = Array<Option<Ref<Any>>>;

/// A choice of operation, and two arguments.
type Op = (u8, u16, u16);

#[derive(Default)]
struct Program {
    held: Vec<Ref<Any>>,
    owned: Vec<Root<Any>>,
    pinned: Vec<Pinned<Any>>,
}

/// It keeps no more roots of each kind than this.
const MOST_ROOTS: usize = 40;

fn keep<T>(roots: &mut Vec<T>, place: usize, root: T) {
    match roots.get_mut(place % MOST_ROOTS) {
        Some(old) => *old = root,
        None => roots.push(root),
    }
}

impl Program {
    fn step(&mut self, m: &mut Mutator, (choice, first, second): Op) -> Result<(), Error> {
        let (first, second) = (usize::from(first), usize::from(second));
        let pick = |m: &Mutator, index: usize| self.held[index % self.held.len()].get(m).hold();
        let (a, b) = (pick(m, first)?, pick(m, second)?);
        let new = match choice % 32 {
            0 => m.alloc(Row::new(1 + second % 20, Some(a)))?.into_any(),
            1 => m.alloc(Array::new(second % 3000, 0u8))?.into_any(),
            2 => m.alloc(Vector::<Ref<Any>>::new())?.into_any(),
            3 => m.alloc(IdentityMap::<Any, Slot>::new())?.into_any(),
            4 => m.alloc(WeakMap::<Any, Slot>::new())?.into_any(),
            5 => m.alloc(WeakMap::<Str, Slot, ByValue>::new())?.into_any(),
            6 => m.alloc(ReferenceQueue::<Any>::new())?.into_any(),
            7 => m.alloc(Ephemeron::new(a, b.into()))?.into_any(),
            8 => m.alloc(Reference::soft(a))?.into_any(),
            9 => m.alloc_native(Resource(new_ticket()))?.into_any(),
            10 => {
                let watched = m.alloc(Watched { ticket: new_ticket(), holds: a })?;
                m.add_finalizer(&watched, |m, it| punch(it.get(m).get(Watched::TICKET)))?;
                watched.into_any()
            }
            11 => return a.get(m).root().map(|root| keep(&mut self.owned, second, root)),
            12 => return a.get(m).pin().map(|pin| keep(&mut self.pinned, second % 3, pin)),
            13 => return m.run_finalizers().map(drop),
            14 => return churn(m, second % (16 * KIB)),
            15 => {
                let kinds = [Collection::Young, Collection::StartMarking, Collection::Full];
                match kinds.get(second % 8) {
                    Some(&kind) => m.collect(kind),
                    None => _ = m.step(),
                }
                return Ok(());
            }
            _ => return put(m, &a, b, second),
        };
        keep(&mut self.held, second, new);
        Ok(())
    }
}

/// Stores `value` in `holder`, in the way of its type.
fn put(m: &mut Mutator, holder: &Ref<Any>, value: Ref<Any>, number: usize) -> Result<(), Error> {
    let (any, back) = (holder.get(m), Slot::from(holder.get(m).hold()?));
    if let Some(row) = any.downcast::<Row>() {
        row.set_at(number % row.len(), Some(value.get(m)));
    } else if let Some(vector) = any.downcast::<Vector<Ref<Any>>>() {
        vector.hold()?.resize(m, number % 100, value)?;
    } else if let Some(map) = any.downcast::<IdentityMap<Any, Slot>>() {
        map.hold()?.insert(m, value, back)?;
    } else if let Some(map) = any.downcast::<WeakMap<Any, Slot>>() {
        map.hold()?.insert(m, value, back)?;
    } else if let Some(map) = any.downcast::<WeakMap<Str, Slot, ByValue>>() {
        let (map, key) = (map.hold()?, m.format(format_args!("{}", number % 4))?);
        map.insert(m, key, value.into())?;
    } else if let Some(queue) = any.downcast::<ReferenceQueue<Any>>() {
        let (make, queue) = ([Reference::weak, Reference::phantom][number % 2], queue.hold()?);
        let target = leaf(m, 0)?.into_any();
        let reference = m.alloc(make(target).with_queue(queue, value.into()))?;
        // A reference joins its queue only if it is reachable when it is cleared.
        m.collect([Collection::Young, Collection::Full][number / 2 % 2]);
        drop(reference);
    }
    Ok(())
}

fn run(config: g1gc::Config, ops: &[Op]) -> Result<(), Error> {
    let (heap, mut m) = start(config);
    let mut program = Program::default();
    program.held.push(m.alloc(Row::new(1, None))?.into_any());
    ops.iter().try_for_each(|&op| program.step(&mut m, op))?;
    drop(program);

    // A finalizer that is due keeps all that its object reaches, other finalizers' objects too.
    m.collect(Collection::Full);
    while m.run_finalizers()? > 0 {
        m.collect(Collection::Full);
    }
    assert_eq!(m.census::<16>().entries(), []);
    assert!(RUNS.with_borrow(|runs| runs.iter().all(|&count| count == 1)));
    m.alloc(Array::new(heap.geometry().capacity_bytes / 10 * 9, 0u8))?;
    drop(m);
    assert!(heap.close().is_ok() && RUNS.take().iter().all(|&count| count == 1));
    Ok(())
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 12, rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn a_program_that_drops_its_roots_leaves_nothing(
        ops in prop::collection::vec(any::<Op>(), 1..3000),
    ) {
        for plan in plans() {
            run(plan.sized(256 * KIB), &ops)?;
            run(plan.sized(128 * KIB).verify(), &ops[..ops.len() / 10])?;
        }
    }
}
