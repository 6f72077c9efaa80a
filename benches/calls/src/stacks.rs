//! The value stack.

use crate::timing::{compare, ok};
use alloc::{vec, vec::Vec};
use core::{hint::black_box, mem};
use g1gc::{Array, Error, Mutator};

const FRAME: usize = 8;

pub fn all(m: &mut Mutator) -> Result<(), Error> {
    let (object, mut raw) = (m.alloc(Array::new(1, 0u8))?, Vec::<u32>::with_capacity(64));
    let (mut other, mut raw_other) = (m.add_stack(vec![0; 64].leak())?, Vec::with_capacity(64));
    let (stack, len) = (m.stack(), black_box(FRAME));
    stack.grow(FRAME)?;
    raw.resize(FRAME, 0);
    compare!(
        "ValueStack: push and pop",
        |_| {
            ok(stack.push(object.get(m).into()));
            black_box(());
            stack.pop().is_some()
        },
        {
            raw.push(7);
            black_box(&mut raw).pop().is_some()
        }
    );
    compare!("ValueStack: copy a slot", |i| stack.set_at(i % 8, stack.at(i % 4)), {
        raw[i % 8] = raw[i % 4];
    });
    compare!(
        "ValueStack: a frame of eight nulls",
        |_| {
            ok(stack.grow(len));
            stack.truncate(len);
        },
        {
            raw.resize(2 * len, 0);
            black_box(&mut raw).truncate(len);
        }
    );
    compare!(
        "ValueStack: copy a frame of eight",
        |_| {
            ok(stack.extend_from(stack, 0..len));
            stack.truncate(len);
        },
        {
            raw.extend_from_within(0..len);
            black_box(&mut raw).truncate(len);
        }
    );
    compare!("ValueStack: switch", |_| other = ok(m.switch_stack(other)), {
        mem::swap(black_box(&mut raw), &mut raw_other);
    });
    Ok(())
}
