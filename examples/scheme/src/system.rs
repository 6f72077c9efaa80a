//! What a program can reach besides its output: standard input, files and a clock.

use core::time::Duration;
use g1gc::{Any, Gc, Mutator, Ref};

/// Why the system did not do what it was asked.
#[derive(Clone, Copy, Debug)]
pub enum Refusal {
    /// In a few words.
    Because(&'static str),
    /// The heap refused first.
    Heap(g1gc::Error),
}

impl From<g1gc::Error> for Refusal {
    fn from(error: g1gc::Error) -> Self {
        Self::Heap(error)
    }
}

const NO_FILES: Refusal = Refusal::Because("there are no files here");

/// The services of the machine. One that is not implemented is an error for the program, except
/// that standard input is then empty.
///
/// An open file is an object of the system's choice. A [`Native`](g1gc::Native) also closes one
/// that the program forgets.
pub trait System {
    /// The time since some fixed moment: the start of 1970, if that is known.
    fn now(&mut self) -> Option<Duration> {
        None
    }

    /// All the text of a file, or else of standard input. It must be the same each time: ports keep
    /// their own place.
    fn contents(&mut self, file: Option<Gc<'_, Any>>) -> Result<&[u8], Refusal> {
        if file.is_none() { Ok(&[]) } else { Err(NO_FILES) }
    }

    /// Opens a file for reading.
    fn open(&mut self, _m: &mut Mutator, _path: &str) -> Result<Ref<Any>, Refusal> {
        Err(NO_FILES)
    }

    /// Opens an empty file for writing.
    fn create(&mut self, _m: &mut Mutator, _path: &str) -> Result<Ref<Any>, Refusal> {
        Err(NO_FILES)
    }

    /// Adds to a file that was created.
    fn append(&mut self, _file: Gc<'_, Any>, _text: &str) -> Result<(), Refusal> {
        Err(NO_FILES)
    }

    /// Writes out what has been appended to a file.
    fn flush(&mut self, _file: Gc<'_, Any>) -> Result<(), Refusal> {
        Err(NO_FILES)
    }

    /// Writes out and closes a file.
    fn close(&mut self, _file: Gc<'_, Any>) -> Result<(), Refusal> {
        Err(NO_FILES)
    }

    /// Whether there is such a file.
    fn exists(&mut self, _path: &str) -> bool {
        false
    }

    /// Removes a file.
    fn delete(&mut self, _path: &str) -> Result<(), Refusal> {
        Err(NO_FILES)
    }
}

/// A system with no services.
pub struct Isolated;

impl System for Isolated {}
