//! Numbers to and from text.

use super::{
    HAS_FLONUMS, Number, Operation, bignum::Digits, combine, flonum, integer, require_flonums,
};
use crate::fault::Result;
use core::fmt;
use g1gc::{Mutator, Slot};

/// The most characters in a flonum.
const LONGEST: usize = 100;

/// What a word turns out to be.
pub enum Numeral {
    Number(Slot),
    /// A number of a kind that the language does not have, and what to say about it.
    Unsupported(&'static str),
    Other,
}

pub fn parse(m: &mut Mutator, word: impl Iterator<Item = char> + Clone) -> Result<Numeral> {
    let mut ahead = word.clone();
    let (radix, prefix) = match [ahead.next(), ahead.next().map(|c| c.to_ascii_lowercase())] {
        [Some('#'), Some('b')] => (2, 2),
        [Some('#'), Some('o')] => (8, 2),
        [Some('#'), Some('d')] => (10, 2),
        [Some('#'), Some('x')] => (16, 2),
        _ => (10, 0),
    };
    let word = word.skip(prefix);
    let sign = word.clone().next().filter(|c| "+-".contains(*c));
    let unsigned = word.clone().skip(sign.is_some().into());
    let is = |name: &str| word.clone().eq(name.chars());
    let has_only = |signs: &str| unsigned.clone().all(|c| c.is_digit(radix) || signs.contains(c));

    let specials = [("+inf.0", f64::INFINITY), ("-inf.0", -f64::INFINITY), ("+nan.0", f64::NAN)];
    if let Some((_, value)) = specials.into_iter().find(|(name, _)| is(name)) {
        flonum(m, value).map(Numeral::Number)
    } else if !unsigned.clone().find(|&c| c != '.').is_some_and(|c| c.is_digit(radix)) {
        Ok(Numeral::Other)
    } else if has_only("") {
        let operation = if sign == Some('-') { Operation::Subtract } else { Operation::Add };
        let (base, mut total) = (integer(m, radix.into())?, integer(m, 0)?);
        for digit in unsigned.filter_map(|c| c.to_digit(radix)) {
            let shifted = combine(m, Operation::Multiply, &total, &base)?;
            let digit = integer(m, digit.into())?;
            total = combine(m, operation, &shifted, &digit)?;
        }
        Ok(Numeral::Number(total))
    } else if has_only("/") {
        Ok(Numeral::Unsupported("fractions are not supported: write a decimal"))
    } else if radix == 10 && has_only(".eE+-") {
        decimal(m, word)
    } else if has_only(".eE+-i") && word.last() == Some('i') {
        Ok(Numeral::Unsupported("complex numbers are not supported"))
    } else {
        Ok(Numeral::Other)
    }
}

fn decimal(m: &mut Mutator, mut word: impl Iterator<Item = char>) -> Result<Numeral> {
    require_flonums()?;
    let mut text = heapless::String::<LONGEST>::new();
    if word.any(|c| text.push(c).is_err()) {
        return Ok(Numeral::Unsupported("this decimal has too many digits"));
    }
    text.parse().map_or(Ok(Numeral::Other), |value| flonum(m, value).map(Numeral::Number))
}

impl fmt::Display for Number<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Fixnum(n) => write!(f, "{n}"),
            Self::Bignum(n) => write!(f, "{}", Digits::Big(n)),
            Self::Flonum(_) if !HAS_FLONUMS => Err(fmt::Error),
            Self::Flonum(x) if x.is_nan() => f.write_str("+nan.0"),
            Self::Flonum(f64::INFINITY) => f.write_str("+inf.0"),
            Self::Flonum(f64::NEG_INFINITY) => f.write_str("-inf.0"),
            // This form has a point or an exponent, and the fewest digits that read back the same.
            Self::Flonum(x) => write!(f, "{x:?}"),
        }
    }
}
