//! Vectors, strings and bytevectors, which are arrays that differ only in their [`Element`].

use super::{Body::*, MANY, Table, arguments::*, predicate, primitive};
use crate::{
    data::{self, expect, first, items},
    error::{Fault, Result},
    machine::Machine,
};
use g1gc::{Array, Data, Gc, Mutator, Slot, Stored, Value};

pub static TABLE: Table = &[
    predicate("vector?", is::<Slot>),
    primitive("make-vector", 1, 2, Allocates(make::<Slot>)),
    primitive("list->vector", 1, 1, Allocates(from_list::<Slot>)),
    primitive("vector-length", 1, 1, Looks(length::<Slot>)),
    primitive("vector-ref", 2, 2, Allocates(get::<Slot>)),
    primitive("vector-set!", 3, 3, Looks(set::<Slot>)),
    primitive("vector-fill!", 2, 4, Looks(fill::<Slot>)),
    primitive("vector-copy", 1, 3, Allocates(copy::<Slot>)),
    primitive("vector-copy!", 3, 5, Looks(copy_into::<Slot>)),
    primitive("vector-append", 0, MANY, Allocates(append::<Slot>)),
    predicate("string?", is::<char>),
    primitive("make-string", 1, 2, Allocates(make::<char>)),
    primitive("list->string", 1, 1, Allocates(from_list::<char>)),
    primitive("string-length", 1, 1, Looks(length::<char>)),
    primitive("string-ref", 2, 2, Allocates(get::<char>)),
    primitive("string-set!", 3, 3, Looks(set::<char>)),
    primitive("string-fill!", 2, 4, Looks(fill::<char>)),
    primitive("string-copy", 1, 3, Allocates(copy::<char>)),
    primitive("substring", 3, 3, Allocates(copy::<char>)),
    primitive("string-copy!", 3, 5, Looks(copy_into::<char>)),
    primitive("string-append", 0, MANY, Allocates(append::<char>)),
    primitive("%string-order", 2, 2, Looks(order::<char>)),
    predicate("bytevector?", is::<u8>),
    primitive("make-bytevector", 1, 2, Allocates(make::<u8>)),
    primitive("%list->bytevector", 1, 1, Allocates(from_list::<u8>)),
    primitive("bytevector-length", 1, 1, Looks(length::<u8>)),
    primitive("bytevector-u8-ref", 2, 2, Allocates(get::<u8>)),
    primitive("bytevector-u8-set!", 3, 3, Looks(set::<u8>)),
    primitive("bytevector-copy", 1, 3, Allocates(copy::<u8>)),
    primitive("bytevector-copy!", 3, 5, Looks(copy_into::<u8>)),
    primitive("bytevector-append", 0, MANY, Allocates(append::<u8>)),
    primitive("%bytevector-order", 2, 2, Looks(order::<u8>)),
];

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

fn is<E: Element>(value: Value<'_>) -> bool {
    value.downcast::<Array<E>>().is_some()
}

fn make<E: Element>(vm: &mut Machine<'_>, args: &Slot) -> Result<Slot> {
    let len = within(only(args.get(vm.m)), 0..usize::MAX)?;
    let new = vm.m.alloc(Array::new(len, E::BLANK))?;
    if let Some(value) = items(args.get(vm.m)).nth(1) {
        new.get(vm.m).fill(0..len, E::from_value(value)?);
    }
    Ok(new.into())
}

fn from_list<E: Element>(vm: &mut Machine<'_>, args: &Slot) -> Result<Slot> {
    let list = only(args.get(vm.m)).hold()?;
    list_to_array::<E>(vm.m, &list)
}

fn length<E: Element>(args: Value<'_>) -> Result<Slot> {
    count(array::<E>(only(args))?.len())
}

fn get<E: Element>(vm: &mut Machine<'_>, args: &Slot) -> Result<Slot> {
    let [source, index] = first(args.get(vm.m));
    let (index, source) = (within(index, 0..array::<E>(source)?.len())?, source.hold()?);
    E::item(vm.m, &source, index)
}

fn set<E: Element>(args: Value<'_>) -> Result<Slot> {
    let [target, index, value] = first(args);
    let target = array::<E>(target)?;
    target.set_at(within(index, 0..target.len())?, E::from_value(value)?);
    unspecified()
}

fn fill<E: Element>(args: Value<'_>) -> Result<Slot> {
    let [target, value] = first(args);
    let target = array::<E>(target)?;
    target.fill(span(args, 2, target.len())?, E::from_value(value)?);
    unspecified()
}

fn copy<E: Element>(vm: &mut Machine<'_>, args: &Slot) -> Result<Slot> {
    let whole = array::<E>(only(args.get(vm.m)))?;
    let (range, whole) = (span(args.get(vm.m), 1, whole.len())?, whole.hold()?);
    let part = vm.m.alloc(Array::new(range.len(), E::BLANK))?;
    part.get(vm.m).copy_from(0, whole.get(vm.m), range);
    Ok(part.into())
}

fn copy_into<E: Element>(args: Value<'_>) -> Result<Slot> {
    let [target, start, source] = first(args);
    let (target, source) = (array::<E>(target)?, array::<E>(source)?);
    let range = span(args, 3, source.len())?;
    let starts = 0..(target.len() + 1).saturating_sub(range.len());
    target.copy_from(within(start, starts)?, source, range);
    unspecified()
}

/// -1, 0 or 1.
fn order<E: Element + Data>(args: Value<'_>) -> Result<Slot> {
    let [a, b] = first(args);
    let (a, b) = (array::<E>(a)?, array::<E>(b)?);
    let order = a.compare_with(0..a.len(), b, 0..b.len()).expect("only floats have no order");
    Ok(Slot::Int((order as i16).into()))
}

fn append<E: Element>(vm: &mut Machine<'_>, args: &Slot) -> Result<Slot> {
    let mut len = 0usize;
    for part in items(args.get(vm.m)) {
        len = len.saturating_add(array::<E>(part)?.len());
    }
    let (whole, mut start) = (vm.m.alloc(Array::new(len, E::BLANK))?, 0);
    for part in items(args.get(vm.m)).filter_map(Value::downcast::<Array<E>>) {
        whole.get(vm.m).copy_from(start, part, 0..part.len());
        start += part.len();
    }
    Ok(whole.into())
}
