//! The values that options take.

use super::problem::Problem;
use crate::api::config::plan::Plan;
use core::time::Duration;

const SIZE: Problem = Problem::Expected("a whole number and optionally k, m or g, as in 128k");
const NUMBER: Problem = Problem::Expected("a whole number");
const MILLIS: Problem = Problem::Expected("milliseconds without a unit, as in 200 or 0.05");
const PLAN: Problem = Problem::Expected("sweep, compact, classic or adaptive");
const FILE: Problem = Problem::Expected("a file name, in double quotes if it has spaces");

pub(super) fn size(text: &str) -> Result<usize, Problem> {
    scaled(text, SIZE)?.try_into().map_err(|_| Problem::TooLarge)
}

pub(super) fn number(text: &str) -> Result<u32, Problem> {
    digits(text, NUMBER)?.try_into().map_err(|_| Problem::TooLarge)
}

/// A time, and whether it had a size suffix.
pub(super) fn millis(text: &str) -> Result<(Duration, bool), Problem> {
    let (whole, ns) = match text.split_once('.') {
        Some(("", fraction)) => (0, nanoseconds(fraction)?),
        Some((whole, fraction)) => (digits(whole, MILLIS)?, nanoseconds(fraction)?),
        None => (scaled(text, MILLIS)?, 0),
    };
    let ns = whole.checked_mul(1_000_000).and_then(|whole| whole.checked_add(ns));
    Ok((Duration::from_nanos(ns.ok_or(Problem::TooLarge)?), suffix(text).is_some()))
}

pub(super) fn plan(text: &str) -> Result<Plan, Problem> {
    Plan::ALL.into_iter().find(|plan| plan.name().eq_ignore_ascii_case(text)).ok_or(PLAN)
}

pub(super) fn file(text: &str) -> Result<&str, Problem> {
    let quoted = text.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
    let name = quoted.or((!text.contains(super::is_space)).then_some(text));
    name.filter(|name| !name.is_empty() && !name.contains('"')).ok_or(FILE)
}

/// The digits after a millisecond's point. Those below a nanosecond are dropped.
fn nanoseconds(fraction: &str) -> Result<u64, Problem> {
    if !is_digits(fraction) {
        return Err(MILLIS);
    }
    let padded = fraction.bytes().chain(core::iter::repeat(b'0')).take(6);
    Ok(padded.fold(0, |ns, digit| ns * 10 + u64::from(digit - b'0')))
}

fn scaled(text: &str, malformed: Problem) -> Result<u64, Problem> {
    let (number, factor) = suffix(text).unwrap_or((text, 1));
    digits(number, malformed)?.checked_mul(factor).ok_or(Problem::TooLarge)
}

fn suffix(text: &str) -> Option<(&str, u64)> {
    [(['k', 'K'], 1 << 10), (['m', 'M'], 1 << 20), (['g', 'G'], 1 << 30)]
        .into_iter()
        .find_map(|(letter, factor)| Some((text.strip_suffix(letter)?, factor)))
}

fn digits(text: &str, malformed: Problem) -> Result<u64, Problem> {
    if is_digits(text) { text.parse().map_err(|_| Problem::TooLarge) } else { Err(malformed) }
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}
