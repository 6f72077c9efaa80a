//! What the program has been allocating, and so what room it needs.

/// A largest object of up to this size is never forgotten, since such objects are common.
const USUAL_BYTES: u32 = 128;
/// The cycles for which a large object is remembered, once it has been forgotten too soon.
const FIRST_PATIENCE: u8 = 31;
/// Each further time, the patience is multiplied by this. With less, a program that seldom needs a
/// large object finds no room more often; with more, room is kept for objects that never recur.
const PATIENCE_FACTOR: u8 = 8;
/// The typical size rises towards each request by at most one part in this many, plus
/// [`TYPICAL_STEP_BYTES`], and falls by half of that. Larger steps follow outliers; smaller ones
/// lag behind the program.
const TYPICAL_STEP_PARTS: u32 = 8;
/// Lets the typical size rise from zero.
const TYPICAL_STEP_BYTES: u32 = 4;
/// An object over one part in this many of the largest size counts as a recurrence of it. A
/// stricter test forgets sizes that vary; a laxer one keeps room for an object that does not recur.
const SIMILAR_PARTS: u32 = 2;
/// Room is measured again when the largest size grows by over one part in this many. A finer test
/// causes more surveys; a coarser one counts gaps that are too small.
const RESURVEY_PARTS: u32 = 8;
/// The cycles for which a new finalizer enlarges the reserve: one finds its object dead, and the
/// next frees it.
const FINALIZER_CYCLES: u8 = 2;

/// The sizes of object that the program has been allocating.
#[derive(Clone, Copy, Debug, Default)]
pub struct Demand {
    /// The largest object of late.
    pub largest: u32,
    /// The size that about two in three of the objects that come to the slow path stay under. A
    /// median would waver where large objects and small ones take turns.
    pub(super) typical: u32,
    /// The cycles that have ended since an object near `largest` was allocated, and how many may
    /// end before `largest` is forgotten.
    age: u8,
    patience: u8,
    /// The value of `largest` when it was last forgotten.
    forgotten: u32,
    /// Counts down the cycles since the program last added a finalizer.
    pub(super) finalizing: u8,
}

impl Demand {
    /// Records an allocation. `true` if it is so much larger than earlier ones that the room must
    /// be measured again.
    pub fn add(&mut self, bytes: u32) -> bool {
        let step = self.typical / TYPICAL_STEP_PARTS + TYPICAL_STEP_BYTES;
        self.typical = bytes.max(self.typical.saturating_sub(step / 2)).min(self.typical + step);
        if bytes <= self.usual_bytes() {
            return false;
        } else if bytes > USUAL_BYTES
            && bytes > self.forgotten / SIMILAR_PARTS
            && self.forgotten > 0
        {
            // The forgotten size has recurred, so remember it for longer this time.
            (self.patience, self.forgotten) =
                (self.patience.saturating_mul(PATIENCE_FACTOR).saturating_add(FIRST_PATIENCE), 0);
        }
        let is_new = bytes > self.largest + self.largest / RESURVEY_PARTS;
        (self.largest, self.age) = (self.largest.max(bytes), 0);
        is_new
    }

    pub fn add_finalizer(&mut self) {
        self.finalizing = FINALIZER_CYCLES;
    }

    /// The size up to which an object changes neither `largest` nor its age.
    pub fn usual_bytes(&self) -> u32 {
        if self.age == 0 { self.largest } else { self.largest / SIMILAR_PARTS }
    }

    /// Ages the largest size, and forgets it once the patience has run out. The patience starts at
    /// zero, because programs often make large tables only at their start, and keeping room for
    /// another would cost every cycle.
    pub fn end_cycle(&mut self) {
        self.age = self.age.saturating_add(1);
        self.finalizing = self.finalizing.saturating_sub(1);
        if self.age > self.patience && self.largest > USUAL_BYTES {
            (self.forgotten, self.age) = (core::mem::take(&mut self.largest), 0);
        }
    }
}
