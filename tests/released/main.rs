//! A program for release 0.1.0, which every later version must compile and run unchanged.
//!
//! It relies on inference and on paths such as `Gc::len`. A new method or `impl` can make those
//! ambiguous while the snapshot in `tests/api` shows only an addition. If this file stops
//! compiling, mend the crate and leave the file alone.

#![allow(clippy::all, reason = "newer lints must not force a change")]

use g1gc::{
    Any, Array, Block, BufferPool, Collection, Config, ConstRef, Constant, Ephemeron, Error, Field,
    Gc, Heap, Int, Log, LogOptions, Mutator, Object, Options, Pinned, Recorder, Ref, Reference,
    ReferenceQueue, Root, Slot, Stored, Trace, Value,
    event::{Event, Listener},
    port::{Port, ThreadId},
};
use std::{
    num::NonZeroUsize,
    sync::atomic::{AtomicU32, AtomicU64, Ordering::SeqCst},
    thread,
    time::Duration,
};

type Outcome = Result<(), Box<dyn std::error::Error>>;

#[derive(Trace)]
struct Link {
    id: u32,
    next: Option<Ref<Link>>,
}

#[derive(Trace)]
struct Mixed {
    flag: bool,
    letter: char,
    wide: i64,
    ratio: f64,
    link: Ref<Link>,
    anything: Slot,
}

#[derive(Trace)]
struct Boxed<T: 'static> {
    inner: Ref<T>,
}

const CONFIG: Config = Config::new().max_heap(256 << 10);

fn link(m: &mut Mutator, id: u32) -> Result<Ref<Link>, Error> {
    m.alloc(Link { id, next: None })
}

fn read<'m, T: Object, V: Stored>(object: Gc<'m, T>, field: Field<T::Head, V>) -> V::View<'m> {
    object.get(field)
}

#[test]
fn fields_survive_every_collection() -> Outcome {
    let heap = g1gc_std::heap(&CONFIG)?;
    let mut m = heap.attach()?;
    let link = link(&mut m, 1)?;
    let anything = Slot::Int(Int::from(-3));
    let mixed =
        m.alloc(Mixed { flag: true, letter: 'λ', wide: -1, ratio: 0.5, link, anything })?;
    let hash = mixed.get(&m).identity_hash();
    let boxed = m.alloc(Boxed { inner: mixed })?;
    for collection in [Collection::Young, Collection::StartMarking, Collection::Full] {
        m.collect(collection);
        m.poll();
        m.idle(Duration::from_millis(1));
        while m.step() {}
        m.verify()?;
    }
    let mixed = boxed.get(&m).get(Boxed::INNER);
    Gc::set(mixed, Mixed::WIDE, 1 << 40);
    assert_eq!((mixed.get(Mixed::FLAG), mixed.get(Mixed::LETTER)), (true, 'λ'));
    assert_eq!((Gc::get(mixed, Mixed::WIDE), read(mixed, Mixed::RATIO)), (1 << 40, 0.5));
    assert_eq!(mixed.get(Mixed::LINK).get(Link::ID), 1);
    assert_eq!(mixed.get(Mixed::ANYTHING), Value::Int(Int::new(-3).unwrap()));
    assert_eq!(Gc::identity_hash(mixed), hash);
    assert!(mixed.type_name().ends_with("Mixed"));
    let any: Gc<'_, Any> = mixed.into_any();
    assert_eq!((any.downcast(), any.downcast::<Link>()), (Some(mixed), None));
    assert!(heap.stats().young >= 1 && heap.stats().full == 1);
    Ok(())
}

#[test]
fn an_arrays_element_type_is_inferred() -> Outcome {
    let heap = g1gc_std::heap(&CONFIG)?;
    let mut m = heap.attach()?;
    // Only the later store says what `None` is an option of.
    let links = m.alloc(Array::new(3, None))?;
    let seven = link(&mut m, 7)?;
    links.get(&m).set_at(1, Some(seven.get(&m)));
    assert_eq!(links.get(&m).iter().flatten().map(|it| it.get(Link::ID)).sum::<u32>(), 7);

    let numbers = m.alloc(Array::new(4, 0u16))?;
    let headed = m.alloc(Array::with_head(Link { id: 9, next: None }, 4, 1u16))?;
    let (numbers, headed) = (numbers.get(&m), headed.get(&m));
    numbers.write(0, &[5, 6, 7, 8]);
    headed.copy_from(1, numbers, 2..4);
    headed.fill(3..4, 2);
    let mut copy = [0; 4];
    headed.read(0, &mut copy);
    assert_eq!((copy, headed.get(Link::ID)), ([1, 7, 8, 2], 9));
    Ok(())
}

#[test]
fn methods_can_be_named_by_path() -> Outcome {
    let heap = g1gc_std::heap(&CONFIG)?;
    let mut m = heap.attach()?;
    let row = Mutator::alloc(&mut m, Array::new(5, 2u8))?;
    let rows = m.alloc(Array::new(2, Some(row)))?;
    let rows = Ref::get(&rows, &m);
    assert_eq!(Gc::iter(rows).flatten().map(Gc::len).sum::<usize>(), 10);
    assert!(!rows.iter().flatten().any(Gc::is_empty));
    let row = Gc::at(rows, 0).unwrap();
    Gc::fill(row, 0..2, 3);
    Gc::set_at(row, 2, 4);
    Gc::write(row, 3, &[5]);
    Gc::copy_from(row, 4, row, 0..1);
    let mut bytes = [0; 5];
    Gc::read(row, 0, &mut bytes);
    assert_eq!(bytes, [3, 3, 4, 5, 3]);

    let held = rows.at(1).map(Gc::hold).transpose()?.map(Ref::into_any).unwrap();
    let rooted = rows.at(1).map(Gc::root).transpose()?.unwrap();
    let pinned = rows.at(1).map(Gc::pin).transpose()?.unwrap();
    assert_eq!(Gc::downcast(held.get(&m)), Some(Root::get(&rooted, &m)));
    assert_eq!(Gc::into_any(Pinned::get(&pinned, &m)), held.get(&m));
    assert_eq!(Pinned::len(&pinned), 5);
    Ok(())
}

