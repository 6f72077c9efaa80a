//! What stops a program.

use crate::{data::items, printer::Printed, system::Refusal};
use core::fmt::{self, Write};
use g1gc::{Int, Mutator, Slot, Value};

pub type Result<T, E = Fault> = core::result::Result<T, E>;

/// An error whose values are still in the heap.
pub enum Fault {
    Heap(g1gc::Error),
    /// The heap filled up with this many frames on the control stack.
    TooDeep(usize),
    Syntax {
        line: u32,
        what: &'static str,
    },
    /// `primitive` is the one that complained, if any did.
    About {
        primitive: Option<&'static str>,
        complaint: &'static str,
        culprit: Slot,
    },
    /// A syntax error in what the program reads, on this line of that.
    Input {
        line: u32,
        what: &'static str,
    },
    /// A length that a slot cannot hold.
    TooLong,
    /// The machine has no such thing.
    Lacking(&'static str),
    /// The arguments of `error`.
    Raised(Slot),
    Output,
}

impl Fault {
    pub fn about(complaint: &'static str, culprit: Value<'_>) -> Self {
        let about = |culprit| Self::About { primitive: None, complaint, culprit };
        culprit.hold().map_or_else(Self::Heap, about)
    }

    pub fn refused(refusal: Refusal, culprit: Value<'_>) -> Self {
        match refusal {
            Refusal::Because(why) => Self::about(why, culprit),
            Refusal::Heap(error) => Self::Heap(error),
        }
    }

    /// Blames the primitive `name`, unless it is one that only the library knows.
    pub fn within(mut self, name: &'static str) -> Self {
        if let Self::About { primitive, .. } = &mut self {
            *primitive = Some(name).filter(|name| !name.starts_with('%'));
        }
        self
    }

    /// Makes a syntax error one of the program's input, not of the program.
    pub fn in_input(self) -> Self {
        if let Self::Syntax { line, what } = self { Self::Input { line, what } } else { self }
    }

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

impl From<g1gc::Error> for Fault {
    fn from(error: g1gc::Error) -> Self {
        Self::Heap(error)
    }
}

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
