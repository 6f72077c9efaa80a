//! A real heap on the port, through every kind of collection.

use crate::{BLOCK_BYTES, Beside, Block, Verdict, alone, ensure};
use core::{cell::Cell, sync::atomic::Ordering::SeqCst, time::Duration};
use g1gc::{
    Array, Collection, Config, Error, Heap, Mutator, Ref, Trace,
    port::{Channel, Port},
};
use portable_atomic::AtomicBool;

const KEPT: usize = 64;
const ALLOCATIONS: u32 = 4000;
const NAP: Duration = Duration::from_micros(200);

/// The heap asks for a worker, which the port may refuse, and commits its regions as it grows.
const CONFIG: Config = Config::new()
    .max_heap(BLOCK_BYTES)
    .min_heap(BLOCK_BYTES / 2)
    .max_mutators(2)
    .max_tenuring_threshold(1)
    .concurrent_threads(1);

#[derive(Trace)]
struct Link {
    number: u32,
    next: Option<Ref<Link>>,
}

pub fn life(port: &'static dyn Port, block: Block, beside: Option<Beside<'_>>) -> Verdict<Block> {
    // On a port that really pages, the heap then has only what it commits.
    alone::release(port, &mut block[..BLOCK_BYTES]);
    let heap = Heap::new(block, port, &CONFIG).map_err(|_| "no heap fits in the block")?;
    let (own, other) = (Cell::new(Ok(false)), AtomicBool::new(beside.is_none()));
    let churn = || heap.attach().and_then(|mut mutator| churn(port, &mut mutator));
    match beside {
        Some(beside) => beside(&|| other.store(churn() == Ok(true), SeqCst), &|| own.set(churn())),
        None => own.set(churn()),
    }
    let is_intact = own.get().map_err(|_| "a mutator could not attach or allocate")?;
    ensure(is_intact && other.load(SeqCst), "a mutator lost data")?;
    let block = heap.close().map_err(|_| "the heap does not close")?;
    alone::commit(port, &mut block[..BLOCK_BYTES]).map(|()| block)
}

/// Whether the data and the heap are sound at the end.
fn churn(port: &dyn Port, m: &mut Mutator) -> Result<bool, Error> {
    let table = m.alloc(Array::new(KEPT, None::<Ref<Link>>))?;
    for number in 0..ALLOCATIONS {
        let last = m.alloc(Link { number: !number, next: None })?;
        let first = m.alloc(Link { number, next: Some(last) })?;
        table.get(m).set_at(number as usize % KEPT, Some(first.get(m)));
        match number % 1000 {
            100 => m.collect(Collection::StartMarking),
            // A thread of lower priority gets its turn only if this one sleeps.
            101 | 600 => m.blocking(|| port.wait(Channel::Work, Some(NAP), &|| false)),
            200..500 => drop(m.step()),
            900 => m.collect(Collection::Full),
            _ => {}
        }
    }
    let is_intact = (ALLOCATIONS - KEPT as u32..ALLOCATIONS).all(|number| {
        let first = table.get(m).at(number as usize % KEPT);
        let last = first.and_then(|first| first.get(Link::NEXT));
        [first, last].map(|link| link.map(|link| link.get(Link::NUMBER)))
            == [Some(number), Some(!number)]
    });
    Ok(is_intact && m.verify().is_ok())
}
