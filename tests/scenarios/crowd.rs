//! Several mutators race over one graph, beside background workers. They cannot know what a slot
//! holds, so each object shows by its own contents that it is whole.

use crate::{support::*, threads::together};
use g1gc::{
    Any, Array, Collection, Config, Ephemeron, Error, Gc, Heap, Mutator, Pinned, Ref, Reference,
    ReferenceQueue, Root, Slot, Stats, Value, collections::WeakMap,
};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};

const SLOTS: usize = 400;
const THREADS: usize = 3;

/// Checks an object, and gives one that it leads to.
fn inspect(value: Value<'_>) -> Value<'_> {
    let Value::Object(object) = value else { return value };
    if let Some(node) = object.downcast::<Node>() {
        assert_list(node, node.get(Node::VALUE) as usize + 1);
        node.get(Node::RIGHT).map_or(Value::Null, Value::from)
    } else if let Some(bytes) = object.downcast::<Array<u8>>() {
        let mut samples = bytes.iter().step_by(13);
        assert!(samples.all(|byte| byte == bytes.len() as u8), "a broken array");
        Value::Null
    } else if let Some(nodes) = object.downcast::<Nodes>() {
        assert_numbered(nodes, 1);
        nodes.at(0).map_or(Value::Null, Value::from)
    } else if let Some(reference) = object.downcast::<Reference<Any>>() {
        reference.target().map_or(Value::Null, Value::from)
    } else {
        let entry =
            object.downcast::<Ephemeron<Any>>().expect("an object of no known type").entry();
        entry.inspect(|&(key, _)| inspect_shallow(key)).map_or(Value::Null, |(_, value)| value)
    }
}

fn inspect_shallow(object: Gc<'_, Any>) {
    if object.downcast::<Ephemeron<Any>>().is_none() {
        inspect(object.into());
    }
}

fn finalize(m: &mut Mutator, object: Ref<Any>) {
    inspect(inspect(object.get(m).into()));
}

struct Racer<'a> {
    m: &'a mut Mutator,
    table: &'a Root<Array<Slot>>,
    map: &'a Root<WeakMap<Any, Ref<Node>>>,
    queue: &'a Root<ReferenceQueue<Any>>,
    random: Random,
    pin: Option<(Pinned<Any>, usize)>,
    held: Vec<Slot>,
}

impl Racer<'_> {
    fn put(&mut self, slot: Slot) {
        self.table.get(self.m).set_at(self.random.below(SLOTS), slot.get(self.m));
    }

    fn pick(&mut self) -> Result<Ref<Any>, Error> {
        match self.table.get(self.m).at(self.random.below(SLOTS)) {
            Value::Object(object) => object.hold(),
            _ => leaf(self.m, 0).map(Ref::into_any),
        }
    }

    fn act(&mut self) -> Result<(), Error> {
        let [choice, here, there] = [1000, SLOTS, SLOTS].map(|bound| self.random.below(bound));
        let made: Slot = match choice {
            0..20 => {
                let (key, value) = (self.pick()?, list(self.m, 2)?);
                return self.map.get(self.m).hold()?.insert(self.m, key, value).map(drop);
            }
            20..50 => {
                let key = self.pick()?;
                let value = self.map.get(self.m).lookup(key.get(self.m));
                value.map_or(Value::Null, Value::from).hold()?
            }
            50..70 => {
                let (target, tag) = (self.pick()?, list(self.m, 2)?);
                let queue = self.queue.get(self.m).hold()?;
                self.m.alloc(Reference::weak(target).with_queue(queue, tag.into()))?.into()
            }
            70..90 => self.queue.get(self.m).poll().map_or(Value::Null, Gc::tag).hold()?,
            90..250 => list(self.m, 1 + here % 8)?.into(),
            250..350 => {
                let len = if here % 50 == 0 { 10 * there } else { there / 2 };
                self.m.alloc(Array::new(len, len as u8))?.into()
            }
            350..360 => numbered(self.m, 1 + here / 4)?.into(),
            360..420 => {
                let make = [Reference::weak, Reference::weak, Reference::soft][here % 3];
                let target = self.pick()?;
                self.m.alloc(make(target))?.into()
            }
            420..470 => {
                let (key, value) = (self.pick()?, list(self.m, 3)?);
                self.m.alloc(Ephemeron::new(key, value.into()))?.into()
            }
            470..490 => {
                let object = self.pick()?;
                self.m.add_finalizer(&object, finalize)?;
                return self.m.run_finalizers().map(drop);
            }
            490..495 => {
                if let Some((pin, place)) = self.pin.take() {
                    assert_eq!(offset(pin.get(self.m)), place, "a pinned object moved");
                }
                let object = self.pick()?.get(self.m);
                self.pin = Some((object.pin()?, offset(object)));
                return Ok(());
            }
            495..560 => {
                // For a while only a root holds it, and the roots are too many for one pause.
                let table = self.table.get(self.m);
                self.held.push(table.at(here).hold()?);
                table.set_at(here, Value::Null);
                if self.held.len() < 60 {
                    return Ok(());
                }
                self.held.swap_remove(there % 60)
            }
            _ => {
                self.act_in_place(choice, here, there);
                return Ok(());
            }
        };
        self.put(made);
        Ok(())
    }

    fn act_in_place(&mut self, choice: usize, here: usize, there: usize) {
        let table = self.table.get(self.m);
        let (one, other) = (table.at(here), table.at(there));
        match choice {
            ..700 => {
                table.set_at(here, other);
                table.set_at(there, one);
            }
            700..780 => {
                if let (Some(one), Some(other)) = (one.downcast(), other.downcast::<Node>()) {
                    other.set(Node::RIGHT, None);
                    Gc::<Node>::set(one, Node::RIGHT, Some(other));
                }
            }
            780..790 => table.copy_from(here.min(SLOTS - 4), table, there.max(4) - 4..there.max(4)),
            790..810 => _ = one.downcast::<Node>().map(Gc::identity_hash),
            810..900 => table.set_at(there, inspect(one)),
            900..990 => _ = inspect(inspect(one)),
            990..997 => _ = self.m.step(),
            997..999 => _ = self.m.idle(micros(50)),
            _ if here < 4 => self.m.collect(Collection::Full),
            _ if here < 40 => self.m.collect(Collection::StartMarking),
            _ => {}
        }
    }

    fn let_go(&mut self) {
        self.table.get(self.m).fill(0..SLOTS, Value::Null);
        self.pin = None;
        self.held.clear();
    }
}

