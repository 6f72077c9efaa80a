//! Scheme's values. Each fits one slot: the empty list is null, a small integer is an immediate,
//! booleans and primitives are constants in flash, and the rest are objects: these, and `numbers`.

use crate::error::{Fault, Result};
use core::iter;
use g1gc::{Any, Array, Constant, Gc, Mutator, Object, Ref, Slot, Str, Trace, Value, collections};

#[derive(Trace)]
pub struct Pair {
    pub car: Slot,
    pub cdr: Slot,
}

pub type Vector = Array<Slot>;

/// A string.
pub type Text = Array<char>;

pub type Bytes = Array<u8>;

#[derive(Trace)]
pub struct Character {
    pub value: char,
}

impl Character {
    pub fn of(value: Value<'_>) -> Option<char> {
        value.downcast::<Self>().map(|character| character.get(Self::VALUE))
    }
}

/// A record is its type, followed by its fields.
pub type Record = Array<Slot, Kind>;

#[derive(Trace)]
pub struct Kind {
    /// A symbol that is in no table, so that two types of one name differ.
    pub name: Ref<Symbol>,
}

#[derive(Trace)]
pub struct Port {
    pub is_input: bool,
    pub is_open: bool,
    /// The system's object, or `None` for standard input or output.
    pub file: Option<Ref<Any>>,
    /// How far input has got, in lines and in bytes.
    pub line: u32,
    pub offset: u64,
}

/// A name, and its top-level values.
#[derive(Trace)]
pub struct Symbol {
    pub name: Ref<Str>,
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
pub static EOF: Constant<Unique> = Constant::new(Unique("#<eof>"));
pub static UNBOUND: Constant<Unique> = Constant::new(Unique("#<unbound>"));

pub fn boolean(truth: bool) -> Slot {
    Slot::from(if truth { &TRUE } else { &FALSE })
}

pub fn character(m: &mut Mutator, value: char) -> Result<Slot> {
    Ok(m.alloc(Character { value })?.into())
}

pub fn cons(m: &mut Mutator, car: Slot, cdr: Slot) -> Result<Slot> {
    Ok(m.alloc(Pair { car, cdr })?.into())
}

pub fn text(m: &mut Mutator, chars: impl Iterator<Item = char> + Clone) -> Result<Ref<Text>> {
    let text = m.alloc(Array::new(chars.clone().count(), ' '))?;
    chars.enumerate().for_each(|(index, c)| text.get(m).set_at(index, c));
    Ok(text)
}

/// The characters that `next` gives, in UTF-8. It gets the mutator, since it may read the heap.
pub fn name(m: &mut Mutator, mut next: impl FnMut(&Mutator) -> Option<char>) -> Result<Ref<Str>> {
    let bytes = m.alloc(collections::Vector::new())?;
    while let Some(c) = next(m) {
        bytes.extend_from_slice(m, c.encode_utf8(&mut [0; 4]).as_bytes())?;
    }
    Ok(bytes.to_str(m)?)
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

/// New pairs with the same items and the same last cdr.
pub fn copy_list(m: &mut Mutator, mut list: Slot) -> Result<Slot> {
    let mut reversed = Slot::Null;
    while let Some((item, rest)) = split(list.get(m)) {
        let item = item.hold()?;
        list = rest.hold()?;
        reversed = cons(m, item, reversed)?;
    }
    Ok(reverse(reversed.get(m), list.get(m)).hold()?)
}
