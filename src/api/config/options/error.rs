//! What can be wrong with an option.

use super::{problem::Problem, spelling::Suggestion};
use core::{fmt, time::Duration};

/// Why options were refused. Its text names the option and, where it can, the right spelling.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct OptionError<'a> {
    pub(super) word: &'a str,
    pub(super) problem: Problem,
}

impl fmt::Display for OptionError<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let word = self.word;
        match self.problem {
            Problem::Unknown => write!(f, "unknown option '{word}'"),
            Problem::Expected(what) => write!(f, "option '{word}' needs {what}"),
            Problem::TooLarge => return write!(f, "the value of option '{word}' is too large"),
            Problem::OtherCollector => {
                return write!(f, "option '{word}' conflicts with -XX:+UseG1GC: there is only G1");
            }
            Problem::Config(error) => return error.fmt(f),
        }?;
        Suggestion::for_word(word).map_or(Ok(()), |right| write!(f, ": did you mean '{right}'?"))
    }
}

impl core::error::Error for OptionError<'_> {}

/// An option that was accepted, but probably does not mean what its writer meant.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct OptionWarning<'a> {
    pub(super) word: &'a str,
    pub(super) time: Duration,
}

impl fmt::Display for OptionWarning<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (word, millis) = (self.word, self.time.as_millis() as u64);
        let plain = word.trim_end_matches(|c: char| c.is_ascii_alphabetic());
        write!(
            f,
            "'{word}' is read as {millis} ms, because the letter is a size suffix, as in HotSpot: \
             did you mean '{plain}'?"
        )
    }
}
