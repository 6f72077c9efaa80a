//! How much of the free space lies above the fence, for large objects.
//!
//! ```text
//! above = place + (spare - place) * the share of large objects in recent allocation
//! ```
//!
//! *Spare* is what marking has left unmarked, and *place* the size of the largest object that the
//! program is expected to ask for.

use crate::{base::scale::scale, heap::space::demand::Demand};

/// A place is given up when keeping it empty has cost this many extra cycles, which is about what
/// it costs to clear one again.
const CYCLES_TO_CLEAR: usize = 4;

pub struct Fence {
    /// The place that is always kept.
    least: u32,
    announced: u32,
    /// The largest object of late, and the room that its place has taken from the cycles since.
    largest: u32,
    rent: usize,
    has_swept: bool,
}

impl Fence {
    /// Unless the program has `announced` its largest object, a small place spares the first one of
    /// middling size its wait.
    pub fn new(capacity: u32, announced: u32) -> Self {
        Self { least: capacity / 64, announced, largest: 0, rent: 0, has_swept: false }
    }

    /// The largest object that the program has announced, or has lately allocated.
    pub fn largest(&self) -> u32 {
        self.announced.max(self.largest)
    }

    /// Whether the large objects so far are only the tables that a program makes as it starts.
    /// They are no sign that more will follow.
    pub fn is_start_up(&self, demand: &Demand, has_died: bool) -> bool {
        !self.has_swept && !has_died && demand.largest.bytes() >= demand.large / 4
    }

    /// The free bytes that the next sweep must leave above the fence, and those that it should. An
    /// object of `awaited` bytes is waiting for it.
    pub fn above(&mut self, demand: &Demand, spare: usize, awaited: u32) -> [u32; 2] {
        let (small, large, largest) =
            (demand.small(), demand.large as usize, demand.largest.bytes());
        self.has_swept = true;
        self.rent += self.largest as usize;
        if self.rent / CYCLES_TO_CLEAR > spare {
            self.largest = 0;
        }
        if large > 0 && largest > self.largest / 2 {
            (self.largest, self.rent) = (self.largest.max(largest), 0);
        }
        let largest = self.largest().max(awaited);
        let place = (largest + largest / 4).max(self.least) as usize;
        let share = scale(spare.saturating_sub(place), large, small + large);
        [place, place + share]
            .map(|bytes| bytes.min(spare - spare / 16).max(awaited as usize) as u32)
    }
}
