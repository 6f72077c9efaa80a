//! Types that are defined at run time, as an interpreter of WebAssembly uses them. Its references
//! are on the value stack, and its numbers on a plain one.

use crate::timing::{CALLS, Group, compare, ok, plain};
use alloc::{boxed::Box, vec};
use core::hint::black_box;
use g1gc::{
    Error, Mutator, Slot, Value,
    dynamic::{Datum, Instance, Kind},
};

pub const GROUPS: &[Group] = &[structs, arrays];

const FIELDS: [Kind; 4] = [Kind::I32, Kind::Slot, Kind::I32, Kind::Slot];
const BYTES: usize = 256;

fn structs(m: &mut Mutator) -> Result<(), Error> {
    let of = m.define_struct(&FIELDS, Slot::Null)?;
    let (instance, mut raw) = (m.instantiate(&of, 0)?, plain([0usize; 4]));
    instance.get(m).set_field(1, Datum::Slot(instance.get(m).into()))?;
    let as_number = |datum| if let Ok(Datum::I32(number)) = datum { number } else { panic!() };
    compare!("Instance: field", |i| as_number(instance.get(m).field(i & 2)), raw[i & 2]);
    compare!("Instance: set_field", |i| ok(instance.get(m).set_field(i & 2, Datum::I32(7))), {
        raw[i & 2] = 7;
    });

    // The operand is in the lower of two slots, and the result goes to the upper one.
    let (number, next) = (of.get(m).member::<i32>(2)?, of.get(m).member::<Slot>(1)?);
    let (mut numbers, mut raw_stack) = (black_box(vec![0; 2]), black_box(vec![&*raw; 2]));
    let [from, to, offset] = black_box([0, 1, 2]);
    let stack = m.stack();
    (0..2).try_for_each(|_| stack.push(instance.get(m).into()))?;
    let mut raw_numbers = black_box(vec![0; 2]);
    compare!(
        "slot to slot: a struct's number",
        |_| numbers[to] = ok(number.get(stack.at(from))),
        {
            raw_numbers[to] = raw_stack[from][offset];
        }
    );
    let raw_link = plain([&*raw; 4]);
    let links = black_box(vec![&*raw_link; 2]);
    compare!(
        "slot to slot: a struct's reference",
        |_| stack.set_at(to, ok(next.get(stack.at(from)))),
        {
            raw_stack[to] = links[from][offset];
        }
    );
    compare!("slot to struct: a reference", |_| ok(next.set(stack.at(from), stack.at(to))), {
        raw_numbers[to] = raw_stack[from][offset];
    });
    let has_type =
        |value: Value<'_>| value.downcast::<Instance>().is_some_and(|it| it.type_of() == of.get(m));
    compare!("test a slot's type", |_| has_type(stack.at(from)), raw_stack[from][0] == offset);

    compare!(
        "slot to slot: a new struct of four fields",
        |i| {
            ok(m.construct(&of, &[Datum::I32(i as i32), Datum::I32(7)]));
            // The next one has two operands again, and does not keep this one alive.
            m.stack().set_at(0, Value::Null);
            ok(m.stack().push(Value::Null));
        },
        Box::new([i, 7, raw_numbers[from], raw_numbers[to]])
    );
    compare!("Instance: new and zeroed", |_| ok(m.instantiate(&of, 0)), Box::new([0u32; 4]));
    Ok(())
}

fn arrays(m: &mut Mutator) -> Result<(), Error> {
    let (of, raw) = (m.define_array(Kind::Slot, Slot::Null)?, vec![0usize; CALLS]);
    let array = m.instantiate(&of, CALLS)?;
    array.get(m).fill(0..CALLS, Datum::Slot(array.get(m).into()))?;
    let ([from, to], stack) = (black_box([0, 1]), m.stack());
    let (raw_arrays, mut raw_stack) = (black_box(vec![&raw; 2]), black_box(vec![0; 2]));
    (0..2).try_for_each(|_| stack.push(array.get(m).into()))?;
    compare!(
        "slot to slot: an array's reference",
        |i| {
            let array = stack.at(from).downcast::<Instance>().expect("it is one");
            stack.set_at(to, ok(array.at::<Slot>(i)));
        },
        raw_stack[to] = raw_arrays[from][i]
    );

    let (mut raw, outside, len) = (vec![0u8; BYTES], vec![7; BYTES], black_box(BYTES));
    let (of_bytes, of_doubles) =
        (m.define_array(Kind::I8, Slot::Null)?, m.define_array(Kind::F64, Slot::Null)?);
    let (bytes, doubles) = (m.instantiate(&of_bytes, len)?, m.instantiate(&of_doubles, len / 8)?);
    compare!("Instance of 256 bytes: fill, each", per BYTES, |_| {
        ok(bytes.get(m).fill(0..len, Datum::I32(7)));
    }, black_box(&mut raw[..len]).fill(7));
    let mut raw_doubles = vec![0.0; BYTES / 8];
    compare!("Instance of 256 bytes: fill with f64, each", per BYTES, |_| {
        ok(doubles.get(m).fill(0..len / 8, Datum::F64(1.5)));
    }, black_box(&mut raw_doubles[..]).fill(1.5f64));
    compare!("Instance of 256 bytes: write, each", per BYTES, |_| {
        ok(bytes.get(m).bytes()).write(0, &outside);
    }, black_box(&mut raw).copy_from_slice(&outside));
    Ok(())
}
