//! What vectors, strings and bytevectors hold.

use crate::{
    arguments::{character, count, within},
    data::{self, expect, items},
    fault::{Fault, Result},
};
use g1gc::{Array, Gc, Mutator, Slot, Stored, Value};

pub trait Element: Stored {
    /// The complaint about a value that is not an array of these.
    const WRONG_KIND: &str;
    /// What an array holds until the program says otherwise.
    const BLANK: Self;

    fn from_value(value: Value<'_>) -> Result<Self::View<'_>>;
    fn item(m: &mut Mutator, array: &Slot, index: usize) -> Result<Slot>;
}

impl Element for Slot {
    const WRONG_KIND: &str = "not a vector";
    const BLANK: Self = Slot::Null;

    fn from_value(value: Value<'_>) -> Result<Value<'_>> {
        Ok(value)
    }

    fn item(m: &mut Mutator, vector: &Slot, index: usize) -> Result<Slot> {
        Ok(array::<Self>(vector.get(m))?.at(index).hold()?)
    }
}

impl Element for char {
    const WRONG_KIND: &str = "not a string";
    const BLANK: Self = ' ';

    fn from_value(value: Value<'_>) -> Result<char> {
        character(value)
    }

    fn item(m: &mut Mutator, text: &Slot, index: usize) -> Result<Slot> {
        let c = array::<Self>(text.get(m))?.at(index);
        data::character(m, c)
    }
}

impl Element for u8 {
    const WRONG_KIND: &str = "not a bytevector";
    const BLANK: Self = 0;

    fn from_value(value: Value<'_>) -> Result<u8> {
        Ok(within(value, 0..256)? as u8)
    }

    fn item(m: &mut Mutator, bytes: &Slot, index: usize) -> Result<Slot> {
        count(array::<Self>(bytes.get(m))?.at(index).into())
    }
}

pub fn array<E: Element>(value: Value<'_>) -> Result<Gc<'_, Array<E>>> {
    expect(value, E::WRONG_KIND)
}

pub fn list_to_array<E: Element>(m: &mut Mutator, list: &Slot) -> Result<Slot> {
    let len = data::length(list.get(m)).ok_or_else(|| Fault::about("not a list", list.get(m)))?;
    let new = m.alloc(Array::new(len, E::BLANK))?;
    for (index, item) in items(list.get(m)).enumerate() {
        new.get(m).set_at(index, E::from_value(item)?);
    }
    Ok(new.into())
}
