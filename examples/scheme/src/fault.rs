//! What stops a program, while its values are still in the heap.

use crate::system::Refusal;
use g1gc::{Slot, Value};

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
}

impl From<g1gc::Error> for Fault {
    fn from(error: g1gc::Error) -> Self {
        Self::Heap(error)
    }
}
