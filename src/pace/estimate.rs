//! Decaying averages with a margin.

use crate::base::{
    scale::scale,
    time::{Nanos, narrow},
    work::Work,
};

/// The weight of a new sample, in sixteenths. With more, estimates follow noise; with less, they
/// lag behind a program that changes.
const FULL_WEIGHT: u32 = 4;
/// A first sample that is this many times the second is dropped.
const OUTLIER: u32 = 8;
/// Samples are capped so that the weighted sums cannot overflow.
const MAX_SAMPLE: u32 = u32::MAX / 32;
/// The deviation starts at one part in this many of the first sample. With a narrower start the
/// second pause may overrun; with a wider one early pauses do too little.
const FIRST_DEVIATION_PARTS: u32 = 2;
/// A sample is capped at this many times the average plus the deviation. With a higher cap one
/// descheduled thread distorts many pauses; with a lower one a real rise is learnt slowly.
const SPIKE_FACTOR: u32 = 2;
/// A prediction is the average plus this many deviations. With fewer, more pauses overrun; with
/// more, pauses use less of their goal.
const MARGIN_DEVIATIONS: u32 = 2;
/// Each sample takes one part in this many off a [`Speed`]'s largest piece. A faster decay lets
/// start-up costs into the rate; a slower one discounts samples long after pieces have shrunk.
const LARGEST_DECAY_PARTS: Work = 64;

#[derive(Clone, Copy, Debug, Default)]
pub struct Estimate {
    /// Zero until the first sample.
    average: u32,
    deviation: u32,
}

impl Estimate {
    pub fn add(&mut self, sample: usize) {
        self.add_weighted(sample, FULL_WEIGHT);
    }

    #[inline(never)]
    fn add_weighted(&mut self, sample: usize, weight: u32) {
        let sample = sample.clamp(1, MAX_SAMPLE as usize) as u32;
        // Start again if the first sample dwarfs the second. A clock that jumps can make a sample
        // far too large, but never too small.
        let was_wrong = !self.is_confirmed() && (2..self.average / OUTLIER).contains(&sample);
        if self.average == 0 || was_wrong {
            // One sample says little, so the margin starts wide.
            *self = Self { average: sample, deviation: sample / FIRST_DEVIATION_PARTS };
            return;
        }
        // Cap a spike: the time for which a thread was descheduled says nothing about the next
        // pause.
        let sample = sample.min(SPIKE_FACTOR * (self.average + self.deviation) + 1);
        let blend = |old: u32, new: u32| (old * (16 - weight) + new * weight + 8) / 16;
        self.deviation = blend(self.deviation, sample.abs_diff(self.average));
        self.average = blend(self.average, sample);
    }

    /// Whether there has been more than one sample, judged by the deviation having left its initial
    /// value.
    pub fn is_confirmed(self) -> bool {
        self.deviation != self.average / FIRST_DEVIATION_PARTS
    }

    pub fn average(self) -> u32 {
        self.average
    }

    /// A value that the next sample should stay under, if there has been one.
    pub fn upper(self) -> Option<u32> {
        (self.average != 0).then_some(self.average + MARGIN_DEVIATIONS * self.deviation)
    }
}

/// The time that a unit of work takes, in 4096ths of a nanosecond.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Rate(u32);

impl Rate {
    const SHIFT: u32 = 12;
    /// Until something is measured, assume a 25 MHz core: the first pause must keep the goal too.
    pub const SLOW: Self = Self(40 << Self::SHIFT);

    pub fn of(time: Nanos, work: Work) -> Self {
        Self(scale(time, 1 << Self::SHIFT, work).min(MAX_SAMPLE as usize) as u32)
    }

    /// A quarter of the way to `sample`. One that is far slower counts as only twice as slow: the
    /// time for which a thread was descheduled says nothing about the next step.
    pub fn towards(self, sample: Self) -> Self {
        Self((3 * self.0 + sample.0.min(SPIKE_FACTOR * self.0 + 4)).div_ceil(4))
    }

    #[inline(never)]
    pub fn time(self, work: Work) -> Nanos {
        narrow((work as u64).saturating_mul(self.0.into()) >> Self::SHIFT)
    }

    pub fn work_in(self, time: Nanos) -> Work {
        scale(time, 1 << Self::SHIFT, self.0 as usize)
    }
}

/// Learns a [`Rate`] from pieces of work of very different sizes.
#[derive(Clone, Copy, Debug, Default)]
pub struct Speed {
    rate: Estimate,
    /// The largest recent piece. Small ones are mostly start-up cost, and count for less.
    largest: Work,
}

impl Speed {
    #[inline(never)]
    pub fn add(&mut self, time: Nanos, work: Work) {
        self.largest = work.max(self.largest - self.largest / LARGEST_DECAY_PARTS);
        let weight =
            FULL_WEIGHT.saturating_sub((self.largest / work.max(1)).checked_ilog2().unwrap_or(0));
        self.rate.add_weighted(scale(time, 1 << Rate::SHIFT, work), weight);
    }

    pub fn rate(self) -> Option<Rate> {
        self.rate.upper().map(Rate)
    }
}