/// Has the threads take `turn`s until one of them gives `false`.
fn race(
    config: Config,
    seed: u64,
    turn: impl Fn(&Heap, &mut Racer<'_>, usize) -> Result<bool, Error> + Sync,
) -> Result<Stats, Error> {
    println!("seed {seed}: {config:?}");
    let (heap, mut m) = start_on(ticking(micros(1)), config.max_mutators(THREADS + 1));
    let table = m.alloc(Array::new(SLOTS, Slot::Null))?.get(&m).root()?;
    let map = &m.alloc(WeakMap::new())?.get(&m).root()?;
    let queue = &m.alloc(ReferenceQueue::new())?.get(&m).root()?;
    let is_over = AtomicBool::new(false);
    together(&heap, &mut m, THREADS, |m, thread| {
        /// A thread that panics must not leave the others running.
        struct End<'a>(&'a AtomicBool);
        impl Drop for End<'_> {
            fn drop(&mut self) {
                self.0.store(true, SeqCst);
            }
        }
        let (_end, random) = (End(&is_over), Random(seed * 100 + thread as u64));
        let racer =
            &mut Racer { m, table: &table, map, queue, random, pin: None, held: Vec::new() };
        for count in (0..).take_while(|_| !is_over.load(SeqCst)) {
            match turn(&heap, racer, count) {
                Ok(true) => {}
                Ok(false) => break,
                Err(Error::FinalizersDue) => _ = racer.m.run_finalizers(),
                Err(Error::OutOfMemory | Error::OverheadLimit | Error::RootTableFull) => {
                    racer.let_go()
                }
                Err(error) => return Err(error),
            }
        }
        Ok(())
    });
    table.get(&m).iter().for_each(|value| _ = inspect(inspect(value)));
    assert_eq!(m.verify(), Ok(()));
    Ok(heap.stats())
}

/// The options that a seed chooses.
fn varied(config: Config, seed: u64) -> Config {
    let random = &mut Random(seed);
    let workers = [0, 1, 2][seed as usize % 3];
    let config = config.parallel_threads(1 + workers).concurrent_threads(workers);
    let config = config.pause_goal(micros([8, 100, 100_000][random.below(3)]));
    let config = config.region_size([256, 1024, 2048][random.below(3)]);
    let config = if random.below(2) == 0 { config.min_heap(0) } else { config };
    // The verifier changes the timing, and fills in tables that the collector should.
    if seed.is_multiple_of(2) { config.verify() } else { config }
}

fn seeds(count: u64) -> std::ops::Range<u64> {
    let first =
        std::env::var("PROPTEST_RNG_SEED").map_or(0, |seed| seed.parse().expect("a number"));
    first * count..(first + 1) * count
}

#[test]
fn no_race_over_a_shared_graph_loses_an_object() -> Outcome {
    for (plan, seed) in plans().flat_map(|plan| seeds(6).map(move |seed| (plan, seed))) {
        let config = varied(plan.sized([96 * KIB, 128 * KIB][seed as usize / 3 % 2]), seed);
        let stats = race(config, seed, |_, racer, count| racer.act().map(|()| count < 10_000))?;
        assert!(stats.mark_cycles + stats.full > 0, "{stats:?}");
    }
    Ok(())
}

#[test]
fn nor_does_the_young_generation_as_it_comes_and_goes() -> Outcome {
    for seed in seeds(6) {
        let changes = AtomicUsize::new(0);
        // The threads do whatever makes the present way of collecting the wrong one.
        let turn = |heap: &Heap, racer: &mut Racer<'_>, count: usize| {
            let has_young = heap.stats().has_young_generation;
            let seen = changes.load(SeqCst);
            if has_young != seen.is_multiple_of(2) {
                _ = changes.compare_exchange(seen, seen + 1, SeqCst, SeqCst);
            }
            if has_young {
                // No eden has room for this, which ends the young generation in any phase.
                let all = Array::new(heap.geometry().capacity_bytes - 8, 0u8);
                (count % 3000 == 2999).then(|| racer.m.alloc(all));
            } else {
                count.is_multiple_of(20).then(|| racer.let_go());
                churn(racer.m, 512)?;
            }
            racer.act().map(|()| seen < 5 && count < 100_000)
        };
        let stats = race(varied(ADAPTIVE.sized(256 * KIB), seed), seed, turn)?;
        assert!(changes.load(SeqCst) >= 2, "{stats:?}");
    }
    Ok(())
}
