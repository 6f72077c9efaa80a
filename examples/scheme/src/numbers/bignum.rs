//! Integers too large for a slot, by the methods taught at school.
//!
//! Each operation allocates its result first, and then works on bare references.

use super::Number;
use crate::fault::{Fault, Result};
use core::{cmp::Ordering, fmt};
use g1gc::{Array, Gc, Int, Mutator, Ref, Slot, Trace};

/// A power of ten, so that printing needs no division and hence no scratch space.
const BASE: u64 = 1_000_000_000;

/// The digits of the magnitude, least significant first. The last few may be zero.
pub type Bignum = Array<u32, Sign>;

#[derive(Trace)]
pub struct Sign {
    is_negative: bool,
}

/// Either kind of integer, seen as digits.
#[derive(Clone, Copy)]
pub enum Digits<'m> {
    Small(i32),
    Big(Gc<'m, Bignum>),
}

impl<'m> Digits<'m> {
    fn of(m: &'m Mutator, integer: &Slot) -> Result<Self> {
        let digits = Number::of(integer.get(m)).and_then(Number::digits);
        digits.ok_or_else(|| Fault::about("not an exact integer", integer.get(m)))
    }

    fn is_negative(self) -> bool {
        match self {
            Self::Small(n) => n < 0,
            Self::Big(n) => n.get(Sign::IS_NEGATIVE),
        }
    }

    /// Zero beyond the end.
    fn at(self, index: usize) -> u64 {
        match (self, index) {
            (Self::Small(n), 0) => u64::from(n.unsigned_abs()) % BASE,
            (Self::Small(n), 1) => u64::from(n.unsigned_abs()) / BASE,
            (Self::Big(n), _) if index < n.len() => n.at(index).into(),
            _ => 0,
        }
    }

    /// Without leading zeros.
    fn len(self) -> usize {
        let room = if let Self::Big(n) = self { n.len() } else { 2 };
        (0..room).rfind(|&index| self.at(index) != 0).map_or(0, |top| top + 1)
    }

    /// The number that the `count` digits below `end` make. Those below the first are zero.
    fn window(self, end: usize, count: usize) -> u128 {
        let digits = (1..=count).map(|back| end.checked_sub(back).map_or(0, |it| self.at(it)));
        digits.fold(0, |sum, digit| sum * u128::from(BASE) + u128::from(digit))
    }

    /// Compares magnitudes, with that of `other` moved up by `shift` digits.
    fn compare_shifted(self, other: Self, shift: usize) -> Ordering {
        let places = (0..self.len().saturating_sub(shift).max(other.len())).rev();
        let mut orders = places.map(|index| self.at(index + shift).cmp(&other.at(index)));
        orders.find(|order| order.is_ne()).unwrap_or(Ordering::Equal)
    }

    pub fn compare(self, other: Self) -> Ordering {
        let (a, b) = if self.is_negative() { (other, self) } else { (self, other) };
        other.is_negative().cmp(&self.is_negative()).then_with(|| a.compare_shifted(b, 0))
    }

    /// The nearest flonum up to 10^36. Beyond that the last bits may be off.
    pub fn to_f64(self) -> f64 {
        let (len, leading) = (self.len(), self.len().min(4));
        let magnitude = (leading..len).fold(self.window(len, leading) as f64, |x, _| x * 1e9);
        if self.is_negative() { -magnitude } else { magnitude }
    }
}

impl fmt::Display for Digits<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let top = self.len().saturating_sub(1);
        write!(f, "{}{}", if self.is_negative() { "-" } else { "" }, self.at(top))?;
        (0..top).rev().try_for_each(|index| write!(f, "{:09}", self.at(index)))
    }
}

fn zeros(m: &mut Mutator, len: usize, is_negative: bool) -> Result<Ref<Bignum>> {
    Ok(m.alloc(Array::with_head(Sign { is_negative }, len, 0))?)
}

