//! A small Scheme, all of whose data lives in a g1gc heap: code, environments, symbols and the
//! control stack. It needs no allocator, and no input makes its native stack grow.

#![no_std]
#![forbid(unsafe_code)]

mod characters;
mod data;
mod error;
mod forms;
mod library;
mod machine;
mod numbers;
mod primitives;
mod printer;
mod reader;
mod scope;
mod source;
mod symbols;
mod system;

pub use error::Error;
pub use system::{Refusal, System};

use core::fmt;
use error::{Fault, Result};
use g1gc::Mutator;
use machine::Machine;
use source::Source;

/// Reads and evaluates the forms in `file` one by one, up to the first error. The program's input
/// is empty, and it has no files and no clock.
pub fn run(m: &mut Mutator, file: &[u8], out: &mut dyn fmt::Write) -> Result<(), Error> {
    run_on(m, file, out, &mut system::Isolated)
}

/// Like [`run`], with the input, files and clock of `system`.
pub fn run_on(
    m: &mut Mutator,
    file: &[u8],
    out: &mut dyn fmt::Write,
    system: &mut dyn System,
) -> Result<(), Error> {
    let mut source = Source::new(file);
    if let Some(line) = source.first_bad_line() {
        let advice =
            "this is not text: save the file as UTF-8, or as UTF-16 with a byte-order mark";
        return Err(Error::new(m, Fault::Syntax { line, what: advice }, line));
    }
    let mut line = 1;
    let outcome = Machine::new(m, out, system).and_then(|mut machine| {
        while reader::skip_space(&mut source)? {
            line = source.line;
            if let Some(form) = reader::read(machine.m, &machine.symbols, &mut source)? {
                machine.evaluate(form)?;
            }
        }
        Ok(())
    });
    outcome.map_err(|fault| Error::new(m, fault, line))
}
