//! The built-in words. Each pops its operands, last one first.

use crate::{
    Error, Machine,
    value::{Value, ValueView},
};
use g1gc::{Mutator, collections::Vector};

type Word = fn(&mut Machine<'_>, &mut Mutator) -> Result<(), Error>;

pub fn find(name: &str) -> Option<Word> {
    Some(match name {
        "drop" => |vm, m| vm.pop(m).map(drop),
        "dup" => dup,
        "+" => add,
        "list" => list,
        "append" => append,
        "def" => define,
        "times" => times,
        "print" => print,
        _ => return None,
    })
}

fn dup(vm: &mut Machine<'_>, m: &mut Mutator) -> Result<(), Error> {
    let top = vm.stack.get(m).last().ok_or(Error::Program("the stack is empty"))?.hold()?;
    vm.push(m, top)
}

fn add(vm: &mut Machine<'_>, m: &mut Mutator) -> Result<(), Error> {
    let sum = match (vm.pop(m)?, vm.pop(m)?) {
        (ValueView::Number(b), ValueView::Number(a)) => Value::Number(a + b),
        (ValueView::Text(b), ValueView::Text(a)) => {
            let (a, b) = (a.hold()?, b.hold()?);
            Value::Text(m.join(&[&a, &b], "")?)
        }
        _ => return Err(Error::Program("+ takes two numbers or two texts")),
    };
    vm.push(m, sum)
}

fn list(vm: &mut Machine<'_>, m: &mut Mutator) -> Result<(), Error> {
    let list = m.alloc(Vector::new())?;
    vm.push(m, Value::List(list))
}

fn append(vm: &mut Machine<'_>, m: &mut Mutator) -> Result<(), Error> {
    // The list stays on the stack.
    let (item, Some(ValueView::List(list))) = (vm.pop(m)?.hold()?, vm.stack.get(m).last()) else {
        return Err(Error::Program("append takes a list and a value"));
    };
    Ok(list.hold()?.push(m, item)?)
}

fn define(vm: &mut Machine<'_>, m: &mut Mutator) -> Result<(), Error> {
    let (Value::Text(name), value) = (vm.pop(m)?.hold()?, vm.pop(m)?.hold()?) else {
        return Err(Error::Program("def takes a value and a text"));
    };
    vm.names.insert(m, name, value)?;
    Ok(())
}

fn times(vm: &mut Machine<'_>, m: &mut Mutator) -> Result<(), Error> {
    let (ValueView::Number(count), Value::List(code)) = (vm.pop(m)?, vm.pop(m)?.hold()?) else {
        return Err(Error::Program("times takes a list and a number"));
    };
    (0..count as u64).try_for_each(|_| vm.call(m, &code))
}

fn print(vm: &mut Machine<'_>, m: &mut Mutator) -> Result<(), Error> {
    let value = vm.pop(m)?;
    writeln!(vm.out, "{value}").map_err(|_| Error::Program("cannot print"))
}
