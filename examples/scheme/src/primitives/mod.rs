//! The procedures that are written in Rust, with a table for each topic. `library/` has the others.
//!
//! A name that begins with `%` is there for the library to build on.

mod arithmetic;
mod control;
mod identity;
mod pairs;
mod ports;
mod records;
mod sequences;
mod strings;

use crate::primitive::{Body, Primitive};
use g1gc::{Constant, Value};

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
