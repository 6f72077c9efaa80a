//! Arithmetic on integers of any size and on flonums.
//!
//! An integer that fits a slot is always a fixnum, so each integer has one representation.

mod bignum;
mod notation;

pub use notation::{Numeral, parse};

use crate::fault::{Fault, Result};
use bignum::{Bignum, Digits};
use core::cmp::Ordering;
use g1gc::{Gc, Int, Mutator, Slot, Trace, Value};

/// Reading, printing and computing flonums takes some 45 KiB of flash. The cores that lack
/// compare-and-swap, such as the Cortex-M0, are the ones that cannot spare it.
const HAS_FLONUMS: bool = cfg!(target_has_atomic = "ptr");

/// Where there are no flonums, the compiler drops whatever follows a call of this.
#[inline(always)]
pub fn require_flonums() -> Result<()> {
    if HAS_FLONUMS { Ok(()) } else { Err(Fault::Lacking("this board has no room for flonums")) }
}

#[derive(Trace)]
struct Flonum {
    value: f64,
}

#[derive(Clone, Copy)]
pub enum Number<'m> {
    Fixnum(i32),
    Bignum(Gc<'m, Bignum>),
    Flonum(f64),
}

impl<'m> Number<'m> {
    pub fn of(value: Value<'m>) -> Option<Self> {
        if let Value::Int(int) = value {
            return Some(Self::Fixnum(int.get()));
        }
        let flonum = value.downcast::<Flonum>().map(|it| Self::Flonum(it.get(Flonum::VALUE)));
        flonum.or_else(|| value.downcast().map(Self::Bignum))
    }

    pub fn expect(value: Value<'m>) -> Result<Self> {
        Self::of(value).ok_or_else(|| Fault::about("not a number", value))
    }

    pub fn is_exact(self) -> bool {
        !matches!(self, Self::Flonum(_))
    }

    pub fn is_integer(self) -> bool {
        !matches!(self, Self::Flonum(x) if x - libm::trunc(x) != 0.0)
    }

    pub fn to_f64(self) -> f64 {
        match self {
            Self::Fixnum(n) => n.into(),
            Self::Bignum(n) => Digits::Big(n).to_f64(),
            Self::Flonum(x) => x,
        }
    }

    fn digits(self) -> Option<Digits<'m>> {
        match self {
            Self::Fixnum(n) => Some(Digits::Small(n)),
            Self::Bignum(n) => Some(Digits::Big(n)),
            Self::Flonum(_) => None,
        }
    }

    /// `None` if either is not-a-number.
    pub fn compare(self, other: Self) -> Option<Ordering> {
        match (self.digits(), other.digits()) {
            (Some(Digits::Small(a)), Some(Digits::Small(b))) => Some(a.cmp(&b)),
            (Some(a), Some(b)) => Some(a.compare(b)),
            _ => self.to_f64().partial_cmp(&other.to_f64()),
        }
    }

    /// As `eqv?` has it: 1 is not 1.0, nor is 0.0 the same as -0.0.
    pub fn is_same(self, other: Self) -> bool {
        match (self, other) {
            (Self::Flonum(a), Self::Flonum(b)) => a.to_bits() == b.to_bits(),
            (Self::Flonum(_), _) | (_, Self::Flonum(_)) => false,
            _ => self.compare(other) == Some(Ordering::Equal),
        }
    }
}

pub fn integer(m: &mut Mutator, n: i64) -> Result<Slot> {
    match i32::try_from(n).ok().and_then(Int::new) {
        Some(int) => Ok(Slot::Int(int)),
        None => bignum::from_i64(m, n),
    }
}

pub fn flonum(m: &mut Mutator, value: f64) -> Result<Slot> {
    require_flonums()?;
    Ok(m.alloc(Flonum { value })?.into())
}

#[derive(Clone, Copy)]
pub enum Operation {
    Add,
    Subtract,
    Multiply,
    Quotient,
    Remainder,
}

/// The result is exact if both operands are. The caller rules out a divisor of zero.
pub fn combine(m: &mut Mutator, operation: Operation, a: &Slot, b: &Slot) -> Result<Slot> {
    match (Number::expect(a.get(m))?, Number::expect(b.get(m))?) {
        (Number::Fixnum(a), Number::Fixnum(b)) => {
            let result = match operation {
                Operation::Add => (a + b).into(),
                Operation::Subtract => (a - b).into(),
                Operation::Multiply => i64::from(a) * i64::from(b),
                Operation::Quotient => (a / b).into(),
                Operation::Remainder => (a % b).into(),
            };
            integer(m, result)
        }
        (x, y) if x.is_exact() && y.is_exact() => match operation {
            Operation::Add => bignum::add(m, a, b, false),
            Operation::Subtract => bignum::add(m, a, b, true),
            Operation::Multiply => bignum::multiply(m, a, b),
            Operation::Quotient => Ok(bignum::divide(m, a, b)?.0),
            Operation::Remainder => Ok(bignum::divide(m, a, b)?.1),
        },
        (x, y) => {
            let (x, y) = (x.to_f64(), y.to_f64());
            let result = match operation {
                Operation::Add => x + y,
                Operation::Subtract => x - y,
                Operation::Multiply => x * y,
                Operation::Quotient => libm::trunc((x - x % y) / y),
                Operation::Remainder => x % y,
            };
            flonum(m, result)
        }
    }
}
