//! A small Scheme, all of whose data lives in a g1gc heap: code, environments, symbols and the
//! control stack. It needs no allocator, and no input makes its native stack grow.

#![no_std]
#![forbid(unsafe_code)]

mod data;
mod error;
mod forms;
mod machine;
mod primitives;
mod printer;
mod reader;
mod scope;
mod source;
mod symbols;

pub use error::Error;

use core::fmt;
use error::{Fault, Result};
use g1gc::Mutator;
use machine::Machine;
use source::Source;

/// Reads and evaluates the forms in `file` one by one, up to the first error.
pub fn run(m: &mut Mutator, file: &[u8], out: &mut dyn fmt::Write) -> Result<(), Error> {
    let mut source = Source::new(file);
    if let Some(line) = source.first_bad_line() {
        let advice =
            "this is not text: save the file as UTF-8, or as UTF-16 with a byte-order mark";
        return Err(Error::new(m, Fault::Syntax { line, what: advice }, line));
    }
    let mut line = 1;
    let outcome = Machine::new(m, out).and_then(|mut machine| {
        while reader::skip_space(&mut source)? {
            line = source.line;
            let form = reader::read(machine.m, &machine.symbols, &mut source)?;
            machine.evaluate(form)?;
        }
        Ok(())
    });
    outcome.map_err(|fault| Error::new(m, fault, line))
}
