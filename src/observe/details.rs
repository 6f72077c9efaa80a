//! The measures of one pause, for a listener that wants to know where its time went.

use crate::{
    base::{feature, port::Port},
    heap::block::{BumpAllocator, footprint},
    trace::stopwatch::{Lap, Stopwatch},
};

#[derive(Clone, Copy, Default)]
pub struct Before {
    pub sizes: Sizes,
    pub capacity: u32,
    pub cpu: Option<[u64; 2]>,
}

#[derive(Clone, Copy, Default)]
pub struct Sizes {
    pub eden: u32,
    pub eden_capacity: u32,
    pub survivors: u32,
}

/// The leader's laps. They add up over the increments of a pause.
#[derive(Default)]
pub struct Laps {
    pub choose: Lap,
    pub refine: Lap,
    pub clear_cards: Lap,
    pub register: Lap,
    pub merge: Lap,
    pub parallel: Lap,
    pub trace_reachable: Lap,
    pub clear: Lap,
    pub free: Lap,
    pub reclaim: Lap,
}

pub struct Measures {
    pub before: Before,
    watch: Stopwatch,
    pub laps: Laps,
    pub refined: usize,
}

/// The measures of one pause record, if the listener wants details. They live in the block, and the
/// runtime holds them between records.
#[derive(Default)]
pub struct Details(Option<&'static mut Measures>);

impl Details {
    pub const fn footprint(is_wanted: bool) -> usize {
        footprint::<Measures>(is_wanted as usize)
    }

    pub fn new(block: &mut BumpAllocator, is_wanted: bool, port: &'static dyn Port) -> Self {
        Self(is_wanted.then(|| block.place(Measures::new(Before::default(), port))))
    }

    #[inline(always)]
    pub fn measures(&mut self) -> Option<&mut Measures> {
        self.0.as_deref_mut().filter(|_| feature::DETAILS.is_set())
    }

    /// Adds the time since the last lap to the one chosen.
    #[inline(always)]
    pub fn lap(&mut self, which: impl FnOnce(&mut Laps) -> &mut Lap) {
        if let Some(Measures { watch, laps, .. }) = self.measures() {
            watch.lap(which(laps));
        }
    }

    #[inline(always)]
    pub fn count_refined(&mut self, cards: usize) {
        if let Some(measures) = self.measures() {
            measures.refined += cards;
        }
    }
}

impl Measures {
    pub fn new(before: Before, port: &'static dyn Port) -> Self {
        Self { before, watch: Stopwatch::start(port), laps: Laps::default(), refined: 0 }
    }
}
