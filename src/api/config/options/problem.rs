//! The reasons to refuse an option.

use crate::api::error::ConfigError;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Problem {
    Unknown,
    Expected(&'static str),
    TooLarge,
    OtherCollector,
    Config(ConfigError),
}
