//! The procedures that are written in Rust, with a table for each topic. `library/` has the others.
//!
//! A name that begins with `%` is there for the library to build on.

mod arguments;
mod arithmetic;
mod control;
mod identity;
mod pairs;
mod ports;
mod records;
mod sequences;
mod strings;

pub use sequences::list_to_array;

use crate::{
    data::{boolean, length},
    error::{Fault, Result},
    machine::{Machine, Step},
};
use core::ops::RangeInclusive;
use g1gc::{Constant, Slot, Value};

pub struct Primitive {
    pub name: &'static str,
    arguments: RangeInclusive<usize>,
    body: Body,
}

/// Each takes the list of arguments.
enum Body {
    /// Says whether its one argument is of some kind.
    Tests(fn(Value<'_>) -> bool),
    /// Allocates nothing, so it can work on bare values.
    Looks(fn(Value<'_>) -> Result<Slot>),
    Allocates(fn(&mut Machine<'_>, &Slot) -> Result<Slot>),
    /// Decides what the machine does next.
    Steers(fn(&mut Machine<'_>, &Slot) -> Result<Step>),
}

type Table = &'static [Constant<Primitive>];

const MANY: usize = usize::MAX;

const fn primitive(name: &'static str, min: usize, max: usize, body: Body) -> Constant<Primitive> {
    Constant::new(Primitive { name, arguments: min..=max, body })
}

const fn predicate(name: &'static str, holds: fn(Value<'_>) -> bool) -> Constant<Primitive> {
    primitive(name, 1, 1, Body::Tests(holds))
}

pub fn all() -> impl Iterator<Item = &'static Constant<Primitive>> {
    let tables = [
        arithmetic::TABLE,
        control::TABLE,
        identity::TABLE,
        pairs::TABLE,
        ports::TABLE,
        records::TABLE,
        sequences::TABLE,
        strings::TABLE,
    ];
    tables.into_iter().flatten()
}

impl Primitive {
    pub fn call(&self, vm: &mut Machine<'_>, arguments: &Slot) -> Result<Step> {
        let args = arguments.get(vm.m);
        let outcome = match self.body {
            _ if !length(args).is_some_and(|count| self.arguments.contains(&count)) => {
                Err(Fault::about("wrong number of arguments", args))
            }
            Body::Tests(holds) => Ok(Step::Return(boolean(holds(arguments::only(args))))),
            Body::Looks(body) => body(args).map(Step::Return),
            Body::Allocates(body) => body(vm, arguments).map(Step::Return),
            Body::Steers(body) => body(vm, arguments),
        };
        outcome.map_err(|fault| fault.within(self.name))
    }
}
