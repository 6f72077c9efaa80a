//! The procedures that are written in Rust. `library.scm` has the others.

use crate::{
    data::{self, Closure, FALSE, Pair, Symbol, Text, UNSPECIFIED, Vector},
    data::{boolean, cons, expect, first, integer, items, length, split},
    error::{Fault, Result},
    machine::{Machine, Step},
    printer::Printed,
    symbols,
};
use core::{
    cmp::Ordering,
    ops::{Range, RangeInclusive},
};
use g1gc::{Constant, Field, Gc, Slot, Value};

pub struct Primitive {
    pub name: &'static str,
    arguments: RangeInclusive<usize>,
    body: Body,
}

enum Body {
    /// Allocates nothing, so it can work on bare values.
    Looks(for<'m> fn(Value<'m>) -> Result<Slot>),
    Allocates(fn(&mut Machine<'_>, &Slot) -> Result<Slot>),
    /// `(%apply procedure arguments)`.
    Applies,
}

use Body::{Allocates, Applies, Looks};

const fn primitive(name: &'static str, min: usize, max: usize, body: Body) -> Constant<Primitive> {
    Constant::new(Primitive { name, arguments: min..=max, body })
}

const MANY: usize = usize::MAX;

#[rustfmt::skip]
pub static PRIMITIVES: &[Constant<Primitive>] = &[
    primitive("eq?", 2, 2, Looks(|args| Ok(boolean(matches!(first(args), [a, b] if a == b))))),
    primitive("not", 1, 1, Looks(|args| test(args, |it| it == Value::from(&FALSE)))),
    primitive("null?", 1, 1, Looks(|args| test(args, |it| it == Value::Null))),
    primitive("pair?", 1, 1, Looks(|args| test(args, |it| it.downcast::<Pair>().is_some()))),
    primitive("list?", 1, 1, Looks(|args| test(args, |it| length(it).is_some()))),
    primitive("number?", 1, 1, Looks(|args| test(args, |it| matches!(it, Value::Int(_))))),
    primitive("symbol?", 1, 1, Looks(|args| test(args, |it| it.downcast::<Symbol>().is_some()))),
    primitive("string?", 1, 1, Looks(|args| test(args, |it| it.downcast::<Text>().is_some()))),
    primitive("vector?", 1, 1, Looks(|args| test(args, |it| it.downcast::<Vector>().is_some()))),
    primitive("procedure?", 1, 1, Looks(|args| test(args, is_procedure))),
    primitive("hash-by-identity", 1, 1, Looks(hash_by_identity)),

    primitive("+", 0, MANY, Looks(|args| fold(0, args, i32::checked_add))),
    primitive("*", 0, MANY, Looks(|args| fold(1, args, i32::checked_mul))),
    primitive("-", 1, MANY, Looks(subtract)),
    primitive("quotient", 2, 2, Looks(|args| divide(args, i32::checked_div))),
    primitive("remainder", 2, 2, Looks(|args| divide(args, i32::checked_rem))),
    primitive("=", 2, MANY, Looks(|args| compare(args, Ordering::is_eq))),
    primitive("<", 2, MANY, Looks(|args| compare(args, Ordering::is_lt))),
    primitive(">", 2, MANY, Looks(|args| compare(args, Ordering::is_gt))),
    primitive("<=", 2, MANY, Looks(|args| compare(args, Ordering::is_le))),
    primitive(">=", 2, MANY, Looks(|args| compare(args, Ordering::is_ge))),

    primitive("cons", 2, 2, Allocates(make_pair)),
    primitive("car", 1, 1, Looks(|args| Ok(pair(args)?.get(Pair::CAR).hold()?))),
    primitive("cdr", 1, 1, Looks(|args| Ok(pair(args)?.get(Pair::CDR).hold()?))),
    primitive("set-car!", 2, 2, Looks(|args| set_pair(args, Pair::CAR))),
    primitive("set-cdr!", 2, 2, Looks(|args| set_pair(args, Pair::CDR))),
    primitive("length", 1, 1, Looks(list_length)),

    primitive("make-vector", 1, 2, Allocates(make_vector)),
    primitive("list->vector", 1, 1, Allocates(list_to_vector)),
    primitive("vector-length", 1, 1, Looks(|args| count(vector(only(args))?.len()))),
    primitive("vector-ref", 2, 2, Looks(vector_ref)),
    primitive("vector-set!", 3, 3, Looks(vector_set)),
    primitive("vector-fill!", 2, 4, Looks(vector_fill)),
    primitive("vector-copy!", 3, 5, Looks(vector_copy)),

    primitive("string-length", 1, 1, Looks(|args| count(string(only(args))?.len()))),
    primitive("string=?", 2, 2, Looks(|args| compare_strings(args, Ordering::is_eq))),
    primitive("string<?", 2, 2, Looks(|args| compare_strings(args, Ordering::is_lt))),
    primitive("string-append", 0, MANY, Allocates(string_append)),
    primitive("substring", 3, 3, Allocates(substring)),
    primitive("number->string", 1, 1, Allocates(number_to_string)),
    primitive("symbol->string", 1, 1, Allocates(symbol_to_string)),
    primitive("string->symbol", 1, 1, Allocates(string_to_symbol)),

    primitive("error", 1, MANY, Looks(|args| Err(Fault::Raised(args.hold()?)))),
    primitive("%apply", 2, 2, Applies),
    primitive("%fresh-symbol", 0, 0, Allocates(fresh_symbol)),
    primitive("%print-atom", 2, 2, Allocates(print_atom)),
];

impl Primitive {
    pub fn call(&self, vm: &mut Machine<'_>, arguments: &Slot) -> Result<Step> {
        let args = arguments.get(vm.m);
        let outcome = match self.body {
            _ if !length(args).is_some_and(|count| self.arguments.contains(&count)) => {
                Err(Fault::about("wrong number of arguments", args))
            }
            Looks(body) => body(args),
            Allocates(body) => body(vm, arguments),
            Applies => {
                let [procedure, arguments] = first(args);
                return Ok(Step::Apply(procedure.hold()?, arguments.hold()?));
            }
        };
        outcome.map(Step::Return).map_err(|fault| fault.within(self.name))
    }
}

fn only(args: Value<'_>) -> Value<'_> {
    first::<1>(args)[0]
}

fn unspecified() -> Result<Slot> {
    Ok(Slot::from(&UNSPECIFIED))
}

fn test(args: Value<'_>, holds: fn(Value<'_>) -> bool) -> Result<Slot> {
    Ok(boolean(holds(only(args))))
}

fn is_procedure(value: Value<'_>) -> bool {
    value.downcast::<Closure>().is_some() || value.constant::<Primitive>().is_some()
}

fn hash_by_identity(args: Value<'_>) -> Result<Slot> {
    integer(Some(match only(args) {
        Value::Object(object) => (object.identity_hash() >> 1) as i32,
        Value::Int(int) => int.get() & g1gc::Int::MAX.get(),
        _ => 0,
    }))
}

fn number(value: Value<'_>) -> Result<i32> {
    if let Value::Int(int) = value {
        Ok(int.get())
    } else {
        Err(Fault::about("not a number", value))
    }
}

fn count(count: usize) -> Result<Slot> {
    integer(count.try_into().ok())
}

fn fold(start: i32, args: Value<'_>, step: fn(i32, i32) -> Option<i32>) -> Result<Slot> {
    let total =
        items(args).try_fold(start, |so_far, it| step(so_far, number(it)?).ok_or(Fault::Overflow));
    integer(Some(total?))
}

fn subtract(args: Value<'_>) -> Result<Slot> {
    match split(args) {
        Some((head, rest)) if rest != Value::Null => fold(number(head)?, rest, i32::checked_sub),
        _ => fold(0, args, i32::checked_sub),
    }
}

fn divide(args: Value<'_>, divide: fn(i32, i32) -> Option<i32>) -> Result<Slot> {
    let [a, b] = first(args);
    let result = divide(number(a)?, number(b)?);
    integer(Some(result.ok_or_else(|| Fault::about("division by zero", args))?))
}

fn compare(args: Value<'_>, wanted: fn(Ordering) -> bool) -> Result<Slot> {
    let mut neighbours = items(args).zip(items(args).skip(1));
    neighbours
        .try_fold(true, |all, (a, b)| Ok(wanted(number(a)?.cmp(&number(b)?)) && all))
        .map(boolean)
}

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

fn vector(value: Value<'_>) -> Result<Gc<'_, Vector>> {
    expect(value, "not a vector")
}

fn within(value: Value<'_>, range: Range<usize>) -> Result<usize> {
    let index = usize::try_from(number(value)?).ok().filter(|index| range.contains(index));
    index.ok_or_else(|| Fault::about("out of range", value))
}

/// The optional start and end that follow the first `skip` arguments.
fn span(args: Value<'_>, skip: usize, len: usize) -> Result<Range<usize>> {
    let mut bounds = items(args).skip(skip);
    let start = bounds.next().map_or(Ok(0), |start| within(start, 0..len + 1))?;
    Ok(start..bounds.next().map_or(Ok(len), |end| within(end, start..len + 1))?)
}

fn make_vector(vm: &mut Machine<'_>, args: &Slot) -> Result<Slot> {
    let [len, fill] = first(args.get(vm.m));
    let vector = Vector::new(within(len, 0..usize::MAX)?, fill.hold()?);
    Ok(vm.m.alloc(vector)?.into())
}

fn list_to_vector(vm: &mut Machine<'_>, args: &Slot) -> Result<Slot> {
    let list = only(args.get(vm.m)).hold()?;
    data::list_to_vector(vm.m, &list)
}

fn vector_ref(args: Value<'_>) -> Result<Slot> {
    let [target, index] = first(args);
    let target = vector(target)?;
    Ok(target.at(within(index, 0..target.len())?).hold()?)
}

fn vector_set(args: Value<'_>) -> Result<Slot> {
    let [target, index, value] = first(args);
    let target = vector(target)?;
    target.set_at(within(index, 0..target.len())?, value);
    unspecified()
}

fn vector_fill(args: Value<'_>) -> Result<Slot> {
    let [target, value] = first(args);
    let target = vector(target)?;
    target.fill(span(args, 2, target.len())?, value);
    unspecified()
}

fn vector_copy(args: Value<'_>) -> Result<Slot> {
    let [target, start, source] = first(args);
    let (target, source) = (vector(target)?, vector(source)?);
    let range = span(args, 3, source.len())?;
    let starts = 0..(target.len() + 1).saturating_sub(range.len());
    target.copy_from(within(start, starts)?, source, range);
    unspecified()
}

fn string(value: Value<'_>) -> Result<Gc<'_, Text>> {
    expect(value, "not a string")
}

fn compare_strings(args: Value<'_>, wanted: fn(Ordering) -> bool) -> Result<Slot> {
    let [a, b] = first(args).map(string);
    Ok(boolean(wanted(a?.iter().cmp(b?.iter()))))
}

fn string_append(vm: &mut Machine<'_>, args: &Slot) -> Result<Slot> {
    let mut lengths = items(args.get(vm.m)).map(|part| string(part).map(Gc::len));
    let len = lengths.try_fold(0usize, |sum, len| len.map(|len| sum.saturating_add(len)));
    drop(lengths);
    let whole = vm.m.alloc(Text::new(len?, ' '))?;
    let mut start = 0;
    for part in items(args.get(vm.m)).filter_map(Value::downcast::<Text>) {
        whole.get(vm.m).copy_from(start, part, 0..part.len());
        start += part.len();
    }
    Ok(whole.into())
}

fn substring(vm: &mut Machine<'_>, args: &Slot) -> Result<Slot> {
    let whole = string(only(args.get(vm.m)))?;
    let (range, whole) = (span(args.get(vm.m), 1, whole.len())?, whole.hold()?);
    let part = vm.m.alloc(Text::new(range.len(), ' '))?;
    part.get(vm.m).copy_from(0, whole.get(vm.m), range);
    Ok(part.into())
}

fn number_to_string(vm: &mut Machine<'_>, args: &Slot) -> Result<Slot> {
    let digits = heapless::String::<11>::try_from(number(only(args.get(vm.m)))?);
    Ok(data::text(vm.m, digits.expect("an i32 has room").chars())?.into())
}

fn symbol_to_string(vm: &mut Machine<'_>, args: &Slot) -> Result<Slot> {
    let symbol = expect::<Symbol>(only(args.get(vm.m)), "not a symbol")?;
    let (len, symbol) = (symbol.len(), symbol.hold()?);
    let name = vm.m.alloc(Text::new(len, ' '))?;
    name.get(vm.m).copy_from(0, symbol.get(vm.m), 0..len);
    Ok(name.into())
}

fn string_to_symbol(vm: &mut Machine<'_>, args: &Slot) -> Result<Slot> {
    let name = string(only(args.get(vm.m)))?.hold()?;
    vm.symbols.intern(vm.m, &name)
}

fn fresh_symbol(vm: &mut Machine<'_>, _: &Slot) -> Result<Slot> {
    let name = data::text(vm.m, "_".chars())?;
    Ok(symbols::uninterned(vm.m, &name)?.into())
}

fn print_atom(vm: &mut Machine<'_>, args: &Slot) -> Result<Slot> {
    let [atom, is_quoted] = first(args.get(vm.m));
    let style = if is_quoted == Value::from(&FALSE) { Printed::plain } else { Printed::quoted };
    write!(vm.out, "{}", style(atom)).map_err(|_| Fault::Output)?;
    unspecified()
}
