//! The evaluator: a loop over [`Step`]s, which looks up names and applies procedures.

use crate::{
    data::{self, Closure, Pair, Symbol, cons, expect, length, split},
    fault::{Fault, Result},
    forms::{self, Keyword},
    library,
    machine::{Frame, Machine, Step, Then, bad_syntax},
    primitive::Primitive,
    reader,
    scope::{self, LIBRARY},
};
use core::iter;
use g1gc::{Constant, Gc, Ref, Slot, Value};

/// Running out of memory with more frames than this is put down to recursion.
const DEEP: usize = 32;

static OPERATOR: Constant<Then> = Constant::new(operator);
static OPERAND: Constant<Then> = Constant::new(operand);
static EXPANSION: Constant<Then> = Constant::new(expansion);
static RETRY: Constant<Then> = Constant::new(retry);

impl Machine<'_> {
    /// Evaluates a top-level form.
    pub fn evaluate(&mut self, form: Slot) -> Result<()> {
        self.env = Slot::Null;
        let mut step = Step::Eval(form);
        loop {
            let next = match step {
                Step::Eval(form) => self.eval(form),
                Step::Apply(procedure, arguments) => self.apply(procedure, arguments),
                Step::Return(value) => match self.stack.take() {
                    Some(frame) => self.resume(frame, value),
                    None => return Ok(()),
                },
            };
            step = next.map_err(|fault| self.explain(fault))?;
        }
    }

    fn eval(&mut self, form: Slot) -> Result<Step> {
        if let Some(name) = form.get(self.m).downcast::<Symbol>() {
            if let Some(value) = scope::lookup(self.env.get(self.m), name) {
                return Ok(Step::Return(value.hold()?));
            }
            let source = library::source(name);
            let mut source = source.ok_or_else(|| Fault::about("unbound name", name.into()))?;
            let definition = reader::read(self.m, &self.symbols, &mut source)?;
            let definition = definition.expect("it begins with `(define`");
            let frame = self.frame(form, Slot::Null)?;
            self.env = Slot::from(&LIBRARY);
            self.push(frame, &RETRY);
            Ok(Step::Eval(definition))
        } else if split(form.get(self.m)).is_some() {
            let parts = form.get(self.m).hold()?;
            let frame = self.frame(form, parts)?;
            self.next_part(frame, &OPERATOR)
        } else if form.get(self.m) == Value::Null {
            Err(Fault::about("bad syntax", Value::Null))
        } else {
            Ok(Step::Return(form))
        }
    }

    fn apply(&mut self, procedure: Slot, arguments: Slot) -> Result<Step> {
        if let Some(primitive) = procedure.get(self.m).constant::<Primitive>() {
            return primitive.call(self, &arguments);
        }
        let closure = expect::<Closure>(procedure.get(self.m), "not a procedure")?.hold()?;
        self.env = scope::bind(self.m, &closure, arguments)?;
        let body = closure.get(self.m).get(Closure::BODY);
        match split(body) {
            Some((only, Value::Null)) => Ok(Step::Eval(only.hold()?)),
            _ => {
                let (form, pending) = (body.hold()?, body.hold()?);
                let frame = self.frame(form, pending)?;
                self.sequence(frame)
            }
        }
    }

    /// Improves a fault with what the stack knows.
    fn explain(&mut self, fault: Fault) -> Fault {
        let stack = self.stack.take();
        let top = stack.as_ref().map(|top| top.get(self.m));
        let frames = iter::successors(top, |frame| frame.get(Frame::BELOW));
        let is_expanding =
            |frame: &Gc<'_, Frame>| frame.get(Frame::THEN) == Value::from(&EXPANSION);
        match (fault, frames.clone().find(is_expanding)) {
            (Fault::Heap(g1gc::Error::OutOfMemory | g1gc::Error::OverheadLimit), _)
                if frames.clone().count() > DEEP =>
            {
                Fault::TooDeep(frames.count())
            }
            // A macro takes its form apart unchecked, so it fails on one of the wrong shape.
            (Fault::About { .. } | Fault::Raised(_), Some(frame)) => bad_syntax(frame),
            (fault, _) => fault,
        }
    }
}

/// The first part of a form is known, and says what kind of form it is.
fn operator(vm: &mut Machine<'_>, frame: Ref<Frame>, operator: Slot) -> Result<Step> {
    let (top, value) = (frame.get(vm.m), operator.get(vm.m));
    let count = length(top.get(Frame::PENDING)).ok_or_else(|| bad_syntax(top))?;
    if let Some(keyword) = value.constant::<Keyword>() {
        keyword.start(vm, frame, count)
    } else if value.downcast::<Closure>().is_some_and(|closure| closure.get(Closure::IS_MACRO)) {
        let operands = top.get(Frame::PENDING).hold()?;
        vm.push(frame, &EXPANSION);
        Ok(Step::Apply(operator, operands))
    } else {
        operand(vm, frame, operator)
    }
}

fn operand(vm: &mut Machine<'_>, frame: Ref<Frame>, value: Slot) -> Result<Step> {
    let done = frame.get(vm.m).get(Frame::DONE).hold()?;
    let done = cons(vm.m, value, done)?;
    let top = frame.get(vm.m);
    if top.get(Frame::PENDING) != Value::Null {
        top.set(Frame::DONE, done.get(vm.m));
        return vm.next_part(frame, &OPERAND);
    }
    let call = data::reverse(done.get(vm.m), Value::Null);
    let (procedure, arguments) = split(call).expect("the operator is in it");
    Ok(Step::Apply(procedure.hold()?, arguments.hold()?))
}

/// Overwrites the form with its expansion, so that it is expanded only once.
fn expansion(vm: &mut Machine<'_>, frame: Ref<Frame>, expansion: Slot) -> Result<Step> {
    let (car, cdr) = match split(expansion.get(vm.m)) {
        Some((car, cdr)) => (car.hold()?, cdr.hold()?),
        None => (Slot::from(forms::BEGIN), cons(vm.m, expansion, Slot::Null)?),
    };
    let form = frame.get(vm.m).get(Frame::FORM);
    let pair = expect::<Pair>(form, "bad syntax")?;
    pair.set(Pair::CAR, car.get(vm.m));
    pair.set(Pair::CDR, cdr.get(vm.m));
    Ok(Step::Eval(form.hold()?))
}

/// The library's definition of the name that is the frame's form has been loaded.
fn retry(vm: &mut Machine<'_>, frame: Ref<Frame>, _: Slot) -> Result<Step> {
    Ok(Step::Eval(frame.get(vm.m).get(Frame::FORM).hold()?))
}
