//! Whether to have a young generation.
//!
//! There are two ways to get a free byte. Eden gets it by copying the survivors out; the old
//! generation by marking all that is live, and sweeping. Each young pause is credited with what the
//! other way would have cost for the bytes that it freed, and debited with its own work. When the
//! balance runs out, mutators allocate old. Only eden can show how much survives, so now and then
//! it is tried again.

use super::{
    Policy, Tuning,
    pacing::{Backoff, Period},
    scale,
};
use crate::base::{
    time::LONGEST,
    work::{self, DENSEST, Work},
};

/// A price is the work for this many bytes.
const PRICED_BYTES: usize = 64;
/// The work of marking a live byte, assumed until a cycle has shown it.
const FIRST_GUESS: Work = 3;
/// What any young pause costs, beside its evacuation.
const PAUSE: Work = 2 * work::INCREMENT;
/// A promoted byte is not freed, and only evacuation, at about twice a sweep's cost, gets it back.
const PROMOTION_WEIGHT: usize = 3;
/// Two pauses that lose all that they may cost must not end a young generation in a tiny heap.
const LEAST_CREDIT: Work = 32 << 10;
/// A heap up to about this size stays in the processor's cache, or is on a chip that has none.
const CACHED_BYTES: usize = 8 << 20;
/// The credit for each byte beyond that. Objects that have been scattered over the holes of such a heap
/// miss the cache for the rest of their lives, so eden must outlast a program's making of its live data.
const UNCACHED_CREDIT: Work = 8;
/// Unless this share of the garbage fills whole regions, too many objects survive for eden to pay.
const EMPTY_PERCENT: usize = 75;

/// What the options say of a young generation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Young {
    Always,
    Never,
    WhileItPays,
}

pub struct Generations {
    option: Young,
    /// The work that eden may still lose. Zero if it is not wanted.
    balance: Work,
    /// The work of the last cycle's marking.
    marking: Option<Work>,
    /// The bytes allocated in eden so far, up to a heap's worth.
    seen: usize,
    retries: Backoff,
}

/// What a young pause did, in bytes, and the work that it took.
#[derive(Clone, Copy, Debug)]
pub struct Yield {
    pub allocated: usize,
    pub promoted: usize,
    pub work: Work,
}

/// The most that eden may save up, and so lose before it is given up. That is about what trying it
/// again costs. With less, a burst of survivors would end an eden that pays; with more, a program
/// that never suits it would pay for longer.
fn most_credit(tuning: &Tuning) -> Work {
    let bytes = scale(tuning.region_bytes as usize, tuning.max_regions as usize, 1);
    let uncached = bytes.saturating_sub(CACHED_BYTES);
    (bytes / 4 + scale(uncached, UNCACHED_CREDIT, 1)).clamp(LEAST_CREDIT, LONGEST)
}

impl Generations {
    pub fn new(tuning: &Tuning) -> Self {
        let (option, retries) = (tuning.young, Backoff::default());
        Self { option, balance: most_credit(tuning), marking: None, seen: 0, retries }
    }

    pub fn wants_young(&self) -> bool {
        self.option == Young::Always || (self.option == Young::WhileItPays && self.balance > 0)
    }

    /// Eden has no room, or does not pay. `false` if the options keep it all the same.
    pub fn give_up_young(&mut self) -> bool {
        if core::mem::take(&mut self.balance) > 0 {
            self.retries.fail();
        }
        !self.wants_young()
    }

    fn try_young(&mut self, tuning: &Tuning) {
        (self.balance, self.seen) = (most_credit(tuning) / 2, 0);
    }

    pub fn add_marking(&mut self, work: Work) {
        self.marking = Some(work);
    }
}

impl Policy {
    /// The work of freeing [`PRICED_BYTES`] by marking and sweeping, in units of copying.
    fn old_price(&self, old_bytes: usize) -> Work {
        let (size, Generations { marking, seen, .. }) = (self.size_bytes(), &self.generations);
        // A program that has just begun has yet to make its live data, so assume that it will fill
        // half of the heap that it has not been through.
        let guess = old_bytes.max(size.saturating_sub(*seen) / 2);
        let live = self.live_bytes().unwrap_or(guess).min(size);
        let marking = marking.unwrap_or(scale(live, FIRST_GUESS, 1));
        // The sweep takes half as long again, and a third of the spare room stays in reserve.
        let price = scale(marking, PRICED_BYTES * 9 / 4, size - live);
        self.model.steps_as_copying(price)
    }

    /// Settles the accounts of a young pause.
    #[inline(never)]
    pub fn add_yield(&mut self, pause: &Yield, old_bytes: usize) {
        let price = self.old_price(old_bytes);
        let saved = scale(price, pause.allocated, PRICED_BYTES);
        let promoting = scale(price, pause.promoted.saturating_mul(PROMOTION_WEIGHT), PRICED_BYTES);
        let (most, own) = (most_credit(&self.tuning), &mut self.generations);
        own.seen = own.seen.saturating_add(pause.allocated);
        let balance =
            (own.balance + saved).saturating_sub(pause.work.min(LONGEST) + PAUSE + promoting);
        if balance == 0 || own.balance == 0 {
            own.give_up_young();
            return;
        }
        if balance > most
            && own.seen > self.size.regions() as usize * self.tuning.region_bytes as usize
        {
            own.retries.succeed();
        }
        own.balance = balance.min(most);
    }

    /// Called once a cycle while mutators allocate old. Whether it is time to try eden again, and
    /// one in which nothing survives would be clearly cheaper.
    pub fn may_try_young(&mut self) -> bool {
        let by_goal = self.model.copy_rate().work_in(self.model.budget(self.tuning.goal)) / DENSEST;
        let spare = self.spare_bytes();
        let saved = scale(
            self.old_price(0),
            by_goal.saturating_mul(1 << self.optimism.ceiling()).min(spare / 2),
            PRICED_BYTES,
        );
        let own = &mut self.generations;
        own.option == Young::WhileItPays && own.retries.is_due() && saved > 2 * PAUSE
    }

    /// Wants eden again if objects die together: marking has found `empty` regions all dead.
    pub fn consider_young(&mut self, empty: u32, period: &Period) {
        let garbage = self.spare_bytes().min(period.allocated);
        if empty as usize * self.tuning.region_bytes as usize > garbage / 100 * EMPTY_PERCENT {
            self.generations.try_young(&self.tuning);
        }
    }

    /// A full collection is about to make the free space one piece, as it was at the start. If that is
    /// most of the heap, eden gets another chance at no cost.
    pub fn start_afresh(&mut self) {
        if self.spare_bytes() > self.size_bytes() / 8 * 5 {
            self.generations.try_young(&self.tuning);
        }
    }
}
