//! Scheme's values. Each fits one slot: the empty list is null, a number is an immediate, booleans
//! and primitives are constants in flash, and the rest are the objects below.

use crate::error::{Fault, Result};
use core::iter;
use g1gc::{Array, Constant, Gc, Int, Mutator, Object, Ref, Slot, Trace, Value};

#[derive(Trace)]
pub struct Pair {
    pub car: Slot,
    pub cdr: Slot,
}

pub type Vector = Array<Slot>;

/// A string.
pub type Text = Array<char>;

/// A symbol is its top-level values, followed by its name.
pub type Symbol = Array<char, Globals>;

#[derive(Trace)]
pub struct Globals {
    /// What the program defined, or [`UNBOUND`].
    pub program: Slot,
    /// What the language defines, or [`UNBOUND`] also while that is not loaded.
    pub library: Slot,
}

#[derive(Trace)]
pub struct Closure {
    pub is_macro: bool,
    /// For messages: a symbol, or null.
    pub name: Slot,
    pub parameters: Slot,
    pub body: Slot,
    pub scope: Slot,
}

/// A value that is nothing but its identity and the way it prints.
pub struct Unique(pub &'static str);

pub static TRUE: Constant<Unique> = Constant::new(Unique("#t"));
pub static FALSE: Constant<Unique> = Constant::new(Unique("#f"));
pub static UNSPECIFIED: Constant<Unique> = Constant::new(Unique("#<unspecified>"));
pub static UNBOUND: Constant<Unique> = Constant::new(Unique("#<unbound>"));

pub fn boolean(truth: bool) -> Slot {
    Slot::from(if truth { &TRUE } else { &FALSE })
}

/// `number` is `None` if it overflowed even 32 bits.
pub fn integer(number: Option<i32>) -> Result<Slot> {
    number.and_then(Int::new).map(Slot::Int).ok_or(Fault::Overflow)
}

pub fn cons(m: &mut Mutator, car: Slot, cdr: Slot) -> Result<Slot> {
    Ok(m.alloc(Pair { car, cdr })?.into())
}

pub fn text(m: &mut Mutator, chars: impl Iterator<Item = char> + Clone) -> Result<Ref<Text>> {
    let text = m.alloc(Array::new(chars.clone().count(), ' '))?;
    chars.enumerate().for_each(|(index, c)| text.get(m).set_at(index, c));
    Ok(text)
}

/// The object in `value`, or else the complaint.
pub fn expect<'m, T: Object>(value: Value<'m>, complaint: &'static str) -> Result<Gc<'m, T>> {
    value.downcast().ok_or_else(|| Fault::about(complaint, value))
}

/// The car and the cdr, if it is a pair.
pub fn split(value: Value<'_>) -> Option<(Value<'_>, Value<'_>)> {
    value.downcast::<Pair>().map(|pair| (pair.get(Pair::CAR), pair.get(Pair::CDR)))
}

/// The list, its cdr, and so on, up to and with the first that is not a pair.
pub fn tails(list: Value<'_>) -> impl Iterator<Item = Value<'_>> + Clone {
    iter::successors(Some(list), |&tail| Some(split(tail)?.1))
}

pub fn items(list: Value<'_>) -> impl Iterator<Item = Value<'_>> + Clone {
    tails(list).filter_map(|tail| Some(split(tail)?.0))
}

/// The first `N` items, with null for any that are missing.
pub fn first<const N: usize>(list: Value<'_>) -> [Value<'_>; N] {
    let mut items = items(list);
    core::array::from_fn(|_| items.next().unwrap_or_default())
}

/// `None` for a list that is improper or circular.
pub fn length(list: Value<'_>) -> Option<usize> {
    // Brent's method: a cycle comes back to a landmark that moves ever more rarely.
    let mut landmark = None;
    for (count, tail) in tails(list).enumerate() {
        match tail {
            Value::Null => return Some(count),
            _ if landmark == Some(tail) => break,
            _ if count.is_power_of_two() => landmark = Some(tail),
            _ => {}
        }
    }
    None
}

/// Turns a list round in place, to end in `tail`.
pub fn reverse<'m>(mut list: Value<'m>, mut tail: Value<'m>) -> Value<'m> {
    while let Some(pair) = list.downcast::<Pair>() {
        list = pair.get(Pair::CDR);
        pair.set(Pair::CDR, tail);
        tail = pair.into();
    }
    tail
}

pub fn list_to_vector(m: &mut Mutator, list: &Slot) -> Result<Slot> {
    let len = length(list.get(m)).ok_or_else(|| Fault::about("not a list", list.get(m)))?;
    let vector = m.alloc(Vector::new(len, Slot::Null))?;
    items(list.get(m)).enumerate().for_each(|(index, item)| vector.get(m).set_at(index, item));
    Ok(vector.into())
}
