//! Taking arguments apart, and making the commonest results.

use crate::{
    data::{Character, Text, UNSPECIFIED, expect, first, items},
    fault::{Fault, Result},
    numbers::Number,
};
use core::ops::Range;
use g1gc::{Gc, Int, Slot, Value};

pub fn only(args: Value<'_>) -> Value<'_> {
    first::<1>(args)[0]
}

pub fn unspecified() -> Result<Slot> {
    Ok(Slot::from(&UNSPECIFIED))
}

pub fn count(count: usize) -> Result<Slot> {
    count.try_into().ok().and_then(Int::new).map(Slot::Int).ok_or(Fault::TooLong)
}

pub fn string(value: Value<'_>) -> Result<Gc<'_, Text>> {
    expect(value, "not a string")
}

pub fn character(value: Value<'_>) -> Result<char> {
    Ok(expect::<Character>(value, "not a character")?.get(Character::VALUE))
}

pub fn within(value: Value<'_>, range: Range<usize>) -> Result<usize> {
    let index = match Number::expect(value)? {
        Number::Fixnum(index) => usize::try_from(index).ok().filter(|it| range.contains(it)),
        Number::Bignum(_) => None,
        Number::Flonum(_) => return Err(Fault::about("not an exact integer", value)),
    };
    index.ok_or_else(|| Fault::about("out of range", value))
}

/// The optional start and end that follow the first `skip` arguments.
pub fn span(args: Value<'_>, skip: usize, len: usize) -> Result<Range<usize>> {
    let mut bounds = items(args).skip(skip);
    let start = bounds.next().map_or(Ok(0), |start| within(start, 0..len + 1))?;
    Ok(start..bounds.next().map_or(Ok(len), |end| within(end, start..len + 1))?)
}
