//! The evaluator: a loop over [`Step`]s, with one [`Frame`] in the heap for each unfinished form.
//!
//! A form's frame is off the stack when its last part is evaluated, which makes tail calls proper.
//!
//! A continuation is a pointer to the top frame. Frames change as their forms progress, so one that
//! a continuation shares is copied when its turn comes. Capturing thus costs the same at any depth.

use crate::{
    data::{self, Closure, Pair, Port, Symbol, cons, expect, length, split},
    error::{Fault, Result},
    forms::{self, Keyword},
    library,
    primitives::Primitive,
    reader,
    scope::{self, Defined, LIBRARY},
    symbols::Symbols,
    system::System,
};
use core::{fmt, iter};
use g1gc::{Constant, Gc, Mutator, Ref, Slot, Trace, Value};

/// Running out of memory with more frames than this is put down to recursion.
const DEEP: usize = 32;

pub struct Machine<'a> {
    pub m: &'a mut Mutator,
    pub out: &'a mut dyn fmt::Write,
    pub system: &'a mut dyn System,
    pub standard_input: Option<Ref<Port>>,
    pub standard_output: Option<Ref<Port>>,
    pub symbols: Symbols,
    pub defined: Defined,
    pub env: Slot,
    stack: Option<Ref<Frame>>,
}

pub enum Step {
    /// Evaluate this in the current environment.
    Eval(Slot),
    /// Call a procedure with a list of arguments that nothing else refers to.
    Apply(Slot, Slot),
    /// Hand a value to the top frame.
    Return(Slot),
}

#[derive(Trace)]
pub struct Frame {
    /// A [`Then`].
    then: Slot,
    /// A continuation may come back to this frame, and so to all below it.
    is_shared: bool,
    pub form: Slot,
    /// The parts of the form that are still to be looked at.
    pub pending: Slot,
    /// The values so far, last first, or the name that is to get one.
    pub done: Slot,
    env: Slot,
    below: Option<Ref<Frame>>,
}

/// Carries on with a frame, now off the stack, given the value that it waited for.
pub type Then = fn(&mut Machine<'_>, Ref<Frame>, Slot) -> Result<Step>;

static OPERATOR: Constant<Then> = Constant::new(operator);
static OPERAND: Constant<Then> = Constant::new(operand);
static EXPANSION: Constant<Then> = Constant::new(expansion);
static RETRY: Constant<Then> = Constant::new(retry);
static SEQUENCE: Constant<Then> = Constant::new(|vm, frame, _| vm.sequence(frame));

impl<'a> Machine<'a> {
    pub fn new(
        m: &'a mut Mutator,
        out: &'a mut dyn fmt::Write,
        system: &'a mut dyn System,
    ) -> Result<Self> {
        let symbols = Symbols::new(m)?;
        Ok(Self {
            m,
            out,
            system,
            standard_input: None,
            standard_output: None,
            symbols,
            defined: Defined::default(),
            env: Slot::Null,
            stack: None,
        })
    }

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

    fn resume(&mut self, frame: Ref<Frame>, value: Slot) -> Result<Step> {
        let frame =
            if frame.get(self.m).get(Frame::IS_SHARED) { self.unshare(&frame)? } else { frame };
        let top = frame.get(self.m);
        self.stack = top.get(Frame::BELOW).map(Gc::hold).transpose()?;
        self.env = top.get(Frame::ENV).hold()?;
        let then = top.get(Frame::THEN).constant::<Then>().expect("`push` set it");
        then(self, frame, value)
    }

    /// The stack as it is now, for a continuation: its top frame, or null.
    pub fn share_stack(&self) -> Result<Slot> {
        let Some(top) = &self.stack else { return Ok(Slot::Null) };
        top.get(self.m).set(Frame::IS_SHARED, true);
        Ok(top.get(self.m).hold()?.into())
    }

    pub fn replace_stack(&mut self, top: Option<Ref<Frame>>) {
        self.stack = top;
    }

    /// A copy of a shared frame that is free to change.
    fn unshare(&mut self, shared: &Ref<Frame>) -> Result<Ref<Frame>> {
        // The values so far will be reversed in place, so they are copied too.
        let done = shared.get(self.m).get(Frame::DONE).hold()?;
        let done = data::copy_list(self.m, done)?;
        let top = shared.get(self.m);
        let below = top.get(Frame::BELOW).inspect(|below| below.set(Frame::IS_SHARED, true));
        let copy = Frame {
            then: top.get(Frame::THEN).hold()?,
            is_shared: false,
            form: top.get(Frame::FORM).hold()?,
            pending: top.get(Frame::PENDING).hold()?,
            done,
            env: top.get(Frame::ENV).hold()?,
            below: below.map(Gc::hold).transpose()?,
        };
        Ok(self.m.alloc(copy)?)
    }

    /// A frame that fits on top of the stack.
    fn frame(&mut self, form: Slot, pending: Slot) -> Result<Ref<Frame>> {
        let env = self.env.get(self.m).hold()?;
        let below = self.stack.as_ref().map(|top| top.get(self.m).hold()).transpose()?;
        Ok(self.m.alloc(Frame {
            then: Slot::Null,
            is_shared: false,
            form,
            pending,
            done: Slot::Null,
            env,
            below,
        })?)
    }

    fn push(&mut self, frame: Ref<Frame>, then: &'static Constant<Then>) {
        frame.get(self.m).set(Frame::THEN, then.into());
        self.stack = Some(frame);
    }

    /// Evaluates the next part of the frame's form, and `then` carries on.
    pub fn next_part(&mut self, frame: Ref<Frame>, then: &'static Constant<Then>) -> Result<Step> {
        let top = frame.get(self.m);
        let (part, rest) = split(top.get(Frame::PENDING)).ok_or_else(|| bad_syntax(top))?;
        top.set(Frame::PENDING, rest);
        let part = part.hold()?;
        self.push(frame, then);
        Ok(Step::Eval(part))
    }

    /// Evaluates the remaining parts in turn.
    pub fn sequence(&mut self, frame: Ref<Frame>) -> Result<Step> {
        match split(frame.get(self.m).get(Frame::PENDING)) {
            Some((last, Value::Null)) => Ok(Step::Eval(last.hold()?)),
            _ => self.next_part(frame, &SEQUENCE),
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
            (Fault::Heap(g1gc::Error::OutOfMemory), _) if frames.clone().count() > DEEP => {
                Fault::TooDeep(frames.count())
            }
            // A macro takes its form apart unchecked, so it fails on one of the wrong shape.
            (Fault::About { .. } | Fault::Raised(_), Some(frame)) => bad_syntax(frame),
            (fault, _) => fault,
        }
    }
}

pub fn bad_syntax(frame: Gc<'_, Frame>) -> Fault {
    Fault::about("bad syntax", frame.get(Frame::FORM))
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
