//! The layout of soft, weak and phantom references, ephemerons and finalizer records.

use super::{
    addr::{Addr, Span, WORD},
    object::Object,
    shape::Form,
    words::Words,
};
use crate::base::{
    latch,
    lock::Lock,
    port::Port,
    sync::{AcqRel, Acquire, AtomicBool, AtomicU32, SeqCst},
};

/// Data: its [`Strength`].
pub const STRENGTH: u32 = WORD;
/// Data: the next reference in whichever of the collector's lists holds it.
pub const LINK: u32 = 2 * WORD;
/// Weak slot: the object referred to.
pub const TARGET: u32 = 3 * WORD;
/// Slot that is traced only if the target is live: an ephemeron's value.
pub const VALUE: u32 = 4 * WORD;
/// Slot: the next reference that is pending, or in the same queue.
pub const NEXT: u32 = 5 * WORD;
/// Slot: the queue to join when cleared. In a finalizer record, the record before it.
pub const QUEUE: u32 = 6 * WORD;
/// Slot: the embedder's tag. In a finalizer record, the record after it.
pub const TAG: u32 = 7 * WORD;
pub const BYTES: u32 = 8 * WORD;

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
    pub fn of(words: Words, reference: Addr) -> Self {
        match words.read(reference + STRENGTH) {
            0 => Self::Strong,
            1 => Self::Soft,
            2 => Self::Weak,
            3 => Self::Final,
            _ => Self::Phantom,
        }
    }
}

impl Object {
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
    #[cold]
    pub fn push(&self, words: Words, reference: Addr) {
        if !latch::REFERENCES.is_set() {
            return;
        }
        // AcqRel: pairs with `take`, which follows the links.
        let _ = self.0.fetch_update(AcqRel, Acquire, |head| {
            words.write(reference + LINK, head);
            Some(reference.0)
        });
    }

    /// The first of them all, linked through [`LINK`].
    pub fn take(&self) -> Addr {
        // AcqRel: pairs with `push`.
        Addr(self.0.swap(0, AcqRel))
    }
}

pub struct References {
    /// Found by marking.
    pub marked: Discovered,
    /// Something was marked since the waiting ephemerons were last examined.
    progress: AtomicBool,
    /// Guards the lists that start at the global roots, and every reference queue.
    pub lists: Lock<()>,
}

impl References {
    pub fn new(port: &'static dyn Port) -> Self {
        Self {
            marked: Discovered::default(),
            progress: AtomicBool::new(false),
            lists: Lock::new(port, ()),
        }
    }

    pub fn note_progress(&self) {
        self.progress.store(true, SeqCst);
    }

    pub fn take_progress(&self) -> bool {
        self.progress.swap(false, SeqCst)
    }
}
