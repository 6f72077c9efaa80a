//! Why a run ends early, in words and as an exit status.

use crate::program::{Job, Program};
use core::{fmt, ops::RangeInclusive};
use g1gc::{ConfigError, Error, OptionError};

const FAILED_CHECK: u8 = 1;
const BAD_ARGUMENTS: u8 = 2;
const OUT_OF_MEMORY: u8 = 3;

pub(crate) enum Failure<'a> {
    UnknownWorkload(&'a str),
    Usage(&'static Program),
    Number { name: &'static str, word: &'a str, range: RangeInclusive<u32> },
    Threads { most: usize },
    SeedWraps,
    NoTimer,
    LongOptions,
    Option(OptionError<'a>),
    LogFile(&'a str),
    LargeBlock { most: usize },
    Config(ConfigError),
    NoBlock { bytes: usize },
    Heap { job: Job, block: usize, error: Error },
    Checksum { job: Job, expected: u32, found: u32 },
    Output,
}

impl Failure<'_> {
    pub(crate) fn status(&self) -> u8 {
        match self {
            Self::NoBlock { .. } | Self::Heap { .. } => OUT_OF_MEMORY,
            Self::Checksum { .. } | Self::Output => FAILED_CHECK,
            _ => BAD_ARGUMENTS,
        }
    }
}

impl From<fmt::Error> for Failure<'_> {
    fn from(_: fmt::Error) -> Self {
        Self::Output
    }
}

impl fmt::Display for Failure<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::UnknownWorkload(name) => {
                write!(f, "unknown workload '{name}'; these exist:")?;
                Program::all().try_for_each(|program| write!(f, "\n    {program}"))
            }
            Self::Usage(program) => write!(f, "give all parameters or none: {program}"),
            Self::Number { name, word, range } => {
                let (least, most) = (range.start(), range.end());
                write!(f, "{name} must be a whole number from {least} to {most}, not '{word}'")
            }
            Self::Threads { most } => {
                write!(f, "--threads can be at most {most} here; on a board each needs a core")
            }
            Self::SeedWraps => write!(f, "--seed is so large that a later thread's would be 0"),
            Self::NoTimer => write!(f, "--irq-hz needs a board"),
            Self::LongOptions => write!(f, "the collector's options are too long"),
            Self::Option(error) => error.fmt(f),
            Self::LogFile(path) => write!(f, "cannot create the log file '{path}'"),
            Self::LargeBlock { most } => write!(f, "-Xmx can be at most {}k here", most / 1024),
            Self::Config(error) => error.fmt(f),
            Self::NoBlock { bytes } => write!(f, "out of memory: no block of {bytes} bytes"),
            Self::Heap { job, block, error } => {
                write!(f, "{job} in a block of {block} bytes: {error}")
            }
            Self::Checksum { job, expected, found } => {
                write!(f, "{job} gave the checksum {found:08x} instead of {expected:08x}")
            }
            Self::Output => write!(f, "cannot write to standard output"),
        }
    }
}
