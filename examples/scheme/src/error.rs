//! A fault as a message for the user.

use crate::{data::items, fault::Fault, printer::Printed};
use core::fmt::{self, Write};
use g1gc::{Int, Mutator};

/// Why a program stopped, and where. It displays as `LINE: MESSAGE`.
#[derive(Debug)]
pub struct Error {
    /// Of a syntax error, or else of the start of the top-level form.
    line: u32,
    message: heapless::String<96>,
    is_cut: bool,
    is_out_of_memory: bool,
}

impl Error {
    pub(crate) fn new(m: &Mutator, fault: Fault, form_line: u32) -> Self {
        let mut message = heapless::String::new();
        Self {
            line: if let Fault::Syntax { line, .. } = fault { line } else { form_line },
            is_cut: fault.write(m, &mut message).is_err(),
            message,
            is_out_of_memory: matches!(fault, Fault::Heap(_) | Fault::TooDeep(_)),
        }
    }

    /// Whether a larger heap might have helped.
    pub fn is_out_of_memory(&self) -> bool {
        self.is_out_of_memory
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}{}", self.line, self.message, if self.is_cut { "..." } else { "" })
    }
}

impl core::error::Error for Error {}

impl Fault {
    fn write(&self, m: &Mutator, out: &mut dyn Write) -> fmt::Result {
        match self {
            Self::Heap(error) => write!(out, "{error}"),
            Self::TooDeep(frames) => {
                write!(out, "out of memory with {frames} forms unfinished: an endless recursion?")
            }
            Self::Syntax { what, .. } => write!(out, "syntax error: {what}"),
            Self::About { primitive, complaint, culprit } => {
                primitive.iter().try_for_each(|name| write!(out, "{name}: "))?;
                write!(out, "{complaint}: {}", Printed::quoted(culprit.get(m)))
            }
            Self::Input { line, what } => write!(out, "in line {line} of the input: {what}"),
            Self::TooLong => write!(out, "a length can be at most {}", Int::MAX.get()),
            Self::Lacking(what) => out.write_str(what),
            Self::Raised(arguments) => {
                let mut arguments = items(arguments.get(m));
                write!(out, "{}", Printed::plain(arguments.next().unwrap_or_default()))?;
                arguments.try_for_each(|irritant| write!(out, " {}", Printed::quoted(irritant)))
            }
            Self::Output => out.write_str("cannot write the output"),
        }
    }
}
