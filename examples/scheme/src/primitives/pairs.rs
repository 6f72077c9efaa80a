//! Pairs and lists.

use super::{Body::*, Table, predicate, primitive};
use crate::{
    arguments::*,
    data::{Pair, cons, expect, first, length},
    fault::{Fault, Result},
    machine::Machine,
};
use g1gc::{Field, Gc, Slot, Value};

pub static TABLE: Table = &[
    predicate("null?", |it| it == Value::Null),
    predicate("pair?", |it| it.downcast::<Pair>().is_some()),
    predicate("list?", |it| length(it).is_some()),
    primitive("cons", 2, 2, Allocates(make_pair)),
    primitive("car", 1, 1, Looks(|args| Ok(pair(args)?.get(Pair::CAR).hold()?))),
    primitive("cdr", 1, 1, Looks(|args| Ok(pair(args)?.get(Pair::CDR).hold()?))),
    primitive("set-car!", 2, 2, Looks(|args| set_pair(args, Pair::CAR))),
    primitive("set-cdr!", 2, 2, Looks(|args| set_pair(args, Pair::CDR))),
    primitive("length", 1, 1, Looks(list_length)),
];

fn pair(args: Value<'_>) -> Result<Gc<'_, Pair>> {
    expect(only(args), "not a pair")
}

fn make_pair(vm: &mut Machine<'_>, args: &Slot) -> Result<Slot> {
    let [car, cdr] = first(args.get(vm.m)).map(Value::hold);
    cons(vm.m, car?, cdr?)
}

fn set_pair(args: Value<'_>, field: Field<Pair, Slot>) -> Result<Slot> {
    let [_, value] = first(args);
    pair(args)?.set(field, value);
    unspecified()
}

fn list_length(args: Value<'_>) -> Result<Slot> {
    count(length(only(args)).ok_or_else(|| Fault::about("not a list", only(args)))?)
}
