//! Whether to have a young generation.
//!
//! There are two ways to free a byte. Eden does it by copying the survivors out; the old generation
//! by marking all that is live, and sweeping. Each young pause is credited with what marking and
//! sweeping would have cost for the bytes that it freed, and debited with its own work. When the
//! balance runs out, mutators allocate in the old generation. Survival can be measured only with an
//! eden, so eden is tried again now and then.

use super::{Policy, Tuning, Young, backoff::Backoff, pacing::Period, scale};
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
/// A promoted byte is debited at this many times the price: once because it was not freed, and
/// twice more because only evacuation, at about twice a sweep's cost, gets it back.
const PROMOTION_WEIGHT: usize = 3;
/// The least credit, so that two unprofitable pauses do not end the young generation of a tiny
/// heap.
const LEAST_CREDIT: Work = 32 << 10;
/// A heap up to about this size stays in the processor's cache, or is on a chip that has none.
const CACHED_BYTES: usize = 8 << 20;
/// What eden may save up beyond its opening credit, for each byte of heap beyond [`CACHED_BYTES`].
/// In such a heap, objects that are allocated in scattered holes miss the cache for the rest of
/// their lives. With less, the small edens of one mixed phase would end an eden that pays.
const UNCACHED_CREDIT: Work = 2;
/// If this many eighths of eden survive early in a run, the program is taken to be building its
/// live data. With fewer, a program that eden never suits is forgiven too.
const BUILDING_EIGHTHS: usize = 7;
/// Unless this share of the garbage fills whole regions, too many objects survive for eden to pay.
const EMPTY_PERCENT: usize = 75;
/// Counting the empty regions is a pass over the heap, so after a count that was too low this many
/// cycles go without. With more, eden comes back later for a program that has changed.
const CYCLES_BETWEEN_COUNTS: u8 = 3;
/// The opening credit has one unit of work for this many bytes of heap. [`opening_credit`] says
/// what a higher or lower one does.
const CREDIT_BYTES: usize = 4;
/// A retried eden starts with one part in this many of the opening credit. With more, each failed
/// retry costs more; with less, one burst of survivors ends it.
const RETRY_CREDIT_PARTS: Work = 2;
/// Before any cycle, one part in this many of the heap is assumed to become live. A larger share
/// overprices sweeping, and keeps an eden that does not pay; a smaller one gives eden up early.
const GUESSED_LIVE_PARTS: usize = 2;
/// A cycle's cost for each spare byte, in quarters of its marking's: the sweep adds half, and a
/// third of the spare space stays in reserve. A higher price favours eden, a lower one sweeping.
const CYCLE_PRICE_QUARTERS: usize = 9;
/// What an eden with no survivors must save in each pause to be retried. With less, retries have
/// next to nothing to gain; with more, a short pause goal rules out an eden that would pay.
const WORTH_RETRYING: Work = 2 * PAUSE;
/// The eighths of the heap that must be spare for a full collection to bring eden back. With fewer,
/// eden returns to heaps that have little room for it; with more, it seldom gets the chance.
const AFRESH_EIGHTHS: usize = 5;
/// A retried eden is priced as taking at most one part in this many of the spare space. With more
/// its saving is overstated; with less, a small heap seldom retries.
const RETRY_EDEN_PARTS: usize = 2;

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
    pub survived: usize,
    pub promoted: usize,
    pub work: Work,
}

/// What eden may lose before it has saved anything. It is about the cost of trying eden again. With
/// less, a burst of survivors would end an eden that pays; with more, a program that eden never
/// suits would keep it for longer.
fn opening_credit(tuning: &Tuning) -> Work {
    (heap_bytes(tuning) / CREDIT_BYTES).max(LEAST_CREDIT)
}

/// The limit on eden's balance.
fn most_credit(tuning: &Tuning) -> Work {
    (opening_credit(tuning) + scale(uncached_bytes(tuning), UNCACHED_CREDIT, 1)).min(LONGEST)
}

fn uncached_bytes(tuning: &Tuning) -> usize {
    heap_bytes(tuning).saturating_sub(CACHED_BYTES)
}

fn heap_bytes(tuning: &Tuning) -> usize {
    scale(tuning.region_bytes as usize, tuning.max_regions as usize, 1)
}

impl Generations {
    pub fn new(tuning: &Tuning) -> Self {
        let (option, retries) = (tuning.young, Backoff::default());
        Self { option, balance: opening_credit(tuning), marking: None, seen: 0, retries }
    }

    pub fn wants_young(&self) -> bool {
        self.option == Young::Always || (self.option == Young::WhileItPays && self.balance > 0)
    }