#[test]
fn slots_hold_objects_integers_and_constants() -> Outcome {
    static NAME: Constant<&str> = Constant::new("nil");
    let heap = g1gc_std::heap(&CONFIG)?;
    let mut m = heap.attach()?;
    m.offer_stack(Box::leak(Box::new([0; 2])))?;
    let object: Slot = link(&mut m, 4)?.into();
    m.stack().push(object.get(&m))?;
    m.stack().push((&NAME).into())?;
    assert_eq!(m.stack().push(Value::Int(Int::MAX)), Err(Error::StackFull));
    drop(object);
    m.collect(Collection::Full);
    assert_eq!(m.stack().pop().and_then(Value::constant), Some(&"nil"));
    assert_eq!(ConstRef::new(&NAME)?.downcast::<&str>(), Some(&"nil"));
    let id = match m.stack().at(0) {
        Value::Object(object) => object.downcast::<Link>().map(|link| link.get(Link::ID)),
        _ => None,
    };
    assert_eq!(id, Some(4));
    Ok(())
}

#[test]
fn references_are_cleared_and_finalizers_run() -> Outcome {
    static FINALIZED: AtomicU32 = AtomicU32::new(0);
    let heap = g1gc_std::heap(&CONFIG)?;
    let mut m = heap.attach()?;
    let (key, doomed) = (link(&mut m, 1)?, link(&mut m, 2)?);
    m.add_finalizer(&doomed, |m, link| FINALIZED.store(link.get(m).get(Link::ID), SeqCst))?;
    let queue = m.alloc(ReferenceQueue::new())?;
    let tag = Slot::Int(5.into());
    let weak = Reference::weak(key.get(&m).hold()?).with_queue(queue.get(&m).hold()?, tag);
    let weak = m.alloc(weak)?;
    let entry = m.alloc(Ephemeron::new(key.get(&m).hold()?, doomed.into()))?;
    m.collect(Collection::Full);
    assert_eq!(Gc::target(weak.get(&m)), Some(key.get(&m)));
    assert!(Gc::has_key(entry.get(&m), Some(key.get(&m))));

    drop(key);
    m.collect(Collection::Full);
    assert!(weak.get(&m).refers_to(None) && Gc::entry(entry.get(&m)).is_none());
    assert_eq!(Gc::poll(queue.get(&m)).map(Gc::tag), Some(Value::Int(5.into())));
    assert_eq!((m.run_finalizers()?, FINALIZED.load(SeqCst)), (1, 2));
    Ok(())
}

#[test]
fn roots_and_buffers_cross_threads() -> Outcome {
    static POOL: BufferPool<2> = BufferPool::new();
    let heap = g1gc_std::heap(&CONFIG)?;
    let mut m = heap.attach()?;
    let root = link(&mut m, 8)?.get(&m).root()?;
    let buffer = m.alloc_buffer(4, 4)?;
    buffer.write(0, b"ping");
    assert!(POOL.put(buffer).is_ok());
    let other = || {
        let (m, mut bytes) = (heap.attach().unwrap(), [0; 4]);
        POOL.take().unwrap().read(0, &mut bytes);
        (root.get(&m).get(Link::ID), bytes)
    };
    let seen = m.blocking(|| thread::scope(|scope| scope.spawn(other).join().unwrap()));
    assert_eq!(seen, (8, *b"ping"));
    let census = m.census::<4>();
    assert!(census.entries().iter().any(|it| it.name.ends_with("Link") && it.objects == 1));
    Ok(())
}

/// A port with only the methods that have no default.
struct OneThread(AtomicU64);

// SAFETY: one thread uses the heap.
unsafe impl Port for OneThread {
    fn now(&self) -> u64 {
        self.0.fetch_add(100, SeqCst)
    }

    fn thread(&self) -> ThreadId {
        ThreadId(NonZeroUsize::MIN)
    }
}

struct Fan(Log<String>, Recorder);

impl Listener for Fan {
    fn event(&self, event: &Event) {
        self.0.event(event);
        self.1.event(event);
    }
}

#[test]
fn a_firmware_brings_its_own_block_port_and_listener() -> Outcome {
    static BLOCK: Block<{ 64 << 10 }> = Block::new();
    static PORT: OneThread = OneThread(AtomicU64::new(0));
    static FAN: Fan = Fan(Log::new(String::new(), LogOptions::new().verbose()), Recorder::new());
    let options = Options::parse("-Xmx64k -XX:MaxGCPauseMillis=5 -verbose:gc").unwrap();
    assert!(options.log().is_enabled() && options.warnings().next().is_none());
    let config = options.config().max_mutators(1).max_roots(32).verify().listener(&FAN);
    let heap = Heap::new(BLOCK.take().unwrap(), &PORT, &config).map_err(|error| error.cause())?;
    assert!(heap.geometry().capacity_bytes < heap.geometry().block_bytes);

    let mut m = heap.attach()?;
    assert_eq!(heap.attach().err(), Some(Error::AlreadyAttached));
    assert_eq!(m.alloc(Array::new(1 << 20, 0u8)).err(), Some(Error::TooLarge));
    for id in 0..20_000 {
        link(&mut m, id)?;
    }
    drop(m);
    assert!(FAN.1.pauses() > 0 && heap.stats().young > 0);
    assert_eq!(heap.close().unwrap().len(), 64 << 10);
    Ok(())
}
