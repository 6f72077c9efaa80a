//! The evaluator's state: a control stack with one [`Frame`] in the heap for each unfinished form.
//!
//! A form's frame is off the stack when its last part is evaluated, which makes tail calls proper.
//!
//! A continuation is a pointer to the top frame. Frames change as their forms progress, so one that
//! a continuation shares is copied when its turn comes. Capturing thus costs the same at any depth.

use crate::{
    data::{self, Port, split},
    fault::{Fault, Result},
    scope::Defined,
    symbols::{BuiltIn, Symbols},
    system::System,
};
use core::fmt;
use g1gc::{Constant, Gc, Mutator, Ref, Slot, Trace, Value};

pub struct Machine<'a> {
    pub m: &'a mut Mutator,
    pub out: &'a mut dyn fmt::Write,
    pub system: &'a mut dyn System,
    pub standard_input: Option<Ref<Port>>,
    pub standard_output: Option<Ref<Port>>,
    pub symbols: Symbols,
    pub defined: Defined,
    pub env: Slot,
    pub stack: Option<Ref<Frame>>,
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
    pub then: Slot,
    /// A continuation may come back to this frame, and so to all below it.
    is_shared: bool,
    pub form: Slot,
    /// The parts of the form that are still to be looked at.
    pub pending: Slot,
    /// The values so far, last first, or the name that is to get one.
    pub done: Slot,
    env: Slot,
    pub below: Option<Ref<Frame>>,
}

/// Carries on with a frame, now off the stack, given the value that it waited for.
pub type Then = fn(&mut Machine<'_>, Ref<Frame>, Slot) -> Result<Step>;

static SEQUENCE: Constant<Then> = Constant::new(|vm, frame, _| vm.sequence(frame));

impl<'a> Machine<'a> {
    pub fn new(
        m: &'a mut Mutator,
        out: &'a mut dyn fmt::Write,
        system: &'a mut dyn System,
        built_in: BuiltIn,
    ) -> Result<Self> {
        let symbols = Symbols::new(m, built_in)?;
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

    pub fn resume(&mut self, frame: Ref<Frame>, value: Slot) -> Result<Step> {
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
    pub fn frame(&mut self, form: Slot, pending: Slot) -> Result<Ref<Frame>> {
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

    pub fn push(&mut self, frame: Ref<Frame>, then: &'static Constant<Then>) {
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
}

pub fn bad_syntax(frame: Gc<'_, Frame>) -> Fault {
    Fault::about("bad syntax", frame.get(Frame::FORM))
}
