//! Derived types, roots, arrays and native values.

use crate::timing::{CALLS, Group, compare, each, ok, plain, rounds};
use alloc::{boxed::Box, rc::Rc, vec};
use core::{any, cell::RefCell, hint::black_box, ptr};
use g1gc::{Array, Collection, Error, Mutator, Ref, Reference, Trace};

pub const GROUPS: &[Group] =
    &[fields, roots, arrays, bytes::<16>, bytes::<1024>, slots::<3>, slots::<256>, natives];

#[derive(Trace)]
struct Link {
    key: u32,
    flags: u32,
    value: u32,
    next: Option<Ref<Link>>,
}

const LINK: Link = Link { key: 1, flags: 2, value: 3, next: None };

fn fields(m: &mut Mutator) -> Result<(), Error> {
    let (link, mut raw) = (m.alloc(LINK)?, plain([0usize; 4]));
    compare!("read a field", |_| link.get(m).get(Link::VALUE), raw[2]);
    compare!("write a number", |i| link.get(m).set(Link::VALUE, i as u32), raw[2] = i);
    compare!(
        "write a reference",
        |_| link.get(m).set(Link::NEXT, Some(link.get(m))),
        raw[3] = raw.as_ptr().addr()
    );
    compare!("new object of four fields", |_| ok(m.alloc(LINK)), Box::new([1u32, 2, 3, 0]));

    let (object, boxed): (_, Box<dyn any::Any>) = (link.into_any(), black_box(plain(3u32)));
    compare!("downcast", |_| object.get(m).downcast::<Link>().is_some(), boxed.is::<u32>());
    compare!("downcast that fails", |_| object.get(m).downcast::<Array<u8>>().is_some(), {
        boxed.is::<u8>()
    });
    compare!("identity hash", |_| object.get(m).identity_hash(), {
        ptr::from_ref(&*raw).addr().wrapping_mul(0x9E37_79B1)
    });
    compare!("poll", |_| m.poll(), ());
    Ok(())
}

fn roots(m: &mut Mutator) -> Result<(), Error> {
    let (link, counted) = (m.alloc(LINK)?, black_box(Rc::new(3u32)));
    compare!("make and drop a Ref", |_| ok(link.get(m).hold()), counted.clone());
    compare!("make and drop a Root", |_| ok(link.get(m).root()), counted.clone());
    compare!("pin and unpin", |_| ok(link.get(m).pin()), counted.clone());
    let (weak, raw) = (m.alloc(Reference::weak(link.get(m).hold()?))?, Rc::downgrade(&counted));
    compare!("read a weak reference", |_| weak.get(m).target().is_some(), raw.upgrade());
    Ok(())
}

fn arrays(m: &mut Mutator) -> Result<(), Error> {
    let (array, mut raw) = (m.alloc(Array::new(CALLS, 0u32))?, black_box(vec![0u32; CALLS]));
    compare!("Array: read", |i| array.get(m).at(i), raw[i]);
    compare!("Array: write", |i| array.get(m).set_at(i, 7), raw[i] = 7);
    Ok(())
}

fn bytes<const LEN: usize>(m: &mut Mutator) -> Result<(), Error> {
    let (array, other) = (m.alloc(Array::new(LEN, 0u8))?, m.alloc(Array::new(LEN, 0u8))?);
    let ([mut raw, mut out, outside], len) = ([(); 3].map(|()| vec![0u8; LEN]), black_box(LEN));
    let name = |call: &str| alloc::format!("{LEN} bytes: {call}, each");
    compare!(name("new and zeroed"), per LEN, |_| ok(m.alloc(Array::new(len, 0u8))), vec![0u8; len]);
    let with_room = || {
        m.collect(Collection::Full);
        ok(m.set_aside(CALLS / 4 * (LEN + 8)));
        each(CALLS / 4, |_| ok(m.alloc(Array::new(len, 0u8))))
    };
    rounds(name("the same with no collection"), CALLS / 4 * LEN, with_room, || {
        each(CALLS / 4, |_| vec![0u8; len])
    });
    compare!(name("fill"), per LEN, |_| array.get(m).fill(0..len, 0), black_box(&mut raw[..len]).fill(0));
    compare!(name("write"), per LEN, |_| array.get(m).write(0, &outside), {
        black_box(&mut raw).copy_from_slice(&outside);
    });
    compare!(name("read"), per LEN, |_| array.get(m).read(0, &mut out), {
        black_box(&mut raw).copy_from_slice(&outside);
    });
    compare!(name("copy"), per LEN, |_| array.get(m).copy_from(0, other.get(m), 0..len), {
        black_box(&mut raw).copy_from_slice(&outside);
    });
    compare!(name("compare"), per LEN, |_| array.get(m).compare(0..len, &outside), {
        black_box(&raw).cmp(&outside)
    });
    Ok(())
}

fn slots<const LEN: usize>(m: &mut Mutator) -> Result<(), Error> {
    let link = m.alloc(LINK)?;
    let array = m.alloc(Array::new(2 * LEN, Some(link.get(m).hold()?)))?;
    let (mut raw, len) = (vec![0u32; 2 * LEN], black_box(LEN));
    let name = |call: &str| alloc::format!("{LEN} references: {call}, each");
    compare!(name("fill"), per LEN, |_| array.get(m).fill(0..len, Some(link.get(m))), {
        black_box(&mut raw)[..len].fill(len as u32);
    });
    compare!(name("copy"), per LEN, |_| array.get(m).copy_from(len, array.get(m), 0..len), {
        black_box(&mut raw).copy_within(0..len, len);
    });
    Ok(())
}

fn natives(m: &mut Mutator) -> Result<(), Error> {
    let (small, large) = (m.alloc_native(0u32)?, m.alloc_native([0u64; 128])?);
    let raw = plain(RefCell::new([0u64; 128]));
    compare!("Native of 4 bytes: use", |i| ok(small.get(m).with(|it| *it = i as u32)), {
        raw.borrow_mut()[0] = i as u64;
    });
    compare!("Native of 1 KiB: use", |i| ok(large.get(m).with(|it| it[i % 128] = 7)), {
        raw.borrow_mut()[i % 128] = 7;
    });
    Ok(())
}
