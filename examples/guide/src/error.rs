//! What stops a program.

use core::fmt;

/// Why a program stopped.
#[derive(Debug, PartialEq)]
pub enum Error {
    /// The heap refused, most often for lack of room.
    Heap(g1gc::Error),
    /// The program is wrong.
    Program(&'static str),
}

impl From<g1gc::Error> for Error {
    fn from(error: g1gc::Error) -> Self {
        Self::Heap(error)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Heap(error) => error.fmt(f),
            Self::Program(complaint) => f.write_str(complaint),
        }
    }
}
