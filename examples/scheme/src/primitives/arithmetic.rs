//! Numbers.

use super::{Body::*, MANY, Table, predicate, primitive};
use crate::{
    arguments::only,
    data::{boolean, first, items, split},
    fault::{Fault, Result},
    machine::Machine,
    numbers::{Number, Operation, combine, flonum, integer, require_flonums},
};
use core::cmp::Ordering;
use g1gc::{Slot, Value};

#[rustfmt::skip]
pub static TABLE: Table = &[
    predicate("number?", |it| Number::of(it).is_some()),
    predicate("integer?", |it| Number::of(it).is_some_and(Number::is_integer)),
    predicate("exact-integer?", |it| Number::of(it).is_some_and(Number::is_exact)),
    primitive("exact?", 1, 1, Looks(|args| Ok(boolean(Number::expect(only(args))?.is_exact())))),

    primitive("=", 2, MANY, Looks(|args| compare(args, Ordering::is_eq))),
    primitive("<", 2, MANY, Looks(|args| compare(args, Ordering::is_lt))),
    primitive(">", 2, MANY, Looks(|args| compare(args, Ordering::is_gt))),
    primitive("<=", 2, MANY, Looks(|args| compare(args, Ordering::is_le))),
    primitive(">=", 2, MANY, Looks(|args| compare(args, Ordering::is_ge))),

    primitive("+", 0, MANY, Allocates(|vm, args| fold(vm, args, 0, add))),
    primitive("-", 1, MANY, Allocates(subtract)),
    primitive("*", 0, MANY, Allocates(|vm, args| fold(vm, args, 1, multiply))),
    primitive("/", 1, MANY, Allocates(|vm, args| fold(vm, args, 1, divide))),
    primitive("quotient", 2, 2, Allocates(|vm, args| divide_whole(vm, args, Operation::Quotient))),
    primitive("remainder", 2, 2, Allocates(|vm, args| divide_whole(vm, args, Operation::Remainder))),

    primitive("floor", 1, 1, Allocates(|vm, args| round(vm, args, libm::floor))),
    primitive("ceiling", 1, 1, Allocates(|vm, args| round(vm, args, libm::ceil))),
    primitive("truncate", 1, 1, Allocates(|vm, args| round(vm, args, libm::trunc))),
    primitive("round", 1, 1, Allocates(|vm, args| round(vm, args, libm::roundeven))),
    primitive("%flonum->integer", 1, 1, Allocates(flonum_to_integer)),

    primitive("inexact", 1, 1, Allocates(|vm, args| unary(vm, args, |x| x))),
    primitive("exp", 1, 1, Allocates(|vm, args| unary(vm, args, libm::exp))),
    primitive("sin", 1, 1, Allocates(|vm, args| unary(vm, args, libm::sin))),
    primitive("cos", 1, 1, Allocates(|vm, args| unary(vm, args, libm::cos))),
    primitive("tan", 1, 1, Allocates(|vm, args| unary(vm, args, libm::tan))),
    primitive("asin", 1, 1, Allocates(|vm, args| unary(vm, args, libm::asin))),
    primitive("acos", 1, 1, Allocates(|vm, args| unary(vm, args, libm::acos))),
    primitive("%log", 1, 1, Allocates(|vm, args| unary(vm, args, libm::log))),
    primitive("%sqrt", 1, 1, Allocates(|vm, args| unary(vm, args, libm::sqrt))),
    primitive("%atan", 2, 2, Allocates(|vm, args| binary(vm, args, libm::atan2))),
    primitive("%expt", 2, 2, Allocates(|vm, args| binary(vm, args, libm::pow))),
];

fn compare(args: Value<'_>, wanted: fn(Ordering) -> bool) -> Result<Slot> {
    let mut holds = true;
    for (a, b) in items(args).zip(items(args).skip(1)) {
        holds &= Number::expect(a)?.compare(Number::expect(b)?).is_some_and(wanted);
    }
    Ok(boolean(holds))
}

