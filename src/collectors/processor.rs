//! The entry points of reference processing, behind a hook so that a program without references links
//! none of it.

use super::{kept::Finisher, mark::Marker, references::Lists};
use crate::memory::Memory;

pub struct Processor {
    pub marking: Entries<MarkingEntry>,
    pub evacuation: Entries<EvacuationEntry>,
}

/// [`Lists::settle`] and [`Lists::clear`], for one kind of trace.
pub struct Entries<F> {
    pub settle: F,
    pub clear: F,
}

pub type MarkingEntry = fn(&mut Lists, &Memory, &mut Marker<'_>) -> bool;
type EvacuationEntry = fn(&mut Lists, &Memory, &mut Finisher<'_, '_>) -> bool;

pub static PROCESSOR: Processor = Processor {
    marking: Entries {
        settle: |lists, memory, marker| lists.settle(memory, marker),
        clear: |lists, memory, marker| lists.clear(memory, marker),
    },
    evacuation: Entries {
        settle: |lists, memory, finisher| lists.settle(memory, finisher),
        clear: |lists, memory, finisher| lists.clear(memory, finisher),
    },
};
