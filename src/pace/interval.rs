//! The pause interval: in any stretch of that length, stalls should add up to at most the goal.
//!
//! Stalls are held to a quarter of the goal, and each is followed by a wait in proportion to its
//! length, so that they take 3/4 of the goal in an interval. The last quarter is for the one stall
//! that an interval can hold beyond that.

use crate::base::{
    scale::scale,
    time::{Moment, Nanos, between, narrow},
};

pub struct Interval {
    goal: Nanos,
    length: u64,
    /// When the wait after the last stall is over.
    opens: Moment,
    /// An interval that began with a stall, and the time that stalls have taken of it.
    began: Moment,
    stalled: u64,
}

impl Interval {
    pub fn new(goal: Nanos, length: u64) -> Self {
        Self { goal, length, opens: 0, began: 0, stalled: 0 }
    }

    pub fn is_set(&self) -> bool {
        self.length != 0
    }

    /// The goal that each stall is sized for, of which steps take two thirds. Short steps cost more,
    /// which is in vain unless the interval `is_kept`.
    pub fn longest_stall(&self, is_kept: bool) -> Nanos {
        if is_kept { self.goal / 8 * 3 } else { self.goal }
    }

    /// The time that the program should have to itself for stalls of this `length`.
    pub fn wait_for(&self, length: Nanos) -> Nanos {
        scale(length, narrow(self.length), self.goal / 4 * 3).saturating_sub(length)
    }

    pub fn is_open(&self, now: Moment) -> bool {
        // A wait of over two intervals shows a clock that has jumped back.
        !(1..=2 * self.length).contains(&between(now, self.opens))
    }

    /// Records a stall. `true` if it is the one that has broken an interval.
    pub fn add(&mut self, start: Moment, length: u64) -> bool {
        let end = start.wrapping_add(length);
        self.opens = end.wrapping_add(self.wait_for(narrow(length).min(self.goal)) as u64);
        if end.wrapping_sub(self.began) > self.length {
            (self.began, self.stalled) = (start, 0);
        }
        let was_kept = self.stalled <= self.goal as u64;
        self.stalled += length;
        was_kept && self.stalled > self.goal as u64
    }
}
