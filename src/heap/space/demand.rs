//! What the program has been allocating, and how far the holes will take it if it goes on so.

use super::{Side, holes::CLASSES, stock::STOCKED};
use crate::{
    base::scale::scale,
    heap::{addr::Span, space::holes::MIN_HOLE},
};

/// The bytes lately taken. They are halved in each cycle, and so follow a change of habits.
#[derive(Clone, Copy, Default)]
pub struct Demand {
    /// For the small objects of each class, and for large objects.
    small: [u32; CLASSES],
    pub large: u32,
    /// The size that the next large object may have: a slowly falling maximum.
    pub place: u32,
    /// The largest object since the last sweep began.
    pub largest: Span,
}

/// The holes, as far as they matter for [`Demand::reach`].
pub struct Supply {
    /// The bytes of each class on the small side, and all those on the large side.
    pub small: [u32; CLASSES],
    pub large: u32,
    /// How many objects of the size of [`Demand::place`] fit.
    pub places: u32,
}

/// What the program can still allocate, if it goes on with the sizes that it has used of late.
#[derive(Clone, Copy)]
pub struct Reach {
    pub bytes: usize,
    /// The side that will run out first.
    pub limit: Side,
}

impl Demand {
    #[inline(always)]
    pub fn add_small(&mut self, class: usize, bytes: u32) {
        self.small[class] = self.small[class].saturating_add(bytes);
    }

    pub fn add_large(&mut self, object: Span) {
        let bytes = object.bytes();
        self.large = self.large.saturating_add(bytes);
        self.place = self.place.max(bytes + bytes / 16);
        if bytes >= self.largest.bytes() {
            self.largest = object;
        }
    }

    pub fn small(&self) -> usize {
        self.small.iter().fold(0, |sum, &bytes| sum + bytes as usize)
    }

    pub fn fade(&mut self) {
        self.small.iter_mut().for_each(|bytes| *bytes /= 2);
        (self.large, self.largest) = (self.large / 2, Span::default());
        self.place -= self.place / 16;
    }

    /// A large object counts for at most `most` bytes, since it pays for no more than one stall.
    pub fn reach(&self, supply: &Supply, most: usize) -> Reach {
        let (small, large) = (self.small(), self.large as usize);
        let room = supply.small.iter().sum::<u32>() + supply.large;
        let all = small + scale(large, most.min(self.place as usize), self.place as usize);
        let mut reach = Reach { bytes: room as usize, limit: Side::Small };
        if large > 0 {
            let between = scale(self.place as usize, small, large);
            let period = between + most.min(self.place as usize);
            let bytes = scale(period, supply.places as usize, 1).max(between / 2);
            if bytes < reach.bytes {
                reach = Reach { bytes, limit: Side::Large };
            }
        }
        // An object can use only the holes of its own class and above. So for each class, the bytes
        // from there up last for `those bytes / the share of allocation that needs them`.
        let (mut above, mut needed) = (0, 0);
        for (class, (&own, &asked)) in supply.small.iter().zip(&self.small).enumerate().rev() {
            (above, needed) = (above + own, needed + asked as usize);
            if asked > 0 {
                // A longer object may fit none of its own class, and leaves an end of each hole.
                let usable = if class < STOCKED {
                    above
                } else {
                    (above - own / 2).saturating_sub(MIN_HOLE << class)
                };
                // Small objects may cross the fence, but only one that stands far too low is worth it.
                let crossing = (usable + supply.large) / 4;
                let bytes = scale(usable as usize, all, needed).max(scale(
                    crossing as usize,
                    all,
                    needed + large,
                ));
                if bytes < reach.bytes {
                    reach = Reach { bytes, limit: Side::Small };
                }
            }
        }
        reach
    }
}
