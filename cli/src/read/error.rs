//! Why a file gave no report.

use std::fmt;

use crate::units::count;

/// The newest format that this reader knows.
pub(super) const VERSION: u32 = 1;

/// Why a file gave no report.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ReadError {
    /// It is an archive.
    Compressed,
    /// Its format is this newer one.
    Version(u32),
    /// It is a log of JDK 9 or later.
    Unified,
    /// It is a log of another of HotSpot's collectors, as this line shows.
    OtherCollector(usize),
    /// It is the text of defmt frames, which [`Capture`](crate::frames::Capture) turns into a log.
    Frames,
    /// It is not text.
    Binary,
    /// Its only pauses are cut off or damaged, the first on this line.
    Unfinished(usize),
    /// It is a log, of a run that never collected.
    NoPauses,
    /// None of this many lines is from a log.
    NoEvents(usize),
}

impl fmt::Display for ReadError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Compressed => {
                write!(f, "the file is compressed: unpack it, or pipe it in from zcat")
            }
            Self::Version(found) => write!(
                f,
                "the log has format {found}, and this reader knows only {VERSION}: use a newer g1gc"
            ),
            Self::Unified => write!(
                f,
                "no GC events in a known format: this is a log of JDK 9 or later, and only those \
                 of g1gc and of JDK 7 and 8's G1 can be read"
            ),
            Self::OtherCollector(line) => write!(
                f,
                "line {line} is from the Serial, Parallel or CMS collector, and only G1's logs can \
                 be read: record one with -XX:+UseG1GC"
            ),
            Self::Frames => write!(f, "these are defmt frames: `g1gc decode` makes a log of them"),
            Self::Binary => {
                write!(f, "no GC events: this is not text, and raw defmt bytes need --elf FIRMWARE")
            }
            Self::Unfinished(line) => {
                write!(
                    f,
                    "no whole pause: the one that begins on line {line} is cut off or damaged"
                )
            }
            Self::NoPauses => write!(f, "no GC events: the log ends before the first pause"),
            Self::NoEvents(lines) => write!(
                f,
                "no GC events in {}: record a log with -verbose:gc or -XX:+PrintGCDetails",
                count(lines, "line")
            ),
        }
    }
}

impl std::error::Error for ReadError {}
