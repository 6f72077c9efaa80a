//! Calls, continuations and errors.

use super::{Body::*, MANY, Primitive, Table, predicate, primitive};
use crate::{
    arguments::only,
    data::{Closure, FALSE, cons, expect, first},
    fault::{Fault, Result},
    machine::{Frame, Machine, Step},
};
use g1gc::{Slot, Value};

pub static TABLE: Table = &[
    predicate("not", |it| it == Value::from(&FALSE)),
    predicate("procedure?", is_procedure),
    primitive("error", 1, MANY, Looks(|args| Err(Fault::Raised(args.hold()?)))),
    primitive("%apply", 2, 2, Steers(apply)),
    primitive("%call-with-stack", 1, 1, Steers(call_with_stack)),
    primitive("%return-to-stack", 2, 2, Steers(return_to_stack)),
];

fn is_procedure(value: Value<'_>) -> bool {
    value.downcast::<Closure>().is_some() || value.constant::<Primitive>().is_some()
}

fn apply(vm: &mut Machine<'_>, args: &Slot) -> Result<Step> {
    let [procedure, arguments] = first(args.get(vm.m));
    Ok(Step::Apply(procedure.hold()?, arguments.hold()?))
}

fn call_with_stack(vm: &mut Machine<'_>, args: &Slot) -> Result<Step> {
    let (receiver, stack) = (only(args.get(vm.m)).hold()?, vm.share_stack()?);
    Ok(Step::Apply(receiver, cons(vm.m, stack, Slot::Null)?))
}

fn return_to_stack(vm: &mut Machine<'_>, args: &Slot) -> Result<Step> {
    let [stack, value] = first(args.get(vm.m));
    let top = match stack {
        Value::Null => None,
        _ => Some(expect::<Frame>(stack, "not a stack")?.hold()?),
    };
    let value = value.hold()?;
    vm.replace_stack(top);
    Ok(Step::Return(value))
}
