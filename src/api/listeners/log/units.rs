//! Times, sizes and dates as HotSpot prints them, without floating point.

use core::{fmt, time::Duration};

/// A count of units of 10^-DIGITS.
#[derive(Clone, Copy)]
pub(super) struct Fixed<const DIGITS: usize>(u64);

impl<const DIGITS: usize> Fixed<DIGITS> {
    /// `value / unit` units, to the nearest.
    pub(super) fn of(value: u64, unit: u64) -> Self {
        Self(value.saturating_add(unit / 2) / unit)
    }
}

impl<const DIGITS: usize> fmt::Display for Fixed<DIGITS> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let one = 10u64.pow(DIGITS as u32);
        match DIGITS {
            0 => write!(f, "{}", self.0),
            _ => write!(f, "{}.{:0DIGITS$}", self.0 / one, self.0 % one),
        }
    }
}

pub(super) fn seconds(ns: u64) -> Fixed<7> {
    Fixed::of(ns, 100)
}

pub(super) fn millis(ns: u64) -> Fixed<4> {
    Fixed::of(ns, 100)
}

/// Bytes, in the largest unit of which there are ten.
pub(super) struct Size<const DIGITS: usize>(pub(super) u32);

impl<const DIGITS: usize> fmt::Display for Size<DIGITS> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (shift, unit) = match self.0 {
            bytes if bytes >= 10 << 20 => (20, 'M'),
            bytes if bytes >= 10 << 10 => (10, 'K'),
            _ => (0, 'B'),
        };
        let scaled = u64::from(self.0) * 10u64.pow(DIGITS as u32);
        write!(f, "{}{unit}", Fixed::<DIGITS>::of(scaled, 1 << shift))
    }
}

/// Bytes, in K if that loses nothing.
pub(super) struct Exact(pub(super) u32);

impl fmt::Display for Exact {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 % 1024 {
            0 => write!(f, "{}K", self.0 / 1024),
            _ => write!(f, "{}B", self.0),
        }
    }
}

/// A time since the Unix epoch, shown in ISO 8601.
pub(super) struct Date(Duration);

impl Date {
    pub(super) fn after(origin: Duration, ns: u64) -> Self {
        Self(origin.saturating_add(Duration::from_nanos(ns)))
    }
}

impl fmt::Display for Date {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (days, time) = (self.0.as_secs() / 86_400, self.0.as_secs() % 86_400);
        let (year, month, day) = calendar(days);
        let (hour, minute, second) = (time / 3600, time / 60 % 60, time % 60);
        let milli = self.0.subsec_millis();
        write!(f, "{year}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}.{milli:03}+0000")
    }
}

/// The Gregorian year, month and day, `days` after 1970-01-01.
fn calendar(days: u64) -> (u64, u64, u64) {
    // Years here start in March, so that a leap day comes last. 400 of them have 146,097 days.
    let quarter_days = 4 * (days + 719_468) + 3;
    let (century, rest) = (quarter_days / 146_097, (quarter_days % 146_097) | 3);
    let (year, day) = (100 * century + rest / 1461, rest % 1461 / 4);
    // Five months from March or August have 153 days.
    let (month, day) = ((5 * day + 2) / 153, (5 * day + 2) % 153 / 5 + 1);
    if month < 10 { (year, month + 3, day) } else { (year + 1, month - 9, day) }
}

#[cfg(test)]
mod tests {
    use super::calendar;

    #[test]
    fn the_calendar_counts_every_day_of_five_centuries() {
        let mut days = 0;
        for year in 1970..2470 {
            let leap = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
            let lengths = [31, 28 + u64::from(leap), 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];
            for (month, length) in (1..).zip(lengths) {
                for day in 1..=length {
                    assert_eq!(calendar(days), (year, month, day));
                    days += 1;
                }
            }
        }
    }
}
