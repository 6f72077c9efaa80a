//! Vectors, maps and strings.

use crate::timing::{CALLS, Group, compare, each, ok, rounds};
use alloc::{collections::VecDeque, format, rc::Rc, string::String, vec, vec::Vec};
use core::hint::black_box;
use g1gc::{
    Error, Mutator, Ref, Str, Trace,
    collections::{Map, Vector},
};
use hashbrown::HashMap;

pub const GROUPS: &[Group] =
    &[vector::<256>, vector::<8192>, enums, map::<256>, map::<4096>, text::<16>, text::<1024>];

fn vector<const LEN: usize>(m: &mut Mutator) -> Result<(), Error> {
    let name = |call: &str| format!("Vector of {LEN}: {call}");
    let push = || {
        let vector = ok(m.alloc(Vector::new()));
        each(LEN, |i| ok(vector.push(m, i as u32)))
    };
    rounds(name("push"), LEN, push, || {
        let raw = &mut black_box(Vec::new());
        each(LEN, |i| raw.push(i as u32))
    });

    let (vector, mut raw) = (m.alloc(Vector::new())?, Vec::new());
    let pop = || {
        ok(vector.resize(m, LEN, 7u32));
        each(LEN, |_| vector.get(m).pop().expect("one is left"))
    };
    rounds(name("pop"), LEN, pop, || {
        raw.resize(LEN, 7u32);
        each(LEN, |_| raw.pop().expect("one is left"))
    });

    vector.resize(m, LEN, 7)?;
    raw.resize(LEN, 7);
    rounds(name("read"), LEN, || each(LEN, |i| vector.get(m).at(i)), || each(LEN, |i| raw[i]));
    let write = || each(LEN, |i| vector.get(m).set_at(i, 7));
    rounds(name("write"), LEN, write, || each(LEN, |i| raw[i] = 7));
    let iterate = || each(1, |_| sum(vector.get(m).iter()));
    rounds(name("iterate"), LEN, iterate, || each(1, |_| sum(raw.iter().copied())));

    // Each call moves half of the elements.
    let mut shift = |_| {
        ok(vector.insert(m, LEN / 2, 7));
        vector.get(m).remove(LEN / 2)
    };
    rounds(
        name("move one place"),
        4 * LEN,
        || each(4, &mut shift),
        || {
            each(4, |_| {
                raw.insert(LEN / 2, 7);
                black_box(&mut raw).remove(LEN / 2)
            })
        },
    );

    let mut queue = VecDeque::from(raw);
    let mut pass = |i| {
        ok(vector.push(m, i as u32));
        vector.get(m).pop_front().expect("one is left")
    };
    rounds(
        name("push and pop_front"),
        LEN,
        || each(LEN, &mut pass),
        || {
            each(LEN, |i| {
                queue.push_back(i as u32);
                black_box(&mut queue).pop_front().expect("one is left")
            })
        },
    );
    Ok(())
}

#[inline(always)]
fn sum(numbers: impl Iterator<Item = u32>) -> u32 {
    let mut sum = 0u32;
    for number in numbers {
        sum = sum.wrapping_add(number);
    }
    sum
}

/// The guide's values, and the same with counted references.
#[derive(Trace)]
enum Value {
    Number(f64),
    Text(Ref<Str>),
    Word(Ref<Str>),
    List(Ref<Vector<Value>>),
}

#[expect(dead_code, reason = "the fields are only moved and dropped")]
enum Counted {
    Number(f64),
    Text(Rc<String>),
}

/// As a word of the guide's interpreter does. The compiler is not told which variant it is.
fn enums(m: &mut Mutator) -> Result<(), Error> {
    let (stack, mut raw) = (m.alloc(Vector::new())?, Vec::new());
    let text = (Value::Text(m.alloc_str("text")?), Counted::Text(Rc::default()));
    let number = (Value::Number(1.5), Counted::Number(1.5));
    stack.resize(m, CALLS, Value::Number(0.0))?;
    for (name, (value, counted)) in [("number", number), ("reference", text)] {
        stack.push(m, value)?;
        raw.push(counted);
        compare!(
            format_args!("Vector of enums: pop, hold and push a {name}"),
            |_| {
                let value = ok(stack.get(m).pop().expect("one is left").hold());
                ok(stack.push(m, black_box(value)));
            },
            {
                let value = raw.pop().expect("one is left");
                raw.push(black_box(value));
            }
        );
    }
    Ok(())
}

fn map<const LEN: usize>(m: &mut Mutator) -> Result<(), Error> {
    let name = |call: &str| format!("Map of {LEN}: {call}");
    let insert = || {
        let map = ok(m.alloc(Map::<u32, u32>::new()));
        each(LEN, |i| ok(map.insert(m, i as u32, 7)))
    };
    rounds(name("insert"), LEN, insert, || {
        let raw = &mut black_box(HashMap::new());
        each(LEN, |i| raw.insert(i as u32, 7u32))
    });

    let (map, mut raw) = (m.alloc(Map::<u32, u32>::new())?, HashMap::new());
    let fill = |m: &mut Mutator| (0..LEN as u32).for_each(|key| _ = ok(map.insert(m, key, 7)));
    let fill_raw = |raw: &mut HashMap<u32, u32>| raw.extend((0..LEN as u32).map(|key| (key, 7)));
    let remove = || {
        fill(m);
        each(LEN, |i| map.get(m).remove(i as u32))
    };
    rounds(name("remove"), LEN, remove, || {
        fill_raw(&mut raw);
        each(LEN, |i| raw.remove(&(i as u32)))
    });

    fill(m);
    fill_raw(&mut raw);
    let look_up = || each(LEN, |i| map.get(m).lookup(i as u32));
    rounds(name("look up"), LEN, look_up, || each(LEN, |i| raw.get(&(i as u32)).copied()));
    let iterate = || each(1, |_| sum(map.get(m).iter().map(|(_, value)| value)));
    rounds(name("iterate"), LEN, iterate, || each(1, |_| sum(raw.values().copied())));
    Ok(())
}

fn text<const LEN: usize>(m: &mut Mutator) -> Result<(), Error> {
    let name = |call: &str| format!("Str of {LEN}: {call}");
    let raw = black_box("x".repeat(LEN));
    let (text, names) = (m.alloc_str(&raw)?, m.alloc(Map::<Ref<Str>, u32>::new())?);
    compare!(name("new"), |_| ok(m.alloc_str(&raw)), raw.clone());
    compare!(name("join two"), |_| ok(m.join(&[&text, &text], "")), [&raw[..], &raw].concat());
    compare!(name("substring"), |_| ok(m.substring(&text, 1..LEN)), String::from(&raw[1..LEN]));

    let key = m.alloc_str(&raw)?;
    names.insert(m, key, 7)?;
    let raw_names = HashMap::<String, u32>::from([(raw.clone(), 7)]);
    compare!(name("look up in a Map"), |_| names.get(m).lookup(text.get(m)), {
        raw_names.get(&raw).copied()
    });

    let (builder, mut raw_builder) = (m.alloc(Vector::new())?, vec![]);
    compare!(
        name("append to a Vector"),
        |_| {
            builder.get(m).truncate(0);
            ok(builder.push_str(m, &text));
        },
        {
            raw_builder.clear();
            black_box(&mut raw_builder).extend_from_slice(raw.as_bytes());
        }
    );
    Ok(())
}