/// Makes it a fixnum if it fits.
fn finish(m: &Mutator, result: Ref<Bignum>) -> Slot {
    let digits = Digits::Big(result.get(m));
    let magnitude = (digits.at(1) * BASE + digits.at(0)) as i64;
    let low = if digits.is_negative() { -magnitude } else { magnitude };
    let fixnum = i32::try_from(low).ok().and_then(Int::new).filter(|_| digits.len() <= 2);
    fixnum.map_or_else(|| result.into(), Slot::Int)
}

/// Adds `factor` times the magnitude of `term` to `total`, from digit `shift` up. The factor is at
/// most `BASE` either way, and the caller sees to it that the sum fits and is not negative.
fn accumulate(total: Gc<'_, Bignum>, term: Digits<'_>, factor: i64, shift: usize) {
    let (len, mut carry) = (term.len(), 0);
    for index in shift..total.len() {
        if index - shift >= len && carry == 0 {
            break;
        }
        let sum = i64::from(total.at(index)) + factor * term.at(index - shift) as i64 + carry;
        total.set_at(index, sum.rem_euclid(BASE as i64) as u32);
        carry = sum.div_euclid(BASE as i64);
    }
}

pub fn from_i64(m: &mut Mutator, n: i64) -> Result<Slot> {
    let (result, magnitude) = (zeros(m, 3, n < 0)?, n.unsigned_abs());
    let digits = [magnitude % BASE, magnitude / BASE % BASE, magnitude / BASE / BASE];
    result.get(m).write(0, &digits.map(|digit| digit as u32));
    Ok(finish(m, result))
}

pub fn add(m: &mut Mutator, a: &Slot, b: &Slot, negates_b: bool) -> Result<Slot> {
    let len = Digits::of(m, a)?.len().max(Digits::of(m, b)?.len());
    let sum = zeros(m, len + 1, false)?;
    let (a, b) = (Digits::of(m, a)?, Digits::of(m, b)?);
    let (a_is_negative, b_is_negative) = (a.is_negative(), b.is_negative() != negates_b);
    let (larger, smaller, is_negative) =
        if a.compare_shifted(b, 0).is_ge() { (a, b, a_is_negative) } else { (b, a, b_is_negative) };
    sum.get(m).set(Sign::IS_NEGATIVE, is_negative);
    accumulate(sum.get(m), larger, 1, 0);
    accumulate(sum.get(m), smaller, if a_is_negative == b_is_negative { 1 } else { -1 }, 0);
    Ok(finish(m, sum))
}

pub fn multiply(m: &mut Mutator, a: &Slot, b: &Slot) -> Result<Slot> {
    let (x, y) = (Digits::of(m, a)?, Digits::of(m, b)?);
    let product = zeros(m, x.len() + y.len(), x.is_negative() != y.is_negative())?;
    let (x, y) = (Digits::of(m, a)?, Digits::of(m, b)?);
    (0..y.len()).for_each(|shift| accumulate(product.get(m), x, y.at(shift) as i64, shift));
    Ok(finish(m, product))
}

/// The quotient, rounded towards zero, and the remainder. `b` is not zero.
pub fn divide(m: &mut Mutator, a: &Slot, b: &Slot) -> Result<(Slot, Slot)> {
    let (x, y) = (Digits::of(m, a)?, Digits::of(m, b)?);
    let (len, width, signs) = (x.len(), y.len(), (x.is_negative(), y.is_negative()));
    let places = (len + 1).saturating_sub(width);
    let (quotient, remainder) = (zeros(m, places, signs.0 != signs.1)?, zeros(m, len, signs.0)?);
    let (rest, divisor) = (remainder.get(m), Digits::of(m, b)?);
    accumulate(rest, Digits::of(m, a)?, 1, 0);
    for shift in (0..places).rev() {
        // Rounding the divisor up makes a guess that is never too high, and low by two at most.
        let leading = Digits::Big(rest).window(shift + width + 1, 3);
        let mut digit = (leading / (divisor.window(width, 2) + 1)) as u32;
        accumulate(rest, divisor, -i64::from(digit), shift);
        while Digits::Big(rest).compare_shifted(divisor, shift).is_ge() {
            accumulate(rest, divisor, -1, shift);
            digit += 1;
        }
        quotient.get(m).set_at(shift, digit);
    }
    Ok((finish(m, quotient), finish(m, remainder)))
}
