//! What a program can reach besides its output: standard input, files and a clock.

use core::time::Duration;

/// Why the system refused, in a few words.
pub type Refusal = &'static str;

const NO_FILES: Refusal = "there are no files here";

/// A stream that a program reads or writes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stream {
    /// Standard input.
    Standard,
    /// A file, by the number that the system gave it when it was opened.
    File(u32),
}

/// The services of the machine. One that is not implemented is an error for the program, except
/// that standard input is then empty.
pub trait System {
    /// The time since some fixed moment: the start of 1970, if that is known.
    fn now(&mut self) -> Option<Duration> {
        None
    }

    /// All the text of an input stream. It must be the same each time: ports keep their own place.
    fn contents(&mut self, stream: Stream) -> Result<&[u8], Refusal> {
        if stream == Stream::Standard { Ok(&[]) } else { Err(NO_FILES) }
    }

    /// Opens a file for reading, and gives its number.
    fn open(&mut self, _path: &str) -> Result<u32, Refusal> {
        Err(NO_FILES)
    }

    /// Opens an empty file for writing, and gives its number.
    fn create(&mut self, _path: &str) -> Result<u32, Refusal> {
        Err(NO_FILES)
    }

    /// Adds to a file that was created.
    fn append(&mut self, _file: u32, _text: &str) -> Result<(), Refusal> {
        Err(NO_FILES)
    }

    /// Writes out what has been appended to a file.
    fn flush(&mut self, _file: u32) -> Result<(), Refusal> {
        Err(NO_FILES)
    }

    /// Writes out and closes a file, whose number is then free.
    fn close(&mut self, _file: u32) -> Result<(), Refusal> {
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
