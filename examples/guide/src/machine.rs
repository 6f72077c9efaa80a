//! Runs lists as code.

mod words;

use crate::{
    Error, reader,
    value::{List, Value, ValueView},
};
use core::fmt::Write;
use g1gc::{
    Mutator, Ref, Str,
    collections::{Map, Vector},
};

/// Calls nest on the native stack, of which a board has little.
const MAX_DEPTH: u32 = 32;

/// An interpreter. All that its programs can reach, they reach from its two roots.
pub struct Machine<'a> {
    pub(crate) out: &'a mut dyn Write,
    pub(crate) stack: List,
    pub(crate) names: Ref<Map<Ref<Str>, Value>>,
    depth: u32,
}

impl<'a> Machine<'a> {
    /// One that prints to `out`.
    pub fn new(m: &mut Mutator, out: &'a mut dyn Write) -> Result<Self, g1gc::Error> {
        Ok(Self { out, stack: m.alloc(Vector::new())?, names: m.alloc(Map::new())?, depth: 0 })
    }

    /// Runs a program. An error empties the stack, and keeps the definitions.
    pub fn run(&mut self, m: &mut Mutator, source: &str) -> Result<(), Error> {
        let outcome = reader::read(m, source).and_then(|code| self.call(m, &code));
        outcome.inspect_err(|_| self.stack.get(m).truncate(0))
    }

    pub(crate) fn call(&mut self, m: &mut Mutator, code: &List) -> Result<(), Error> {
        if self.depth == MAX_DEPTH {
            return Err(Error::Program("calls nest too deeply"));
        }
        m.poll(); // A program may loop for long without allocating: mistake 3.
        self.depth += 1;
        // By index, since a step may allocate: mistake 2.
        let outcome = (0..code.get(m).len()).try_for_each(|index| self.step(m, code, index));
        self.depth -= 1;
        outcome
    }

    fn step(&mut self, m: &mut Mutator, code: &List, index: usize) -> Result<(), Error> {
        // Looking a word up allocates nothing, so it works on views and makes no root.
        let item = code.get(m).at(index);
        let ValueView::Word(name) = item else {
            let item = item.hold()?;
            return self.push(m, item);
        };
        let Some(meaning) = self.names.get(m).lookup(name) else {
            let word = words::find(name.as_str()).ok_or(Error::Program("unknown word"))?;
            return word(self, m);
        };
        match meaning.hold()? {
            Value::List(code) => self.call(m, &code),
            value => self.push(m, value),
        }
    }

    pub(crate) fn push(&self, m: &mut Mutator, value: Value) -> Result<(), Error> {
        Ok(self.stack.push(m, value)?)
    }

    pub(crate) fn pop<'m>(&self, m: &'m Mutator) -> Result<ValueView<'m>, Error> {
        self.stack.get(m).pop().ok_or(Error::Program("the stack is empty"))
    }
}
