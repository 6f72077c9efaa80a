//! Long arrays and lists, pins, and heaps whose needs change.

use crate::rig::{Bytes, Link, Rig, Table};
use core::sync::atomic::{AtomicBool, Ordering::SeqCst};
use g1gc::{Array, Error, Pinned, Ref};

pub enum Filling {
    New,
    Fill,
    SetAt,
}

/// Every slot of a long array is given one young object, and then only garbage is made.
pub fn filled_array(rig: &mut Rig<'_>, filling: Filling) -> Result<(), Error> {
    for len in [270, 3000].map(|len| len * rig.scale) {
        rig.garbage(rig.share(50))?;
        let array: Ref<Table<Link>> = match filling {
            Filling::New => {
                let young = rig.link(len)?;
                rig.m.alloc(Array::new(len, Some(young)))?
            }
            Filling::Fill | Filling::SetAt => rig.table(len)?,
        };
        rig.lap_after_writing(len / 4);
        let young = rig.link(len)?;
        match filling {
            Filling::New => {}
            Filling::Fill => array.get(&rig.m).fill(0..len, Some(young.get(&rig.m))),
            Filling::SetAt => (0..len).for_each(|at| {
                array.get(&rig.m).set_at(at, Some(young.get(&rig.m)));
                rig.lap();
            }),
        }
        rig.lap_after_writing(len);
        drop(young);
        rig.garbage(rig.share(300))?;
        let last = array.get(&rig.m).at(len - 1).map(|link| link.get(Link::NUMBER));
        assert!(last == Some(len as u32), "the array is damaged");
    }
    Ok(())
}

/// One list is nearly all the live data.
pub fn list(rig: &mut Rig<'_>) -> Result<(), Error> {
    let mut list = rig.link(0)?;
    for number in 0..rig.share(40) as u32 / 12 {
        list = rig.alloc(Link { number, next: Some(list) })?;
    }
    rig.garbage(rig.share(1000))
}

/// Small pinned buffers, far apart, of which every other is pinned after it is made.
pub fn pins(rig: &mut Rig<'_>) -> Result<(), Error> {
    fn pin_more(rig: &mut Rig<'_>, live: &Ref<Table<Bytes>>, count: usize) -> Result<(), Error> {
        if count == 0 {
            return (0..rig.share(300) / 48).try_for_each(|_| rig.renew_any(live));
        }
        let buffer: Pinned<Bytes> = match count % 2 {
            0 => rig.m.alloc_buffer(64, 4)?,
            _ => rig.bytes(64)?.get(&rig.m).pin()?,
        };
        rig.lap();
        let place = buffer.as_ptr();
        rig.garbage(2048)?;
        pin_more(rig, live, count - 1)?;
        assert!(buffer.as_ptr().addr() == place.addr(), "a buffer has moved");
        rig.lap();
        Ok(())
    }
    let live = rig.background(30)?;
    pin_more(rig, &live, 116 * rig.scale)
}

/// Keys are hashed at birth, in a frame loop that calls `idle`.
pub fn hashes(rig: &mut Rig<'_>) -> Result<(), Error> {
    let count = 2000 * rig.scale;
    let keys = rig.table::<Link>(count)?;
    // Which of four times as many buckets are taken. Chance would give 88% of the keys their own.
    let (buckets, mut taken) = (rig.bytes(4 * count)?, 0);
    for number in 0..count {
        let key = rig.link(number)?;
        let (key, buckets) = (key.get(&rig.m), buckets.get(&rig.m));
        keys.get(&rig.m).set_at(number, Some(key));
        let bucket = key.identity_hash() as usize % buckets.len();
        taken += usize::from(buckets.at(bucket) == 0);
        buckets.set_at(bucket, 1);
        rig.garbage(1024)?;
        rig.idle();
    }
    assert!(taken > count / 100 * 85, "the keys are in {taken} buckets");
    Ok(())
}

/// Most of the heap dies at once, and the program then only calls `idle`.
pub fn burst(rig: &mut Rig<'_>) -> Result<(), Error> {
    static IS_FINALIZED: AtomicBool = AtomicBool::new(false);
    let burst = rig.background(70)?;
    rig.m.add_finalizer(&burst.get(&rig.m).at(0).expect("a string").hold()?, |_, _| {
        IS_FINALIZED.store(true, SeqCst);
    })?;
    drop(burst);
    let rest = |rig: &mut Rig<'_>| {
        for _ in 0..1000 * rig.scale {
            rig.idle();
            rig.m.run_finalizers()?;
            rig.lap();
        }
        Ok(rig.heap.stats())
    };
    let after = rest(rig)?;
    assert!(IS_FINALIZED.load(SeqCst), "nothing was finalized");
    assert!(after.used_bytes < rig.share(5), "{} bytes are in use", after.used_bytes);
    assert!(after.committed_bytes < rig.share(15), "{} are committed", after.committed_bytes);
    assert!(rest(rig)?.pauses == after.pauses, "idle time goes on collecting");
    Ok(())
}

/// Once the heap is full of holes, the program wants only large arrays.
pub fn large_arrays(rig: &mut Rig<'_>) -> Result<(), Error> {
    let strings = rig.background(30)?;
    (0..rig.share(400) / 48).try_for_each(|_| rig.renew_any(&strings))?;
    let kept = rig.table(3)?;
    for step in 0..500 * rig.scale {
        let array = rig.bytes(20_000)?;
        kept.get(&rig.m).set_at(step % 3, Some(array.get(&rig.m)));
    }
    Ok(())
}

/// Strings are replaced at random, with a little computing between.
pub fn steady(rig: &mut Rig<'_>) -> Result<(), Error> {
    let strings = rig.background(40)?;
    for _ in 0..rig.share(1500) / 48 {
        rig.renew_any(&strings)?;
        (0..60).for_each(|_| _ = rig.below(2));
    }
    Ok(())
}

/// One object in fifty is never dropped. The overhead limit must end that early.
pub fn leak(rig: &mut Rig<'_>) -> Result<(), Error> {
    let mut leaked = rig.link(0)?;
    let error = loop {
        let grown = rig.garbage(640).and_then(|()| {
            let next = Some(leaked.get(&rig.m).hold()?);
            rig.alloc(Link { number: 0, next })
        });
        match grown {
            Ok(link) => leaked = link,
            Err(error) => break error,
        }
    };
    assert!(error == Error::OverheadLimit, "{error}");
    drop(leaked);
    rig.garbage(rig.share(200))
}