type Combine = fn(&mut Machine<'_>, &Slot, &Slot) -> Result<Slot>;

/// Combines the arguments from the left. With fewer than two, `identity` goes before them.
fn fold(vm: &mut Machine<'_>, args: &Slot, identity: i16, step: Combine) -> Result<Slot> {
    let (mut total, mut pending) = match split(args.get(vm.m)) {
        Some((head, rest)) if rest != Value::Null => (head.hold()?, rest.hold()?),
        _ => (Slot::Int(identity.into()), args.get(vm.m).hold()?),
    };
    while let Some((next, rest)) = split(pending.get(vm.m)) {
        let next = next.hold()?;
        pending = rest.hold()?;
        total = step(vm, &total, &next)?;
    }
    Ok(total)
}

fn add(vm: &mut Machine<'_>, a: &Slot, b: &Slot) -> Result<Slot> {
    combine(vm.m, Operation::Add, a, b)
}

fn multiply(vm: &mut Machine<'_>, a: &Slot, b: &Slot) -> Result<Slot> {
    combine(vm.m, Operation::Multiply, a, b)
}

fn subtract(vm: &mut Machine<'_>, args: &Slot) -> Result<Slot> {
    match split(args.get(vm.m)) {
        // Taking 0.0 from zero would not give -0.0.
        Some((_, Value::Null)) => fold(vm, args, -1, multiply),
        _ => fold(vm, args, 0, |vm, a, b| combine(vm.m, Operation::Subtract, a, b)),
    }
}

/// There are no fractions, so a division that leaves a remainder gives a flonum.
fn divide(vm: &mut Machine<'_>, a: &Slot, b: &Slot) -> Result<Slot> {
    let (x, y) = (Number::expect(a.get(vm.m))?, Number::expect(b.get(vm.m))?);
    if matches!(y, Number::Fixnum(0)) {
        return Err(Fault::about("division by zero", a.get(vm.m)));
    }
    let (are_exact, ratio) = (x.is_exact() && y.is_exact(), x.to_f64() / y.to_f64());
    if are_exact
        && matches!(combine(vm.m, Operation::Remainder, a, b)?, Slot::Int(n) if n.get() == 0)
    {
        combine(vm.m, Operation::Quotient, a, b)
    } else {
        flonum(vm.m, ratio)
    }
}

fn divide_whole(vm: &mut Machine<'_>, args: &Slot, operation: Operation) -> Result<Slot> {
    let [a, b] = first(args.get(vm.m));
    for operand in [a, b] {
        if !Number::expect(operand)?.is_integer() {
            return Err(Fault::about("not an integer", operand));
        }
    }
    if matches!(Number::expect(b)?, Number::Fixnum(0) | Number::Flonum(0.0)) {
        return Err(Fault::about("division by zero", args.get(vm.m)));
    }
    let (a, b) = (a.hold()?, b.hold()?);
    combine(vm.m, operation, &a, &b)
}

fn round(vm: &mut Machine<'_>, args: &Slot, rounding: fn(f64) -> f64) -> Result<Slot> {
    let number = only(args.get(vm.m));
    match Number::expect(number)? {
        Number::Flonum(x) => flonum(vm.m, rounding(x)),
        _ => Ok(number.hold()?),
    }
}

/// For a whole number that fits 64 bits. `exact` takes larger ones in pieces.
fn flonum_to_integer(vm: &mut Machine<'_>, args: &Slot) -> Result<Slot> {
    let x = Number::expect(only(args.get(vm.m)))?.to_f64();
    integer(vm.m, x as i64)
}

fn unary(vm: &mut Machine<'_>, args: &Slot, function: fn(f64) -> f64) -> Result<Slot> {
    require_flonums()?;
    let x = Number::expect(only(args.get(vm.m)))?.to_f64();
    flonum(vm.m, function(x))
}

fn binary(vm: &mut Machine<'_>, args: &Slot, function: fn(f64, f64) -> f64) -> Result<Slot> {
    require_flonums()?;
    let [x, y] = first(args.get(vm.m)).map(|it| Number::expect(it).map(Number::to_f64));
    flonum(vm.m, function(x?, y?))
}
