//! Very many finalizers, ephemerons, and weak and soft references.

use crate::rig::{Bytes, Link, Rig, Table};
use core::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use g1gc::{Ephemeron, Error, Gc, Ref, Reference};

/// Large objects with finalizers are dropped, and finalizers are run after each.
pub fn finalizers(rig: &mut Rig<'_>) -> Result<(), Error> {
    static RUN: AtomicUsize = AtomicUsize::new(0);
    let (_live, count) = (rig.background(40)?, 2000 * rig.scale);
    for _ in 0..count {
        let object = rig.bytes(1008)?;
        rig.m.add_finalizer(&object, |_, _| _ = RUN.fetch_add(1, SeqCst))?;
        drop(object);
        rig.lap();
        // The program has asked for them, so their time is its own.
        let ran = rig.m.run_finalizers()?;
        rig.lap_after_writing(32 * ran);
    }
    assert!(RUN.load(SeqCst) > count / 10 * 9, "the finalizers did not run");
    Ok(())
}

/// A chain in shuffled order, each value the next one's key. If the program `reads_dead_keys`, only
/// its reads keep any of them.
pub fn ephemerons(rig: &mut Rig<'_>, reads_dead_keys: bool) -> Result<(), Error> {
    let count = 500 * rig.scale;
    let entries = rig.table::<Ephemeron<Link>>(count)?;
    let first = rig.link(0)?;
    let mut key = first.get(&rig.m).hold()?;
    let mut first_entry = None;
    for number in 0..count {
        let value = rig.link(number + 1)?;
        let next = value.get(&rig.m).hold()?;
        let entry = rig.alloc(Ephemeron::new(key, value.into()))?;
        let other = rig.below(number + 1);
        let table = entries.get(&rig.m);
        table.set_at(number, table.at(other));
        table.set_at(other, Some(entry.get(&rig.m)));
        first_entry.get_or_insert(entry);
        key = next;
    }
    drop(key);
    let first = (!reads_dead_keys).then_some(first);
    let strings = rig.background(10)?;
    for step in 0..rig.share(1000) / 64 {
        rig.renew_any(&strings)?;
        if let Some(entry) = first_entry.as_ref().filter(|_| reads_dead_keys && step % 4 == 0) {
            entry.get(&rig.m).entry();
        }
    }
    for at in (0..count).filter(|_| first.is_some()) {
        assert!(entries.get(&rig.m).at(at).and_then(Gc::entry).is_some(), "the chain is broken");
        rig.lap();
    }
    Ok(())
}

/// Weak references to objects that come and go.
pub fn weak(rig: &mut Rig<'_>) -> Result<(), Error> {
    let count = 600 * rig.scale;
    let (targets, weaks) = (rig.table::<Link>(count / 2)?, rig.table(count)?);
    for step in 0..count * 30 {
        let (target, at) = (rig.link(step)?, rig.below(count / 2));
        targets.get(&rig.m).set_at(at, Some(target.get(&rig.m)));
        let weak = rig.alloc(Reference::weak(target))?;
        weaks.get(&rig.m).set_at(step % count, Some(weak.get(&rig.m)));
    }
    Ok(())
}

/// A cache with keys for twice the heap, of which eight are hot.
pub fn soft(rig: &mut Rig<'_>) -> Result<(), Error> {
    const VALUE_LEN: usize = 900;
    const HOT: usize = 8;
    let (_live, keys) = (rig.background(30)?, rig.share(200) / VALUE_LEN);
    let cache: Ref<Table<Reference<Bytes>>> = rig.table(keys)?;
    let mut cold_hits = 0;
    for step in 0..10_000 * rig.scale {
        let key = if step % 2 == 0 { step / 2 % HOT } else { HOT + rig.below(keys - HOT) };
        let entry = cache.get(&rig.m).at(key);
        if entry.and_then(Gc::target).is_some() {
            cold_hits += usize::from(key >= HOT);
            rig.lap();
            continue;
        }
        assert!(key >= HOT || entry.is_none(), "a hot key was lost");
        let value = rig.bytes(VALUE_LEN)?;
        let soft = rig.alloc(Reference::soft(value))?;
        cache.get(&rig.m).set_at(key, Some(soft.get(&rig.m)));
    }
    assert!(cold_hits > 500 * rig.scale, "the cache keeps too little");
    Ok(())
}
