//! The core forms. `library/syntax.scm` derives the others from these.

use crate::{
    data::{Closure, FALSE, Symbol, UNSPECIFIED, first, items, length, split, tails},
    fault::Result,
    machine::{Frame, Machine, Step, Then, bad_syntax},
};
use core::ops::RangeInclusive;
use g1gc::{Constant, Ref, Slot, Value};

/// Keywords are values like any other, so a local variable can shadow one.
pub struct Keyword {
    pub name: &'static str,
    operands: RangeInclusive<usize>,
    start: Start,
}

/// Takes the form's frame, whose `pending` is the operands.
type Start = fn(&mut Machine<'_>, Ref<Frame>) -> Result<Step>;

const fn keyword(name: &'static str, min: usize, max: usize, start: Start) -> Constant<Keyword> {
    Constant::new(Keyword { name, operands: min..=max, start })
}

const MANY: usize = usize::MAX;

pub static KEYWORDS: [Constant<Keyword>; 7] = [
    keyword("begin", 1, MANY, |vm, frame| vm.sequence(frame)),
    keyword("quote", 1, 1, quote),
    keyword("if", 2, 3, |vm, frame| vm.next_part(frame, &BRANCH)),
    keyword("lambda", 2, MANY, lambda),
    keyword("define", 2, MANY, |vm, frame| define(vm, frame, false)),
    keyword("define-macro", 2, MANY, |vm, frame| define(vm, frame, true)),
    keyword("set!", 2, 2, |vm, frame| name_then(vm, frame, &ASSIGN)),
];

pub static BEGIN: &Constant<Keyword> = &KEYWORDS[0];

static BRANCH: Constant<Then> = Constant::new(branch);
static DEFINE: Constant<Then> = Constant::new(finish_define);
static ASSIGN: Constant<Then> = Constant::new(finish_assign);

impl Keyword {
    pub fn start(&self, vm: &mut Machine<'_>, frame: Ref<Frame>, operands: usize) -> Result<Step> {
        if !self.operands.contains(&operands) {
            return Err(bad_syntax(frame.get(vm.m)));
        }
        (self.start)(vm, frame)
    }
}

fn quote(vm: &mut Machine<'_>, frame: Ref<Frame>) -> Result<Step> {
    let [datum] = first(frame.get(vm.m).get(Frame::PENDING));
    Ok(Step::Return(datum.hold()?))
}

fn branch(vm: &mut Machine<'_>, frame: Ref<Frame>, test: Slot) -> Result<Step> {
    let is_false = test.get(vm.m) == Value::from(&FALSE);
    let arm = items(frame.get(vm.m).get(Frame::PENDING)).nth(is_false.into());
    Ok(Step::Eval(arm.unwrap_or(Value::from(&UNSPECIFIED)).hold()?))
}

fn lambda(vm: &mut Machine<'_>, frame: Ref<Frame>) -> Result<Step> {
    let [parameters] = first(frame.get(vm.m).get(Frame::PENDING));
    let parameters = parameters.hold()?;
    Ok(Step::Return(closure(vm, &frame, Slot::Null, parameters, false)?))
}

/// Its body is all the operands but the first.
fn closure(
    vm: &mut Machine<'_>,
    frame: &Ref<Frame>,
    name: Slot,
    parameters: Slot,
    is_macro: bool,
) -> Result<Slot> {
    let top = frame.get(vm.m);
    let is_sound = tails(parameters.get(vm.m)).all(|tail| match split(tail) {
        Some((name, _)) => is_name(name),
        None => tail == Value::Null || is_name(tail),
    });
    let operands = split(top.get(Frame::PENDING)).filter(|_| is_sound);
    let (_, body) = operands.ok_or_else(|| bad_syntax(top))?;
    let (body, scope) = (body.hold()?, vm.env.get(vm.m).hold()?);
    Ok(vm.m.alloc(Closure { is_macro, name, parameters, body, scope })?.into())
}

fn is_name(value: Value<'_>) -> bool {
    value.downcast::<Symbol>().is_some()
}

fn define(vm: &mut Machine<'_>, frame: Ref<Frame>, is_macro: bool) -> Result<Step> {
    let top = frame.get(vm.m);
    let [target] = first(top.get(Frame::PENDING));
    match split(target) {
        Some((name, parameters)) if is_name(name) => {
            top.set(Frame::DONE, name);
            let (name, parameters) = (name.hold()?, parameters.hold()?);
            let procedure = closure(vm, &frame, name, parameters, is_macro)?;
            finish_define(vm, frame, procedure)
        }
        None if !is_macro && length(top.get(Frame::PENDING)) == Some(2) => {
            name_then(vm, frame, &DEFINE)
        }
        _ => Err(bad_syntax(top)),
    }
}

/// Notes the name that is the first operand, and evaluates the second.
fn name_then(
    vm: &mut Machine<'_>,
    frame: Ref<Frame>,
    then: &'static Constant<Then>,
) -> Result<Step> {
    let top = frame.get(vm.m);
    let operands = split(top.get(Frame::PENDING)).filter(|&(name, _)| is_name(name));
    let (name, rest) = operands.ok_or_else(|| bad_syntax(top))?;
    top.set(Frame::DONE, name);
    top.set(Frame::PENDING, rest);
    vm.next_part(frame, then)
}

fn finish_define(vm: &mut Machine<'_>, frame: Ref<Frame>, value: Slot) -> Result<Step> {
    let name = frame.get(vm.m).get(Frame::DONE).hold()?;
    vm.defined.define(vm.m, &vm.env, name, value)?;
    Ok(Step::Return(Slot::from(&UNSPECIFIED)))
}

fn finish_assign(vm: &mut Machine<'_>, frame: Ref<Frame>, value: Slot) -> Result<Step> {
    let name = frame.get(vm.m).get(Frame::DONE).hold()?;
    vm.defined.assign(vm.m, &vm.env, name, value)?;
    Ok(Step::Return(Slot::from(&UNSPECIFIED)))
}
