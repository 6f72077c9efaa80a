//! A procedure that is written in Rust, and how it is called.

use crate::{
    arguments,
    data::{boolean, length},
    fault::{Fault, Result},
    machine::{Machine, Step},
};
use core::ops::RangeInclusive;
use g1gc::{Slot, Value};

pub struct Primitive {
    pub name: &'static str,
    pub arguments: RangeInclusive<usize>,
    pub body: Body,
}

/// Each takes the list of arguments.
pub enum Body {
    /// Says whether its one argument is of some kind.
    Tests(fn(Value<'_>) -> bool),
    /// Allocates nothing, so it can work on bare values.
    Looks(fn(Value<'_>) -> Result<Slot>),
    Allocates(fn(&mut Machine<'_>, &Slot) -> Result<Slot>),
    /// Decides what the machine does next.
    Steers(fn(&mut Machine<'_>, &Slot) -> Result<Step>),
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
