//! The layout of soft, weak and phantom references, ephemerons and finalizer records.

use super::{
    addr::{Addr, Span, WORD},
    object::Object,
    regions::Count,
    shape::Form,
    words::Words,
};
use crate::base::{
    feature,
    sync::{AcqRel, Acquire, AtomicU32},
};

/// Data: the next reference in whichever of the collector's lists holds it.
pub const LINK: u32 = WORD;
/// Weak slot: the object referred to.
pub const TARGET: u32 = 2 * WORD;
/// Slot that is traced only if the target is live: an ephemeron's value.
pub const VALUE: u32 = 3 * WORD;
/// An ephemeron ends here.
pub const EPHEMERON_BYTES: u32 = 4 * WORD;
/// Slot: the next reference in the same queue, or the next finalizer record that is due.
pub const NEXT: u32 = 4 * WORD;
/// Slot: the queue to join when cleared. In a finalizer record, the record before it.
pub const QUEUE: u32 = 5 * WORD;
/// Slot: the embedder's tag. In a finalizer record, the record after it.
pub const TAG: u32 = 6 * WORD;
/// Data: its [`Strength`] and, above that, when a soft one was last used. An ephemeron is always
/// weak.
pub const STRENGTH: u32 = 7 * WORD;
pub const BYTES: u32 = 8 * WORD;
/// A queue's one slot: its first reference.
pub const FIRST: u32 = WORD;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Strength {
    /// A finalizer record that is due, and holds its target until it has run.
    Strong,
    Soft,
    Weak,
    Final,
    Phantom,
}

impl Strength {
    const BITS: u32 = 3;

    pub fn of(words: Words, reference: Addr) -> Self {
        if is_ephemeron(words, reference) {
            return Self::Weak;
        }
        match words.read(reference + STRENGTH) % (1 << Self::BITS) {
            0 => Self::Strong,
            1 => Self::Soft,
            2 => Self::Weak,
            3 => Self::Final,
            _ => Self::Phantom,
        }
    }
}

pub fn is_ephemeron(words: Words, reference: Addr) -> bool {
    words.header(reference).shape().fixed == EPHEMERON_BYTES
}

impl Object {
    #[inline(always)]
    pub fn is_ephemeron(&self) -> bool {
        self.form == Form::Reference && self.slots.end == self.at + EPHEMERON_BYTES
    }

    /// Its slots, less those of a reference that reference processing decides on.
    #[inline(always)]
    pub fn strong_slots(&self) -> Span {
        let start = if self.form == Form::Reference { self.at + NEXT } else { self.slots.start };
        Span { start, ..self.slots }
    }
}

/// References that a trace has reached, pushed by any number of threads.
#[derive(Default)]
pub struct Discovered(AtomicU32);

impl Discovered {
    #[inline(always)]
    pub fn push(&self, words: Words, reference: Addr) {
        if !feature::REFERENCES.is_set() {
            return;
        }
        // AcqRel: pairs with `take`, which follows the links.
        let _ = self.0.fetch_update(AcqRel, Acquire, |head| {
            words.write(reference + LINK, head);
            Some(reference.0)
        });
    }

    /// Empties the list, and gives its first reference. The others are linked through [`LINK`].
    pub fn take(&self) -> Addr {
        // AcqRel: pairs with `push`.
        Addr(self.0.swap(0, AcqRel))
    }
}

/// The state for keeping the most recently used soft references alive. Races only blur the figures.
#[derive(Default)]
pub struct SoftState {
    /// Ticks each time a soft reference is used.
    clock: Count,
}

impl SoftState {
    pub fn touch(&self, words: Words, reference: Addr) {
        self.clock.set(self.clock.get().wrapping_add(1 << Strength::BITS));
        words.write(reference + STRENGTH, self.clock.get() | Strength::Soft as u32);
    }

    /// The ticks since `reference` was last used.
    pub fn age(&self, words: Words, reference: Addr) -> u32 {
        let used = words.read(reference + STRENGTH) >> Strength::BITS << Strength::BITS;
        // One that a running mutator has used since the clock was read is new, not ancient.
        (self.clock.get().wrapping_sub(used) as i32).max(0) as u32 >> Strength::BITS
    }
}