    /// Gives up the young generation, because eden has no room or does not pay. `false` if the
    /// options require one.
    pub fn give_up_young(&mut self) -> bool {
        if core::mem::take(&mut self.balance) > 0 {
            self.retries.fail();
        }
        !self.wants_young()
    }

    fn try_young(&mut self, tuning: &Tuning) {
        (self.balance, self.seen) = (opening_credit(tuning) / RETRY_CREDIT_PARTS, 0);
    }

    /// The least that this pause may leave of the balance, however much it has lost. In a large
    /// heap one pause can lose more than the whole credit, and eden is hard to get back. So such a
    /// heap gives eden up only after two bad pauses in a row, and ignores the losses while the
    /// program first builds its live data.
    fn least_balance(&self, tuning: &Tuning, pause: &Yield) -> Work {
        let is_building = self.marking.is_none()
            && self.seen < heap_bytes(tuning) / GUESSED_LIVE_PARTS
            && pause.survived >= pause.allocated / 8 * BUILDING_EIGHTHS;
        let opening = opening_credit(tuning);
        match uncached_bytes(tuning) {
            0 => 0,
            _ if is_building => self.balance,
            _ => self.balance.min(opening).saturating_sub(opening.div_ceil(2)),
        }
    }

    pub fn add_marking(&mut self, work: Work) {
        self.marking = Some(work);
    }
}

impl Policy {
    /// The work of freeing [`PRICED_BYTES`] by marking and sweeping, in units of copying.
    fn old_price(&self, old_bytes: usize) -> Work {
        let (size, Generations { marking, seen, .. }) = (self.size_bytes(), &self.generations);
        // A program that has just begun has yet to build its live data. Assume that this will fill
        // a share of the heap's size less what has been allocated so far.
        let guess = old_bytes.max(size.saturating_sub(*seen) / GUESSED_LIVE_PARTS);
        let live = self.live_bytes().unwrap_or(guess).min(size);
        let marking = marking.unwrap_or(scale(live, FIRST_GUESS, 1));
        let price = scale(marking, PRICED_BYTES * CYCLE_PRICE_QUARTERS / 4, size - live);
        self.model.steps_as_copying(price)
    }

    /// Updates the balance after a young pause, and gives up eden if it has run out.
    #[inline(never)]
    pub fn add_yield(&mut self, pause: &Yield, old_bytes: usize) {
        let price = self.old_price(old_bytes);
        let saved = scale(price, pause.allocated, PRICED_BYTES);
        let promoting = scale(price, pause.promoted.saturating_mul(PROMOTION_WEIGHT), PRICED_BYTES);
        let (tuning, own) = (&self.tuning, &mut self.generations);
        let (most, least) = (most_credit(tuning), own.least_balance(tuning, pause));
        own.seen = own.seen.saturating_add(pause.allocated);
        let balance = (own.balance + saved)
            .saturating_sub(pause.work.min(LONGEST) + PAUSE + promoting)
            .max(least);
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

    /// Whether to consider eden again: the back-off has expired, and an eden with no survivors
    /// would be clearly cheaper than sweeping. Called once a cycle while there is no young
    /// generation.
    pub fn may_try_young(&mut self) -> bool {
        let by_goal = self.model.copy_rate().work_in(self.model.budget(self.tuning.goal)) / DENSEST;
        let spare = self.spare_bytes();
        let saved = scale(
            self.old_price(0),
            by_goal.saturating_mul(1 << self.optimism.ceiling()).min(spare / RETRY_EDEN_PARTS),
            PRICED_BYTES,
        );
        let own = &mut self.generations;
        own.option == Young::WhileItPays && own.retries.is_due() && saved > WORTH_RETRYING
    }

    /// Retries eden if objects die together, that is, if most of the garbage lay in the `empty`
    /// regions in which marking found nothing live. The heap must be roomy too, since eden needs a
    /// rebuild first, during which mutators allocate and nothing is freed.
    pub fn consider_young(&mut self, empty: u32, is_roomy: bool, period: &Period) {
        // A short period says little: one large object may be all of its garbage.
        let spare = self.spare_bytes();
        let garbage = period.allocated.max(spare / RETRY_EDEN_PARTS).min(spare);
        let empty_bytes = empty as usize * self.tuning.region_bytes as usize;
        if is_roomy && empty_bytes > garbage / 100 * EMPTY_PERCENT {
            self.generations.try_young(&self.tuning);
        } else {
            self.generations.retries.put_off(CYCLES_BETWEEN_COUNTS);
        }
    }

    /// Retries eden if most of the heap is spare. Called before a full collection, which makes the
    /// free space contiguous, so that the retry costs nothing extra.
    pub fn retry_young(&mut self) {
        if self.spare_bytes() > self.size_bytes() / 8 * AFRESH_EIGHTHS {
            self.generations.try_young(&self.tuning);
        }
    }
}
